// A file tree as lazy, immutable nodes. Nothing is listed, hashed or copied until something asks for it.
import { writeFile } from "node:fs/promises"
import { sha256 } from "../hash.js"
import { once } from "../lazy.js"

export interface Owner {
  uid: number
  gid: number
}

export interface Meta extends Owner {
  mode: number
  /** Seconds. Only a time that was given on purpose counts: that of the clock or the host is no part of a file. */
  mtime?: number
  /** What `setcap` gave it, in hexadecimal. */
  capability?: string
}

export interface Content {
  /** Whether it lies on the host, where it may change. */
  readonly onHost: boolean
  readonly path?: string
  size(): number
  /** Equal for the hard links of one file in a layer. */
  inode?(): number | undefined
  /** A promise only when the file has to be read. */
  digest(): string | Promise<string>
  read(): Promise<Buffer>
  copyTo(path: string): Promise<void>
}

export interface FileNode {
  kind: "file"
  meta(): Meta
  content: Content
}

export interface LinkNode {
  kind: "link"
  meta(): Meta
  target(): string
}

export interface FolderNode {
  kind: "folder"
  meta(): Meta
  children(): Map<string, TreeNode>
  /** In a layer: the names that it deletes, or "all" when it hides everything below it. */
  deletes?(): string[] | "all"
  /** True for the root of a host folder. */
  onHost?: boolean
}

export type TreeNode = FileNode | LinkNode | FolderNode

export interface NamedFile {
  name: string
  node: FileNode
}

/**
 * The `mtime` of a folder to which Dagger would give the clock. It stays this in a tree, so that keys do not change,
 * and becomes the real time when a layer is packed.
 */
export const CLOCK = 1_234_567

export const ROOT: Owner = { uid: 0, gid: 0 }
export const FOLDER_META: Meta = { ...ROOT, mode: 0o755 }

export function folderOf(children: Iterable<[string, TreeNode]> = [], meta = FOLDER_META): FolderNode {
  const map = new Map(children)
  return { kind: "folder", meta: () => meta, children: () => map }
}

export function textFile(text: string, mode: number, owner = ROOT): FileNode {
  const bytes = Buffer.from(text)
  const content: Content = {
    onHost: false,
    size: () => bytes.length,
    digest: () => sha256(bytes),
    read: async () => bytes,
    copyTo: (path) => writeFile(path, bytes),
  }
  return { kind: "file", meta: () => ({ ...owner, mode }), content }
}

export function sortedChildren(folder: FolderNode): [string, TreeNode][] {
  const children = folder.children()
  return [...children.keys()].sort().map((name) => [name, children.get(name) as TreeNode])
}

/** The same tree, with `change` applied to every node in it. */
export function withMeta<Node extends TreeNode>(node: Node, change: Partial<Meta>, { skipLinks = false } = {}): Node {
  if (Object.keys(change).length === 0 || (skipLinks && node.kind === "link")) return node
  const meta = () => ({ ...node.meta(), ...change })
  if (node.kind === "file") return { kind: "file", meta, content: node.content } as Node
  if (node.kind === "link") return { kind: "link", meta, target: () => node.target() } as Node
  const children = once(
    () => new Map([...node.children()].map(([name, child]) => [name, withMeta(child, change, { skipLinks })])),
  )
  return { kind: "folder", meta, children } as Node
}

/** What overlayfs would show for `layer` over `below`. */
export function overlay(below: TreeNode | undefined, layer: FolderNode): FolderNode {
  const children = once(() => {
    const deletes = layer.deletes?.() ?? []
    const merged = new Map(below?.kind === "folder" && deletes !== "all" ? below.children() : [])
    if (deletes !== "all") for (const name of deletes) merged.delete(name)
    for (const [name, child] of layer.children()) {
      merged.set(name, child.kind === "folder" ? overlay(merged.get(name), child) : child)
    }
    return merged
  })
  return { kind: "folder", meta: () => layer.meta(), children }
}
