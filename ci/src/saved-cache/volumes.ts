// Decides which of the engine's cache volumes are restored before a job, and which are saved after it.
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs"
import { basename, dirname, join } from "node:path"
import { messageOf } from "../../../dagger/entry.js"
import type { Layout } from "../../../src/engine/cache/layout.js"
import { namesIn } from "../../../src/engine/cache/leftovers.js"
import { tryLock } from "../../../src/engine/cache/locks.js"
import { attempt } from "../../../src/host/errors.js"
import { hasChangedSince, pack, unpack } from "./archives.js"
import { isOwnGoCache, restoreGoCache, saveGoCache } from "./go-cache.js"

/** Each archive's size in bytes after the first job that succeeded with it. */
type FirstSizes = Record<string, number>

const VOLUME = /^[\w-]+$/
const SIZES_FILE = "first-sizes.json"
/** Most tools never remove what an earlier commit needed. So a volume that has grown this much starts again, empty. */
const GROWTH = { factor: 1.5, spareBytes: 16 * 1024 ** 2 }

export class SavedVolumes {
  /** The volumes that came from their archives in this job. */
  private readonly unpacked = new Set<string>()
  private startedAt = Date.now()

  /** For each volume, `folder` holds an archive or, for Go's build cache, a folder. */
  constructor(
    private readonly layout: Layout,
    private readonly folder: string,
  ) {}

  /** Only archives need tools, which a new runner may not have yet. */
  async restore({ archives = true } = {}): Promise<void> {
    for (const folder of [this.folder, dirname(this.layout.root)]) mkdirSync(folder, { recursive: true })
    // As the engine does, this keeps other users out.
    for (const folder of [this.layout.volumes, this.layout.locks]) mkdirSync(folder, { recursive: true, mode: 0o700 })
    const restoring = this.saved().map(async ({ name, path, isArchive }) => {
      const volume = join(this.layout.volumes, name)
      // A runner that keeps its disk has the volume already.
      if (existsSync(volume) || (isArchive && !archives)) return
      try {
        if (!isArchive) return restoreGoCache(path, volume)
        await unpack(path, volume)
        this.unpacked.add(name)
      } catch (error) {
        console.log(`The saved cache ${name} cannot be restored, and starts empty. ${messageOf(error)}`)
        rmSync(path, { recursive: true, force: true })
      }
    })
    await Promise.all(restoring)
    // Rounded up, or a file that was restored within this millisecond would count as changed by the job.
    this.startedAt = Date.now() + 1
  }

  /** After a success, only what the job used is kept. A job that failed may not have come to the rest. */
  async save(succeeded: boolean): Promise<void> {
    const { volumes } = this.layout
    // The engine sets a volume's time when it mounts it.
    const isUsed = (name: string) => VOLUME.test(name) && statSync(join(volumes, name)).mtimeMs >= this.startedAt
    const used = namesIn(volumes).filter(isUsed)
    await Promise.all(used.map((name) => this.saveVolume(name, succeeded)))
    if (succeeded) this.trim(used)
  }

  private async saveVolume(name: string, succeeded: boolean): Promise<void> {
    const [volume, plain] = [join(this.layout.volumes, name), join(this.folder, name)]
    const archive = `${plain}.tar`
    const lockFile = join(this.layout.locks, `${name}.use`)
    appendFileSync(lockFile, "")
    const release = tryLock(lockFile)
    // Another job on this machine is writing to it.
    if (!release) return
    try {
      const isPlain = isOwnGoCache(volume)
      rmSync(isPlain ? archive : plain, { recursive: true, force: true })
      if (isPlain) saveGoCache(volume, plain, succeeded ? this.startedAt : undefined)
      else if (!this.unpacked.has(name) || (await hasChangedSince(volume, this.startedAt))) await pack(volume, archive)
    } finally {
      release()
    }
  }

  private trim(used: string[]): void {
    const before: FirstSizes = attempt(() => JSON.parse(readFileSync(join(this.folder, SIZES_FILE), "utf8"))) ?? {}
    const after: FirstSizes = {}
    for (const { name, path, isArchive } of this.saved()) {
      const size = isArchive ? statSync(path).size : 0
      const first = before[name] ?? size
      const isOvergrown = size > first * GROWTH.factor + GROWTH.spareBytes
      if (isOvergrown) console.log(`The cache ${name} has outgrown its first size, so the next job starts it again.`)
      if (!used.includes(name) || isOvergrown) rmSync(path, { recursive: true })
      else if (isArchive) after[name] = first
    }
    writeFileSync(join(this.folder, SIZES_FILE), JSON.stringify(after))
  }

  /** Archives come first, so that tar runs while this process moves the folders. */
  private saved() {
    const found = readdirSync(this.folder, { withFileTypes: true }).flatMap((entry) => {
      const name = basename(entry.name, ".tar")
      const isArchive = name !== entry.name
      const isSaved = VOLUME.test(name) && (isArchive || entry.isDirectory())
      return isSaved ? { name, path: join(this.folder, entry.name), isArchive } : []
    })
    return found.sort((a, b) => Number(b.isArchive) - Number(a.isArchive))
  }
}
