// Unpacks a layer into an empty folder, in overlayfs form. The kernel is never handed a path that holds a link.
import {
  chmodSync,
  lchownSync,
  linkSync,
  lstatSync,
  lutimesSync,
  mkdirSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs"
import { writeFile } from "node:fs/promises"
import { posix } from "node:path"
import { type Capabilities, listCapabilities, setCapability } from "../../capabilities.js"
import { attempt, codeOf } from "../../errors.js"
import { markOpaqueRoot, writeMarks } from "../../overlay-marks.js"
import { type Header, readTar } from "../tar.js"
import { OPAQUE_MARK, WHITEOUT_PREFIX } from "./pack.js"

const MOST_LINKS = 40
/** Up to this size, a blocking call is much cheaper than three trips through the thread pool. */
const SMALL_FILE = 128 * 1024
const IMPLIED_FOLDER: Header = { name: "", type: "directory", mode: 0o755 }

export async function unpack(chunks: AsyncIterable<Buffer>, root: string): Promise<void> {
  const tree = new Tree(root)
  await readTar(chunks, (header, content) =>
    tree.add(header, content).catch((error) => {
      throw new Error(`The layer entry ${JSON.stringify(header.name)} cannot be unpacked: ${error.message}`)
    }),
  )
  await tree.finish()
}

/** Paths are relative to the root, which is ".". */
class Tree {
  private readonly folders = new Map<string, Header>([[".", IMPLIED_FOLDER]])
  private readonly whiteouts = new Set<string>()
  private readonly opaque = new Set<string>()
  private readonly capabilities: Capabilities = new Map()

  constructor(private readonly root: string) {
    mkdirSync(root)
  }

  async add(header: Header, content: AsyncIterable<Buffer>): Promise<void> {
    const name = this.locate(header.name)
    const base = posix.basename(name)
    if (base.startsWith(WHITEOUT_PREFIX)) return this.addMark(posix.dirname(name), base)
    if (header.type === "directory" && this.folders.has(name)) return void this.folders.set(name, header)
    if (name === ".") throw new Error("the root must be a folder")

    const path = this.vacate(name)
    if (header.type === "directory") return this.addFolder(name, header)
    if (header.type === "link") return this.addHardLink(header.linkname ?? "", name)
    if (header.type === "symlink") symlinkSync(header.linkname ?? "", path)
    else if (header.type === "file" || header.type === "contiguous-file") await addFile(path, header, content)
    // A container gets its devices from the runtime. They and pipes are left out, but still hide what lies below.
    else if (header.type) return void this.whiteouts.add(name)
    else throw new Error("its type is unknown")
    applyHeader(path, header)
    if (!header.capability || header.type === "symlink") return
    await setCapability(path, header.capability)
    this.capabilities.set(name, header.capability)
  }

  async finish(): Promise<void> {
    const whiteouts: string[] = []
    // A whiteout hides only what lies in lower layers.
    for (const name of this.whiteouts) {
      if (this.folders.has(name)) this.opaque.add(name)
      else if (this.folders.has(posix.dirname(name)) && !this.stat(name)) whiteouts.push(name)
    }
    if (this.opaque.delete(".")) markOpaqueRoot(this.root)
    listCapabilities(this.root, this.capabilities)
    await writeMarks(this.root, { whiteouts, opaque: [...this.opaque].filter((name) => this.folders.has(name)) })
    for (const [name, header] of this.folders) applyHeader(this.pathOf(name), header)
  }

  private pathOf(name: string): string {
    return `${this.root}/${name}`
  }

  private stat(name: string) {
    return lstatSync(this.pathOf(name), { throwIfNoEntry: false })
  }

  /** Where an entry lies once the links among its folders are followed. Missing folders are made. */
  private locate(entryName: string): string {
    const name = posix.normalize(`./${entryName}`).replace(/\/$/, "")
    if (name === ".." || name.startsWith("../")) throw new Error(`${JSON.stringify(entryName)} lies outside the layer`)
    if (this.folders.has(posix.dirname(name))) return name

    const rest = posix.dirname(name).split("/")
    let folder = "."
    for (let links = 0; rest.length > 0; ) {
      // As in a container, the root is its own parent.
      const next = posix.join("/", folder, rest.shift() ?? "").slice(1) || "."
      if (!this.folders.has(next) && this.stat(next)?.isSymbolicLink()) {
        if (++links > MOST_LINKS) throw new Error("too many levels of symbolic links")
        const target = readlinkSync(this.pathOf(next))
        rest.unshift(...target.split("/"))
        if (target.startsWith("/")) folder = "."
      } else {
        if (!this.folders.has(next)) this.addFolder(next, IMPLIED_FOLDER)
        folder = next
      }
    }
    return posix.join(folder, posix.basename(name))
  }

  /** A later entry replaces an earlier one of the same name. */
  private vacate(name: string): string {
    if (this.folders.delete(name)) {
      for (const other of this.folders.keys()) if (other.startsWith(`${name}/`)) this.folders.delete(other)
    }
    this.capabilities.delete(name)
    if (this.stat(name)) rmSync(this.pathOf(name), { recursive: true })
    return this.pathOf(name)
  }

  private addFolder(name: string, header: Header): void {
    mkdirSync(this.pathOf(name))
    this.folders.set(name, header)
  }

  private addHardLink(linkname: string, name: string): void {
    const target = this.locate(linkname)
    if (!this.stat(target)) throw new Error(`it links to ${JSON.stringify(linkname)}, which is not in the layer`)
    // On Linux this links a symbolic link itself, not what it points to.
    linkSync(this.pathOf(target), this.pathOf(name))
    const capability = this.capabilities.get(target)
    if (capability) this.capabilities.set(name, capability)
  }

  private addMark(folder: string, base: string): void {
    const hidden = base.slice(WHITEOUT_PREFIX.length)
    if (base === OPAQUE_MARK) this.opaque.add(folder)
    else if (["", ".", ".."].includes(hidden)) throw new Error("it is a whiteout of no file")
    // Other names with the prefix twice are AUFS's own records.
    else if (!hidden.startsWith(WHITEOUT_PREFIX)) this.whiteouts.add(posix.join(folder, hidden))
  }
}

async function addFile(path: string, { size = 0 }: Header, content: AsyncIterable<Buffer>): Promise<void> {
  if (size > SMALL_FILE) return writeFile(path, content, { flag: "wx" })
  const chunks: Buffer[] = []
  for await (const chunk of content) chunks.push(chunk)
  writeFileSync(path, Buffer.concat(chunks), { flag: "wx" })
}

function applyHeader(path: string, { type, mode = 0, uid = 0, gid = 0, mtime = new Date(0), pax }: Header): void {
  let allowed = 0o7777
  try {
    // The owner comes first, because changing it clears set-user-id bits.
    lchownSync(path, Number(pax?.uid ?? uid), Number(pax?.gid ?? gid))
  } catch (error) {
    // A user namespace lacks the highest ids. The file stays root's, and must not give that right away.
    if (codeOf(error) !== "EINVAL") throw error
    allowed = 0o1777
  }
  if (type !== "symlink") chmodSync(path, mode & allowed)
  attempt(() => lutimesSync(path, mtime, mtime))
}
