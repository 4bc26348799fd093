// Scans one project's images: govulncheck takes a Go binary, and the SBOM's scanner takes everything else.
import { readFile } from "node:fs/promises"
import { posix } from "node:path"
import pMap from "p-map"
import { inventoryOf } from "../attest/sbom/inventory.js"
import { NOT_SCANNED } from "../attest/sbom/syft.js"
import type { ImageSet } from "../model/image-set.js"
import type { Inventory, Package } from "../model/packages.js"
import { typeOf } from "../model/purl.js"
import { groupBy } from "../model/report.js"
import type { Scanning } from "../model/scanning.js"
import { withLocalCopy } from "../model/source/local-copy.js"
import { ancestry } from "../model/source/paths.js"
import { GO_STANDARD_LIBRARY, judge, type Scan, type ToolResult } from "./findings.js"
import { readGoCode } from "./go-binary.js"
import { type GoTools, goTools } from "./go-tools.js"
import { type GoResult, govulncheck } from "./govulncheck.js"
import { grype } from "./grype.js"
import { isSystemPackage, systemOf } from "./sbom-input.js"
import { openScanner } from "./sbom-scanner.js"
import { trivy } from "./trivy.js"

const MANIFESTS: Record<string, string[]> = {
  go: ["go.mod", "go.work"],
  rust: ["Cargo.lock", "Cargo.toml"],
  node: ["package.json"],
  python: ["pyproject.toml", "requirements.txt"],
}
const OTHER_MANIFESTS = ["Dockerfile", "Containerfile", "go.mod", "omniarch.yaml", "omniarch.yml"]

/** Each scanner is fetched when the first platform needs it, and not at all if none does. */
interface Scanners {
  go?: Promise<GoTools>
  sbom?: ReturnType<typeof openScanner>
}

export async function scanImages(set: ImageSet): Promise<Scan[]> {
  const { project, scanning } = set
  const manifest = await findManifest(scanning, set.variants[0]?.making?.builder)
  const scanners: Scanners = {}
  const platforms = new Set([...set.variants, ...set.binaries].map(({ platform }) => platform))
  const scanPlatform = async (platform: string): Promise<Scan> => {
    const started = new Date().toISOString()
    const go = await scanBinary(set, platform, manifest, scanners)
    const variant = set.variants.find((one) => one.platform === platform)
    const inventory = variant && (await inventoryOf(set, variant))
    const rest = inventory && (await scanRest(set, inventory, go, scanners))
    const results = [go, rest].flatMap((result) => result ?? [])
    const matches = groupBy(
      results.flatMap((result) => result.matches),
      (match) => [match.package, match.version, match.id],
    )
    const findings = matches
      .map(([match]) => judge(match, scanning.settings ?? {}, started.slice(0, 10)))
      .sort((a, b) => (`${a.package} ${a.id}` < `${b.package} ${b.id}` ? -1 : 1))
    const tools = results.map(({ tool }) => tool)
    const gaps = inventory?.gaps ?? []
    return { project, platform, manifest, tools, findings, gaps, started, finished: new Date().toISOString() }
  }
  return pMap(platforms, scanPlatform, { concurrency: set.concurrency })
}

async function scanBinary(set: ImageSet, platform: string, manifest: string, scanners: Scanners) {
  const file = set.binaries.find((binary) => binary.platform === platform)?.file
  const code = file && readGoCode(await withLocalCopy(file, (path) => readFile(path)))
  if (!code) return undefined
  scanners.go ??= goTools(set.scanning, /(^|\/)go\.(mod|work)$/.test(manifest))
  return govulncheck(await scanners.go, file, code)
}

async function scanRest(
  { scanning, sbom }: ImageSet,
  inventory: Inventory,
  go: GoResult | undefined,
  scanners: Scanners,
): Promise<ToolResult | undefined> {
  if (inventory.gaps.includes(NOT_SCANNED) && sbom.scanner !== "none") {
    throw new Error(
      "The image's packages could not be listed, so they were not scanned. Set `sbom.scanner` to a syft image that you can reach.",
    )
  }
  // No database knows a package of these two types.
  const packages = inventory.packages.filter(
    (entry) => !["generic", "oci"].includes(typeOf(entry.purl)) && !(go && isCovered(entry, go)),
  )
  if (packages.length === 0) return undefined
  if (packages.some(isSystemPackage) && !systemOf(inventory)) {
    throw new Error(
      "The image has system packages but names no release of its system, so no advisory can be matched. " +
        "Keep /etc/os-release, with its VERSION_ID, in the image.",
    )
  }
  scanners.sbom ??= openScanner(scanning.settings?.scanner === "grype" ? grype : trivy, scanning)
  return (await scanners.sbom)({ ...inventory, packages })
}

/** The inventory gives the program's own modules the release's version, and govulncheck gives them none. */
function isCovered({ purl, name, version }: Package, { modules, goVersion }: GoResult): boolean {
  if (typeOf(purl) !== "golang") return false
  if (name === GO_STANDARD_LIBRARY) return goVersion.split(/[ -]/)[0] === version
  return modules.some((module) => module.path === name && (module.version === version || !/^v\d/.test(module.version)))
}

/** The file that SARIF points to. */
async function findManifest({ source, folder }: Scanning, builder = ""): Promise<string> {
  for (const place of ancestry(folder)) {
    const entries = await source.entries({ path: place })
    const name = (MANIFESTS[builder] ?? OTHER_MANIFESTS).find((candidate) => entries.includes(candidate))
    if (name) return posix.join(place, name)
  }
  return "omniarch.yaml"
}
