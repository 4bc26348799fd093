// Nodes for what lies on disk: a folder of the host's, or a layer in the store.
import { createHash } from "node:crypto"
import { constants, copyFileSync, lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs"
import { copyFile, open, readFile, writeFile } from "node:fs/promises"
import { attempt, codeOf, InputError } from "../errors.js"
import { sha256 } from "../hash.js"
import { isWhiteout } from "../overlay-marks.js"
import type { DigestTable } from "./digest-cache.js"
import type { Content, FileNode, FolderNode, LinkNode, Meta, TreeNode } from "./nodes.js"

export interface Origin {
  onHost: boolean
  digests(): Pick<DigestTable, "get" | "set">
  /** The full paths of a layer's opaque folders. */
  opaque?: Set<string>
  /** By full path. */
  capabilities?: Map<string, string>
}

/** Up to this size, a blocking call is much cheaper than a trip through the thread pool. */
const SMALL_FILE = 1 << 20
/** As in git: a file changed this recently could change again within one tick of its file system's clock. */
const RACY_MS = { fineClock: 50, wholeSeconds: 2000 }

const REASONS: Record<string, string> = {
  EACCES: "permission denied. Make it readable, or move it out of the folder",
  ENOENT: "no such file or directory",
  ENOTDIR: "not a directory",
}

export function unreadable(path: string, error: unknown): Error {
  const reason = path.includes("\uFFFD") ? "its name is not UTF-8. Rename it" : REASONS[codeOf(error) ?? ""]
  return reason ? new InputError(`${path} cannot be read: ${reason}.`) : (error as Error)
}

export interface Facts {
  mode: number
  uid: number
  gid: number
  size: number
  ino: number
  /** Microseconds. A finer time would add nothing, because of the rule on recent changes. */
  modified: number
  changed: number
}

/** Thousands of these are kept, and Node's own objects are several times the size. */
export function factsOf(path: string): Facts {
  const { mode, uid, gid, size, ino, mtimeMs, ctimeMs } = lstatSync(path)
  return {
    mode: mode & 0o7777,
    uid,
    gid,
    size,
    ino,
    modified: Math.round(mtimeMs * 1000),
    changed: Math.round(ctimeMs * 1000),
  }
}

export function isRacy({ changed, modified }: Facts): boolean {
  const tick = changed % 1e6 === 0 ? RACY_MS.wholeSeconds : RACY_MS.fineClock
  return Date.now() - Math.max(changed, modified) / 1000 < tick
}

/**
 * Takes microseconds and gives seconds. A whole second was set on purpose, by `withTimestamps`, an archive or `touch`,
 * unless the change time shows that the file system keeps nothing finer.
 */
export function givenTime(modified: number, changed: number): number | undefined {
  return modified >= 0 && modified % 1e6 === 0 && changed % 1e6 !== 0 ? modified / 1e6 : undefined
}

class DiskNode {
  private facts?: Facts

  constructor(
    readonly path: string,
    protected readonly origin: Origin,
  ) {}

  meta(): Meta {
    const { mode, uid, gid, modified, changed } = this.stats()
    if (this.origin.onHost) return { mode, uid: 0, gid: 0 }
    return { mode, uid, gid, mtime: givenTime(modified, changed), capability: this.origin.capabilities?.get(this.path) }
  }

  protected stats(): Facts {
    if (this.facts) return this.facts
    try {
      this.facts = factsOf(this.path)
      return this.facts
    } catch (error) {
      return this.fail(error)
    }
  }

  protected fail(error: unknown): never {
    throw this.origin.onHost ? unreadable(this.path, error) : error
  }
}

class DiskLink extends DiskNode implements LinkNode {
  readonly kind = "link"
  private cachedTarget?: string

  target(): string {
    this.cachedTarget ??= readlinkSync(this.path)
    return this.cachedTarget
  }
}

export class DiskFile extends DiskNode implements FileNode, Content {
  readonly kind = "file"
  private known?: string | Promise<string>
  private racy = false
  /** What `read` gave for a host's file. As in Dagger, a later edit does not reach this reading. */
  private bytes?: Buffer

  get content(): Content {
    return this
  }

  get onHost(): boolean {
    return this.origin.onHost
  }

  size(): number {
    return this.bytes?.length ?? this.stats().size
  }

  inode(): number | undefined {
    return this.onHost ? undefined : this.stats().ino
  }

  digest(): string | Promise<string> {
    if (this.bytes) this.known ??= sha256(this.bytes)
    this.known ??= this.origin.digests().get(this.signature(this.stats())) ?? this.hash()
    return this.known
  }

  async read(): Promise<Buffer> {
    if (this.bytes) return this.bytes
    this.stats()
    const bytes = await readFile(this.path).catch((error) => this.fail(error))
    if (!this.onHost) return bytes
    if (this.known && sha256(bytes) !== (await this.known)) throw this.changedError()
    this.bytes ??= bytes
    return this.bytes
  }

  async copyTo(path: string): Promise<void> {
    if (this.bytes) return writeFile(path, this.bytes)
    try {
      if (this.size() <= SMALL_FILE) copyFileSync(this.path, path, constants.COPYFILE_FICLONE)
      else await copyFile(this.path, path, constants.COPYFILE_FICLONE)
    } catch (error) {
      // The fault may be the destination's, so the source is only blamed if it cannot be opened.
      await (await open(this.path).catch((reason) => this.fail(reason))).close()
      throw error
    }
    // Once a key has been made from this file, a copy must hold what the key says.
    if (!this.onHost || !this.known || (!this.racy && this.isUnchanged())) return
    if ((await hashFile(path, this.size())) !== (await this.known)) throw this.changedError()
  }

  private changedError(): Error {
    return new Error(`${this.path} changed while it was being read. Run the command again.`)
  }

  /** A layer's files never change, but linking to them moves their change time. */
  private signature({ ino, size, modified, changed }: Facts): string {
    return `${ino} ${size} ${modified} ${this.onHost ? changed : ""} `
  }

  private isUnchanged(): boolean {
    const now = attempt(() => factsOf(this.path))
    return now !== undefined && this.signature(now) === this.signature(this.stats())
  }

  private async hash(): Promise<string> {
    const stats = this.stats()
    this.racy = this.onHost && isRacy(stats)
    const digest = await hashFile(this.path, this.size()).catch((error) => this.fail(error))
    if (!this.racy && this.isUnchanged()) this.origin.digests().set(this.signature(stats), digest)
    return digest
  }
}

async function hashFile(path: string, size: number): Promise<string> {
  if (size <= SMALL_FILE) return sha256(readFileSync(path))
  const hash = createHash("sha256")
  const buffer = Buffer.allocUnsafe(SMALL_FILE)
  const file = await open(path)
  try {
    for (;;) {
      const { bytesRead } = await file.read(buffer)
      if (bytesRead === 0) return hash.digest("hex")
      hash.update(buffer.subarray(0, bytesRead))
    }
  } finally {
    await file.close()
  }
}

export class DiskFolder extends DiskNode implements FolderNode {
  readonly kind = "folder"
  private listing?: Map<string, TreeNode>
  private readonly whiteouts: string[] = []

  /** Sockets, FIFOs and devices are left out. */
  children(): Map<string, TreeNode> {
    if (this.listing) return this.listing
    const listing = new Map<string, TreeNode>()
    for (const entry of this.entries()) {
      const path = `${this.path}/${entry.name}`
      if (entry.isFile()) listing.set(entry.name, new DiskFile(path, this.origin))
      else if (entry.isDirectory()) listing.set(entry.name, new DiskFolder(path, this.origin))
      else if (entry.isSymbolicLink()) listing.set(entry.name, new DiskLink(path, this.origin))
      else if (!this.origin.onHost && isWhiteout(lstatSync(path))) this.whiteouts.push(entry.name)
    }
    this.listing = listing
    return listing
  }

  deletes(): string[] | "all" {
    this.children()
    return this.origin.opaque?.has(this.path) ? "all" : this.whiteouts
  }

  private entries() {
    try {
      return readdirSync(this.path, { withFileTypes: true })
    } catch (error) {
      return this.fail(error)
    }
  }
}
