import { execFileSync } from "node:child_process"
import { copyFileSync, cpSync, existsSync, mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { ARCHITECTURES } from "../../dagger/lib/model/architectures.js"
import { withWheels } from "./wheels.js"

interface Options {
  /** Files that the program may embed, by name. */
  embedded?: Record<string, string>
  mode?: "ReleaseSmall" | "ReleaseFast"
}

/** Compiles scripts/assets/<name>.zig, and any folder of that name, into dagger/assets/<name>s/<architecture>. */
export function compileForEachArchitecture(name: string, { embedded = {}, mode = "ReleaseSmall" }: Options = {}) {
  const source = `scripts/assets/${name}`
  const output = `dagger/assets/${name}s`
  return withWheels(["ziglang==0.15.2"], (folder) => {
    copyFileSync(`${source}.zig`, join(folder, "main.zig"))
    if (existsSync(source)) cpSync(source, join(folder, name), { recursive: true })
    for (const [file, text] of Object.entries(embedded)) writeFileSync(join(folder, file), text)
    mkdirSync(output, { recursive: true })
    for (const [arch, { zig }] of Object.entries(ARCHITECTURES)) {
      // One program serves every ARM variant, so it is built for the oldest.
      const target = arch === "arm" ? ["-target", "arm-linux-musleabi", "-mcpu=arm926ej_s"] : ["-target", zig]
      const flags = [`-O${mode}`, "-fstrip", "-fsingle-threaded", "-fno-unwind-tables", `-femit-bin=${arch}`]
      execFileSync(join(folder, "ziglang/zig"), ["build-exe", ...target, ...flags, "main.zig"], {
        cwd: folder,
        stdio: "inherit",
      })
      copyFileSync(join(folder, arch), join(output, arch))
    }
  })
}
