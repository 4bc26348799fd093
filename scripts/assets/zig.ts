import { execFileSync } from "node:child_process"
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { ARCHITECTURES } from "../../dagger/lib/model/architectures.js"
import { withWheels } from "./wheels.js"

/** With the hashes of the wheels for Linux on x86-64 and AArch64. */
const ZIG = [
  "ziglang==0.15.2",
  "--hash=sha256:806316453d1ede7174ed3fefb8e5348154629089c3bb5fe812dfd0e172fac130",
  "--hash=sha256:edc0aa60ec964a4cf462d40f68d7de242ddf37fd9a80f2afaee6397059463230",
].join(" ")

interface Options {
  /** Files that the program may embed, by name. */
  embedded?: Record<string, string>
}

/** Compiles each scripts/assets/<name>.zig into <assets>/<name>s/<architecture>. */
export function compilePrograms(programs: Record<string, Options>, assets = "dagger/assets") {
  return withWheels([ZIG], (folder) => {
    for (const [name, options] of Object.entries(programs)) compile(folder, name, options, join(assets, `${name}s`))
  })
}

function compile(folder: string, name: string, { embedded = {} }: Options, output: string) {
  const source = `scripts/assets/${name}`
  copyFileSync(`${source}.zig`, join(folder, "main.zig"))
  for (const [file, text] of Object.entries(embedded)) writeFileSync(join(folder, file), text)
  mkdirSync(output, { recursive: true })
  for (const [arch, { zig }] of Object.entries(ARCHITECTURES)) {
    // One program serves every ARM variant, so it is built for the oldest.
    const target = arch === "arm" ? ["-target", "arm-linux-musleabi", "-mcpu=arm926ej_s"] : ["-target", zig]
    const flags = ["-OReleaseSmall", "-fstrip", "-fsingle-threaded", "-fno-unwind-tables", `-femit-bin=${arch}`]
    execFileSync(join(folder, "ziglang/zig"), ["build-exe", ...target, ...flags, "main.zig"], {
      cwd: folder,
      stdio: "inherit",
    })
    copyFileSync(join(folder, arch), join(output, arch))
  }
}
