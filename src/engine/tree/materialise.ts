// Gives a tree a key by its content, and a place in the store.
import { chmodSync, lchownSync, linkSync, lstatSync, lutimesSync, mkdirSync, renameSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { type Capabilities, listCapabilities, setCapability } from "../capabilities.js"
import { attempt } from "../errors.js"
import { sha256, uniqueName } from "../hash.js"
import { writeMarks } from "../overlay-marks.js"
import type { Store } from "../store.js"
import type { FileNode, FolderNode, Meta, TreeNode } from "./nodes.js"

const digests = new WeakMap<FolderNode, Promise<string>>()

const describe = ({ mode, uid, gid, mtime, capability = "" }: Meta) =>
  `${mode} ${uid} ${gid} ${mtime ?? ""} ${capability}`

export function treeDigest(folder: FolderNode): Promise<string> {
  const digest = digests.get(folder) ?? computeDigest(folder)
  digests.set(folder, digest)
  return digest
}

async function computeDigest(folder: FolderNode): Promise<string> {
  let listing = `${describe(folder.meta())} ${JSON.stringify(folder.deletes?.() ?? [])}`
  const children = folder.children()
  for (const name of [...children.keys()].sort()) {
    const child = children.get(name) as TreeNode
    listing += `\0${name}\0${child.kind} `
    if (child.kind === "folder") listing += await treeDigest(child)
    else if (child.kind === "link") listing += `${describe(child.meta())} ${child.target()}`
    else {
      const digest = child.content.digest()
      listing += `${describe(child.meta())} ${typeof digest === "string" ? digest : await digest}`
    }
  }
  return sha256(listing)
}

/** The tree as a folder in overlayfs form. Files that the store has seen before are linked, not copied. */
export async function materialise(store: Store, tree: FolderNode): Promise<string> {
  const digest = await treeDigest(tree)
  const entry = await store.entry("tree", digest, async (entry) => {
    const root = join(entry, "tree")
    const folders: [string, Meta][] = []
    const whiteouts: string[] = []
    const capabilities: Capabilities = new Map()
    const write = async (folder: FolderNode, prefix: string) => {
      mkdirSync(`${root}/${prefix}`)
      const deletes = folder.deletes?.() ?? []
      if (deletes !== "all") whiteouts.push(...deletes.map((name) => prefix + name))
      for (const [name, child] of folder.children()) {
        const path = `${root}/${prefix}${name}`
        const { capability } = child.meta()
        if (capability) capabilities.set(prefix + name, capability)
        if (child.kind === "folder") await write(child, `${prefix}${name}/`)
        else if (child.kind === "file") await placeFile(store, child, prefix + name, path)
        else {
          symlinkSync(child.target(), path)
          applyMeta(path, child.meta(), { isLink: true })
        }
      }
      folders.push([`${root}/${prefix}`, folder.meta()])
    }
    await write(tree, "")
    listCapabilities(root, capabilities)
    await writeMarks(root, { whiteouts, opaque: [] })
    for (const [path, meta] of folders) applyMeta(path, meta)
  })
  return join(entry, "tree")
}

export function applyMeta(path: string, { mode, uid, gid, mtime }: Meta, { isLink = false } = {}): void {
  // The owner comes first, because changing it clears set-user-id bits.
  if (uid !== 0 || gid !== 0) lchownSync(path, uid, gid)
  if (!isLink) chmodSync(path, mode)
  if (mtime !== undefined) lutimesSync(path, mtime, mtime)
}

async function placeFile(store: Store, file: FileNode, relative: string, path: string): Promise<void> {
  const meta = file.meta()
  // The path is part of the name, so that equal files in one tree do not look like hard links.
  const pooled = `${store.layout.files}/${sha256(`${await file.content.digest()} ${describe(meta)} ${relative}`)}`
  const stats = lstatSync(pooled, { throwIfNoEntry: false })
  const isWhole =
    stats?.size === file.content.size() &&
    (stats.mode & 0o7777) === meta.mode &&
    stats.uid === meta.uid &&
    stats.gid === meta.gid
  if (isWhole && attempt(() => linkSync(pooled, path) ?? true)) return

  await file.content.copyTo(path)
  // Go and Cargo trust times, so new content gets one of its own, finer than the kernel's tick.
  // It is an odd number of microseconds, because a whole second would count as set on purpose.
  const now = (2 * Math.floor((performance.timeOrigin + performance.now()) * 500) + 1.3) / 1e6
  applyMeta(path, { ...meta, mtime: meta.mtime ?? now })
  if (meta.capability) await setCapability(path, meta.capability)
  // The pool only saves work, so losing a race for it is no fault.
  attempt(() => {
    if (!stats) return linkSync(path, pooled)
    const draft = join(store.run().folder, uniqueName())
    linkSync(path, draft)
    renameSync(draft, pooled)
  })
}
