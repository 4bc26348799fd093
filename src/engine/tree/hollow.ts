// A tree that is only packed needs no copy of its large files: the tar file can take them from where they lie.
import { type Content, type FolderNode, folderOf, type TreeNode, textFile } from "./nodes.js"

const LARGE_FILE = 1 << 20
const NOTHING = textFile("", 0).content

/** The tree with its large files emptied. `taken` gets their contents, by path. The host's stay, since they may change. */
export function hollowed(folder: FolderNode, taken: Map<string, Content>, prefix = ""): FolderNode {
  const children = [...folder.children()].map(([name, child]): [string, TreeNode] => {
    if (child.kind === "folder") return [name, hollowed(child, taken, `${prefix}${name}/`)]
    if (child.kind === "link") return [name, child]
    const { content } = child
    if (content.onHost || !content.path || content.size() < LARGE_FILE) return [name, child]
    taken.set(prefix + name, content)
    return [name, { kind: "file", meta: () => child.meta(), content: NOTHING }]
  })
  return { ...folderOf(children, folder.meta()), deletes: () => folder.deletes?.() ?? [] }
}
