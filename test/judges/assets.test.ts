// The programs in dagger/assets/ run in users' builds and images, and nobody can review their bytes.
import { createHash } from "node:crypto"
import { readdirSync, readFileSync } from "node:fs"
import { join, relative } from "node:path"
import { expect, test } from "vitest"
import { folder } from "../support/folders.js"
import { output, ROOT } from "../support/process.js"

/** The hash of each ELF file below a folder, by its path. */
function programsIn(root) {
  const files = readdirSync(root, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())
  return Object.fromEntries(
    files
      .map(({ parentPath, name }) => join(parentPath, name))
      .map((path) => [relative(root, path), readFileSync(path)])
      .filter(([, bytes]) => bytes.toString("latin1", 0, 4) === "\x7fELF")
      .map(([path, bytes]) => [path, createHash("sha256").update(bytes).digest("hex")]),
  )
}

test("each committed program is what the pinned compiler makes of its source", async () => {
  const rebuilt = folder()
  await output("npx", ["tsx", "scripts/assets/programs.ts", rebuilt], { cwd: ROOT })
  expect(programsIn(rebuilt)).toHaveProperty(["inits/amd64"])
  expect(programsIn(join(ROOT, "dagger/assets"))).toEqual(programsIn(rebuilt))
})
