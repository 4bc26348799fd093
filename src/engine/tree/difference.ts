import { isDeepStrictEqual } from "node:util"
import { type FolderNode, folderOf, type TreeNode } from "./nodes.js"

/** What `after` adds or changes, with the folders on the way. A deletion has no place in a tree. */
export async function difference(before: FolderNode, after: FolderNode): Promise<FolderNode> {
  const changed: [string, TreeNode][] = []
  for (const [name, node] of after.children()) {
    const old = before.children().get(name)
    if (old === node) continue
    if (old?.kind === "folder" && node.kind === "folder") {
      const inner = await difference(old, node)
      if (inner.children().size > 0 || !hasSameMeta(old, node)) changed.push([name, inner])
    } else if (!old || !(await isSame(old, node))) changed.push([name, node])
  }
  return folderOf(changed, after.meta())
}

async function isSame(old: TreeNode, node: TreeNode): Promise<boolean> {
  if (old.kind === "link" && node.kind === "link") return old.target() === node.target()
  if (old.kind !== "file" || node.kind !== "file" || !hasSameMeta(old, node)) return false
  if (old.content.path !== undefined && old.content.path === node.content.path) return true
  return old.content.size() === node.content.size() && (await old.content.digest()) === (await node.content.digest())
}

function hasSameMeta(one: TreeNode, other: TreeNode): boolean {
  const [a, b] = [one, other].map((node) => {
    const { mode, uid, gid, mtime, capability } = node.meta()
    return [mode, uid, gid, capability, node.kind === "file" && mtime]
  })
  return isDeepStrictEqual(a, b)
}
