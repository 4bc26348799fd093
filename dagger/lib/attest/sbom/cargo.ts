// Reads the crates that Cargo resolved for one target, with the features of the build.
import { quoted } from "../../model/errors.js"
import type { Findings, Package } from "../../model/packages.js"
import { purlOf } from "../../model/purl.js"

/** Such as `1serde v1.0.200 (https://host/serde#1a2b)|MIT OR Apache-2.0 (*)`. The star marks a repeat. */
const CRATE = /^(\d+)(\S+) v([^\s|]+)(?: \((.*)\))?\|(.*?)(?: ?\(\*\))?$/

const GAP =
  "Crates that only run during the build, such as macros, are not listed. Nor is C code that a crate compiles or links."

/** The program's own crate comes first. */
export function cargoPackages(output: string, ownSupplier: string): Findings {
  const [compiler = "", ...lines] = output.split("\n").filter(Boolean)
  const crates = new Map<string, Package>()
  const path: Package[] = []
  for (const line of lines) {
    const [, depth, name, version, source, license] = CRATE.exec(line) ?? []
    if (!name || !version) throw new Error(`The SBOM cannot be made: \`cargo tree\` printed ${quoted(line)}.`)
    const described = crateOf(name, version, source, ownSupplier)
    const crate = crates.get(described.purl) ?? { ...described, license: license || undefined, dependsOn: [] }
    crates.set(crate.purl, crate)
    path.length = Number(depth)
    path.at(-1)?.dependsOn?.push(crate.purl)
    path.push(crate)
  }
  const standard = standardLibrary(compiler.split(" ")[1] ?? compiler)
  path[0]?.dependsOn?.push(standard.purl)
  return { packages: [...crates.values(), standard], gaps: [GAP] }
}

/** `source` is absent for crates.io. Otherwise it is a folder, a git address or a registry's name. */
function crateOf(name: string, version: string, source: string | undefined, ownSupplier: string): Package {
  const plain = { purl: purlOf("cargo", name, version), name, version }
  if (!source) return plain
  if (source.startsWith("/")) return { ...plain, supplier: ownSupplier }
  if (!URL.canParse(source)) return { ...plain, supplier: source.replace(/^registry `(.*)`$/, "$1") }
  // The address is put together again, because it may hold a login.
  const { protocol, host, pathname, hash } = new URL(source)
  const vcs_url = `git+${protocol}//${host}${pathname}${hash.replace("#", "@")}`
  return { ...plain, purl: purlOf("cargo", name, version, { vcs_url }), supplier: host || ownSupplier }
}

function standardLibrary(version: string): Package {
  const name = "rust-std"
  const purl = purlOf("generic", name, version)
  return { purl, name, version, supplier: "The Rust Project Developers", license: "MIT OR Apache-2.0" }
}
