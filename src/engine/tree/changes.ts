// Each function gives the layer that makes one change to a tree.
import { posix } from "node:path"
import { attempt } from "../errors.js"
import { glob } from "./filter.js"
import { locate } from "./lookup.js"
import {
  CLOCK,
  FOLDER_META,
  type FolderNode,
  folderOf,
  type Meta,
  type NamedFile,
  ROOT,
  type TreeNode,
} from "./nodes.js"

class Draft {
  readonly root: FolderNode

  constructor(private readonly base: FolderNode) {
    this.root = folderOf([], base.meta())
  }

  /** The layer's folder at `names`. Folders that the base has keep their owner and mode. */
  folder(names: string[], metaOfNew = FOLDER_META): FolderNode {
    let folder = this.root
    let below: TreeNode | undefined = this.base
    for (const name of names) {
      below = below?.kind === "folder" ? below.children().get(name) : undefined
      const drafted = folder.children().get(name)
      const meta = below?.kind === "folder" ? below.meta() : metaOfNew
      const next = drafted?.kind === "folder" ? drafted : folderOf([], meta)
      folder.children().set(name, next)
      folder = next
    }
    return folder
  }

  put(names: string[], node: TreeNode): FolderNode {
    const name = names.at(-1)
    if (name === undefined) throw new Error("/: is a directory")
    this.folder(names.slice(0, -1)).children().set(name, node)
    return this.root
  }

  /** A folder is merged into a folder, also through a link. Anything else replaces what is there. */
  merge(names: string[], source: FolderNode): void {
    for (const [name, child] of source.children()) {
      const path = [...names, name]
      const existing = child.kind === "folder" ? attempt(() => locate(this.base, path.join("/"))) : undefined
      if (child.kind === "folder" && existing?.node?.kind === "folder") {
        this.folder(existing.names).meta = () => child.meta()
        this.merge(existing.names, child)
      } else this.put(path, child)
    }
  }
}

/** Marks the folders on the way to a layer's only file, as a copy into a container does on Dagger. */
export function withClock(layer: FolderNode): FolderNode {
  const children = [...layer.children()].map(([name, child]): [string, TreeNode] => [
    name,
    child.kind === "folder" ? { ...withClock(child), meta: () => ({ ...child.meta(), mtime: CLOCK }) } : child,
  ])
  return folderOf(children, layer.meta())
}

export function addFile(base: FolderNode, path: string, { name, node }: NamedFile): FolderNode {
  const intoFolder = /\/\.?$/.test(path) || locate(base, path).node?.kind === "folder"
  return new Draft(base).put(locate(base, intoFolder ? posix.join(path, name) : path, { follow: false }).names, node)
}

export function writeFile(base: FolderNode, path: string, file: TreeNode): FolderNode {
  const { names, node } = locate(base, path)
  if (node?.kind === "folder" || path.endsWith("/")) throw new Error(`${path}: is a directory`)
  return new Draft(base).put(names, file)
}

export function addLink(base: FolderNode, path: string, target: string): FolderNode {
  const { names, node } = locate(base, path, { follow: false })
  if (node) throw new Error(`symlink ${target} ${path}: file exists`)
  return new Draft(base).put(names, { kind: "link", meta: () => ({ ...ROOT, mode: 0o777 }), target: () => target })
}

export function addFolder(base: FolderNode, path: string, meta: Meta): FolderNode {
  const { names, node } = locate(base, path)
  if (node && node.kind !== "folder") throw new Error(`mkdir ${path}: not a directory`)
  const draft = new Draft(base)
  draft.folder(names, meta)
  return draft.root
}

export function addTree(base: FolderNode, path: string, source: FolderNode): FolderNode {
  const draft = new Draft(base)
  const { names, node } = locate(base, path)
  if (node?.kind !== "folder") return draft.put(names, source)
  draft.folder(names)
  draft.merge(names, source)
  return draft.root
}

/** `path` may hold wildcards. Undefined when there is nothing to remove. */
export function remove(base: FolderNode, path: string): FolderNode | undefined {
  const paths = /[*?[]/.test(path) ? glob(base, posix.resolve("/", path).slice(1)) : [path]
  const draft = new Draft(base)
  const places = paths.map((match) => locate(base, match, { follow: false })).filter(({ node }) => node)
  let last: string | undefined
  for (const { names } of places) {
    if (names.length === 0) throw new Error("cannot remove the root directory")
    // A glob lists a folder right before what it holds.
    if (last && names.join("/").startsWith(last)) continue
    last = `${names.join("/")}/`
    const folder = draft.folder(names.slice(0, -1))
    const deleted = [...(folder.deletes?.() ?? []), ...names.slice(-1)]
    folder.deletes = () => deleted
  }
  return places.length > 0 ? draft.root : undefined
}
