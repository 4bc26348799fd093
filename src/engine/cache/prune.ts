// Keeps the cache within a size, without taking anything from a run in progress.
import { appendFileSync, existsSync, lstatSync, readFileSync, renameSync, rmSync, type Stats } from "node:fs"
import { basename, join } from "node:path"
import { attempt } from "../errors.js"
import type { Store } from "../store.js"
import { namesIn, removeTree, sweepRuns } from "./leftovers.js"
import { tryLock } from "./locks.js"
import { readSeal } from "./seal.js"

interface Item {
  path: string
  lastUsed: number
  /** Puts it out of use and returns the path to remove, unless a live process needs it. */
  claim(): string | undefined
}

export async function prune(store: Store, maxBytes: number): Promise<{ freedBytes: number; keptBytes: number }> {
  const { layout } = store
  await sweepRuns(store)
  if (!existsSync(layout.root)) return { freedBytes: 0, keptBytes: 0 }
  const items = [...entries(store), ...volumes(store), ...digestTables(store)]
  const sized = items.map((item) => ({ ...item, files: filesOf(item.path) }))

  // Snapshots share files, and a file's space is freed only with the last of them.
  const holders = new Map<number, number>()
  const count = (files: Map<number, number>, step: 1 | -1) => {
    let bytes = 0
    for (const [inode, size] of files) {
      const before = holders.get(inode) ?? 0
      holders.set(inode, before + step)
      if (before === 0 || before + step === 0) bytes += size
    }
    return bytes
  }
  const total = sized.reduce((sum, { files }) => sum + count(files, 1), 0)
  let keptBytes = total
  for (const { lastUsed, claim, files } of sized.sort((a, b) => a.lastUsed - b.lastUsed)) {
    // What has no time is damaged or half made, and goes in any case.
    if (keptBytes <= maxBytes && maxBytes > 0 && lastUsed > 0) break
    const claimed = claim()
    if (!claimed) continue
    await removeTree(claimed)
    keptBytes -= count(files, -1)
  }
  for (const name of namesIn(layout.files)) {
    if (statOf(join(layout.files, name))?.nlink === 1) rmSync(join(layout.files, name), { force: true })
  }
  return { freedBytes: total - keptBytes, keptBytes }
}

function statOf(path: string): Stats | undefined {
  return attempt(() => lstatSync(path))
}

/** The space that each inode takes. */
function filesOf(path: string, found = new Map<number, number>()): Map<number, number> {
  const stats = statOf(path)
  if (stats) found.set(stats.ino, stats.blocks * 512)
  if (stats?.isDirectory()) for (const name of namesIn(path)) filesOf(`${path}/${name}`, found)
  return found
}

function entries({ layout }: Store): Item[] {
  const isPinned = (name: string) =>
    namesIn(layout.runs).some((run) => attempt(() => readFileSync(join(layout.runs, run, "pins")))?.includes(name))
  const names = namesIn(layout.data)
  const sealOf = new Map<string | undefined, string>()
  for (const seal of namesIn(layout.seals).map((name) => join(layout.seals, name))) {
    const name = readSeal(seal)?.name
    if (name && existsSync(join(layout.data, name))) sealOf.set(name, seal)
    else rmSync(seal, { force: true })
  }
  return names.map((name) => {
    const path = join(layout.data, name)
    const seal = sealOf.get(name)
    const claim = () => {
      if (isPinned(name)) return undefined
      if (seal) rmSync(seal, { force: true })
      // A process pins an entry and then checks its seal, so one that is not pinned by now never will be.
      return isPinned(name) ? undefined : path
    }
    return { path, lastUsed: (seal && statOf(seal)?.mtimeMs) || 0, claim }
  })
}

function volumes(store: Store): Item[] {
  const folders = [store.layout.volumes, store.layout.buildkit]
  return folders
    .flatMap((folder) => namesIn(folder).map((name) => join(folder, name)))
    .map((path) => {
      const name = basename(path)
      const claim = () => {
        const bin = store.temp()
        const lockFile = join(store.layout.locks, `${name}.use`)
        appendFileSync(lockFile, "")
        const release = tryLock(lockFile)
        // Moved away whole, because half a module cache is worse than none.
        if (release) attempt(() => renameSync(path, join(bin, name)))
        release?.()
        return release && bin
      }
      return { path, lastUsed: statOf(path)?.mtimeMs ?? 0, claim }
    })
}

function digestTables({ layout }: Store): Item[] {
  const paths = namesIn(layout.digests).map((name) => join(layout.digests, name))
  return paths.map((path) => ({ path, lastUsed: statOf(path)?.mtimeMs ?? 0, claim: () => path }))
}
