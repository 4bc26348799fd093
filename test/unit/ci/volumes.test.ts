import {
  chmodSync,
  chownSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
} from "node:fs"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { expect, onTestFinished, test, vi } from "vitest"
import { SavedVolumes } from "../../../ci/src/saved-cache/volumes.js"
import { layoutOf } from "../../../src/engine/cache/layout.js"
import { folder, writeFiles } from "../../support/folders.js"

const said = vi.spyOn(console, "log").mockImplementation(() => {})
const GO_CACHE = { "trim.txt": "1", README: "", "0a/one-a": "1", "0b/two-d": "2" }

/** One job on a new machine. `work` gets the folder of volumes, and `use` mounts one as the engine does. */
async function job(archives, work, succeeded = true, cacheDir = folder()) {
  const layout = layoutOf(cacheDir)
  const saved = new SavedVolumes(layout, archives)
  await saved.restore()
  // The clock that gives files their times lags by some milliseconds.
  await sleep(30)
  const use = (name, files = {}) => utimesSync(writeFiles(join(layout.volumes, name), files), new Date(), new Date())
  work(use, layout.volumes)
  await saved.save(succeeded)
  return readdirSync(archives).filter((name) => !name.endsWith(".json"))
}

const filesIn = (path) =>
  readdirSync(path, { recursive: true })
    .filter((name) => name.includes("/"))
    .sort()

test("a volume comes back with its owners, modes and exact times", async () => {
  const archives = folder()
  const owner = process.getuid() || 7
  await job(archives, (use, volumes) => {
    use("own", { "private/file": "text" })
    utimesSync(join(volumes, "own/private/file"), 1.5, 1.5)
    chownSync(join(volumes, "own/private"), owner, -1)
    chmodSync(join(volumes, "own/private"), 0o700)
  })
  await job(archives, (_, volumes) => {
    expect(statSync(join(volumes, "own/private"))).toMatchObject({ uid: owner, mode: 0o40700 })
    expect(statSync(join(volumes, "own/private/file")).mtimeMs).toBe(1500)
  })
})

test("a volume that a job does not use is dropped, unless the job failed before it came to it", async () => {
  const archives = folder()
  await job(archives, (use) => ["a", "b"].map((name) => use(name, { file: "" })))
  expect(await job(archives, (use) => use("a"), false)).toEqual(["a.tar", "b.tar"])
  expect(await job(archives, (use) => use("a"))).toEqual(["a.tar"])
})

test("a volume that keeps growing starts again", async () => {
  const archives = folder()
  const grow = (name) => job(archives, (use) => use("a", { [name]: Buffer.alloc(9_000_000) }))
  expect([await grow("1"), await grow("2"), await grow("3"), await grow("4")]).toEqual([
    ["a.tar"],
    ["a.tar"],
    ["a.tar"],
    [],
  ])
})

test("half an archive gives no volume, and the job is told", async () => {
  const archives = folder()
  await job(archives, (use) => use("a", { one: "1", two: Buffer.alloc(100_000) }))
  truncateSync(join(archives, "a.tar"), 50_000)
  await job(archives, (_, volumes) => expect(existsSync(join(volumes, "a"))).toBe(false))
  expect(said).toHaveBeenCalledWith(expect.stringContaining("The saved cache a cannot be restored"))
})

test("an archive is written again only if the job changed its volume", async () => {
  const archives = folder()
  const inode = () => statSync(join(archives, "a.tar")).ino
  await job(archives, (use) => use("a", { "deep/file": "old" }))
  const first = inode()
  await job(archives, (use) => use("a"))
  expect(inode()).toBe(first)
  await job(archives, (use) => use("a", { "deep/file": "new" }))
  await job(archives, (_, volumes) => expect(readFileSync(join(volumes, "a/deep/file"), "utf8")).toBe("new"))
})

test("a runner that keeps its disk saves its own volume, and keeps Go's", async () => {
  const [archives, kept] = [folder(), folder()]
  await job(archives, (use) => use("a", { file: "saved" }))
  writeFiles(join(kept, "v1/volumes"), { "a/file": "own" })
  await job(archives, (use) => [use("a"), use("go", GO_CACHE)], true, kept)
  expect(filesIn(join(kept, "v1/volumes/go"))).toEqual(["0a/one-a", "0b/two-d"])
  await job(archives, (_, volumes) => expect(readFileSync(join(volumes, "a/file"), "utf8")).toBe("own"))
})

test("Go's build cache is saved as plain files: those that the job used, or all if it failed", async () => {
  const archives = folder()
  const usingOne = (use) => use("go", { "0a/one-a": "1" })
  expect(await job(archives, (use) => use("go", GO_CACHE))).toEqual(["go"])
  await job(archives, usingOne, false)
  expect(filesIn(join(archives, "go"))).toEqual(["0a/one-a", "0b/two-d"])
  await job(archives, usingOne)
  expect(filesIn(join(archives, "go"))).toEqual(["0a/one-a"])
})

test("before the tools are there, only Go's build cache is restored, and the saved one stays whole", async () => {
  const [archives, layout] = [folder(), layoutOf(folder())]
  await job(archives, (use) => [use("a", { file: "" }), use("go", GO_CACHE)])
  await new SavedVolumes(layout, archives).restore({ archives: false })
  expect(readdirSync(layout.volumes)).toEqual(["go"])
  expect(filesIn(join(archives, "go"))).toEqual(["0a/one-a", "0b/two-d"])
})

test("an entry of Go's that the job replaced is saved anew", async () => {
  const archives = folder()
  await job(archives, (use) => use("go", GO_CACHE))
  await job(archives, (use, volumes) => {
    rmSync(join(volumes, "go/0a/one-a"))
    use("go", { "0a/one-a": "mended" })
  })
  expect(readFileSync(join(archives, "go/0a/one-a"), "utf8")).toBe("mended")
})

test("Go's build cache is restored to another disk", async () => {
  const archives = mkdtempSync("/dev/shm/omniarch-test-")
  onTestFinished(() => rmSync(archives, { recursive: true }))
  await job(archives, (use) => use("go", GO_CACHE))
  await job(archives, (_, volumes) => expect(filesIn(join(volumes, "go"))).toEqual(["0a/one-a", "0b/two-d"]))
})

test("a link that a build leaves in Go's cache brings none of the runner's files into the saved folder", async () => {
  const [archives, home] = [folder(), folder({ "login-a": "secret" })]
  await job(archives, (use, volumes) => {
    use("go", GO_CACHE)
    symlinkSync(home, join(volumes, "go/0c"))
    symlinkSync(join(home, "login-a"), join(volumes, "go/0a/login-a"))
  })
  expect(filesIn(join(archives, "go"))).toEqual(["0a/one-a", "0b/two-d"])
})

test("other users cannot reach a restored volume", async () => {
  await job(folder(), (_, volumes) => expect(statSync(volumes).mode).toBe(0o40700))
})
