import { chmodSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { expect, test } from "vitest"
import { folder } from "../support/folders.js"
import { inEngine } from "./support.js"

const FILES = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`d/e/${index}`, "old"]))
/** The engine trusts no time that is more recent. */
const SETTLED_MS = 100

function largeTree() {
  const root = folder({ ...FILES, ".gitignore": "" })
  symlinkSync("0", join(root, "d/e/link"))
  utimesSync(join(root, "d/e/1"), 1e9, 1e9)
  return root
}

const CHANGES = {
  "an edit that keeps size and time": (at) => {
    writeFileSync(at("1"), "new")
    utimesSync(at("1"), 1e9, 1e9)
  },
  "a new file": (at) => writeFileSync(at("new"), ""),
  "a removed file": (at) => rmSync(at("2")),
  "a new name": (at) => renameSync(at("3"), at("three")),
  "a mode": (at) => chmodSync(at("4"), 0o755),
  "a link's target": (at) => {
    rmSync(at("link"))
    symlinkSync("5", at("link"))
  },
  "an ignore rule that is itself left out": (at) => writeFileSync(at("../../.gitignore"), "6"),
}

const digestsOf = (roots, cacheDir) =>
  inEngine({ cacheDir }, (dag) =>
    Promise.all(
      roots.map((root) =>
        dag
          .host()
          .directory(root, { exclude: [".gitignore"], gitignore: true })
          .digest(),
      ),
    ),
  )

test("every kind of change in a large folder is noticed, although its files' digests are remembered", async () => {
  const [cacheDir, changes] = [folder(), Object.values(CHANGES)]
  const roots = changes.map(largeTree)
  await sleep(SETTLED_MS)
  const before = await digestsOf(roots, cacheDir)
  expect(await digestsOf(roots, cacheDir)).toEqual(before)

  for (const [index, change] of changes.entries()) change((name) => join(roots[index], "d/e", name))
  const after = await digestsOf(roots, cacheDir)
  expect(Object.keys(CHANGES).filter((_, index) => after[index] === before[index])).toEqual([])
  expect(after).toEqual(await digestsOf(roots, folder()))
})
