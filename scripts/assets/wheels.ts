import { execFileSync } from "node:child_process"
import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"

/** Unpacks exact releases from PyPI into a temporary folder for the length of `use`. pip checks any `--hash` in them. */
export async function withWheels(requirements: string[], use: (folder: string) => Promise<void> | void): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "omniarch-wheels-"))
  try {
    const flags = ["--quiet", "--no-deps", "--no-compile", "--only-binary=:all:", `--target=${folder}`]
    const list = join(folder, "requirements.txt")
    writeFileSync(list, requirements.join("\n"))
    execFileSync("python3", ["-m", "pip", "install", ...flags, `--requirement=${list}`], { stdio: "inherit" })
    await use(folder)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
