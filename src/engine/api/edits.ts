// The fields that a Directory and a Container share: those that change a tree, and those that look into one.
import { posix } from "node:path"
import type { Lazy } from "../lazy.js"
import type { Session } from "../session.js"
import { addFile, addLink, addTree, remove, withClock, writeFile } from "../tree/changes.js"
import { type Filter, filterTree } from "../tree/filter.js"
import { fileAt, locate } from "../tree/lookup.js"
import { type FolderNode, type Meta, type NamedFile, type Owner, textFile, withMeta } from "../tree/nodes.js"
import type { Snapshot } from "../tree/snapshot.js"
import type { Fields } from "./fields.js"

export const FILTER = "include: [String!] = [], exclude: [String!] = [], gitignore: Boolean = false"

/** Loads what an edit needs, and gives the function that makes its layer. */
export type Edit = () => Promise<(root: FolderNode, path: string) => FolderNode | undefined>

export interface Holder<Self> {
  edit(self: Self, path: string, session: Session, edit: Edit): Self | Promise<Self>
  owner(self: Self, owner: string): Promise<Owner>
  /** Dagger's containers drop a folder's `permissions`, and give the clock to the folders around a copied file. */
  isContainer?: boolean
  /** Fills in a container's variables. */
  expand?(self: Self, text: string): string
  /** The tree that holds `path`, and the path within it. */
  treeAt(self: Self, path: string): Promise<[FolderNode, string]>
}

interface Placement {
  path: string
  permissions?: number
  owner?: string
}

const FILE_TYPES = { file: "REGULAR", folder: "DIRECTORY", link: "SYMLINK" }
const FOLDER_SIZE = 4096

export function editingFields<Self>(holder: Holder<Self>, newFileOwner: "" | "owner: String"): Fields<Self> {
  const overrides = async (self: Self, { permissions, owner }: Placement): Promise<Partial<Meta>> => ({
    // Dagger drops the set-user-id, set-group-id and sticky bits.
    ...(permissions !== undefined && { mode: permissions & 0o777 }),
    ...(owner && (await holder.owner(self, owner))),
  })
  const without = (self: Self, { path }: Placement, session: Session) =>
    holder.edit(self, path, session, async () => remove)

  const withFile = (self: Self, args: Placement & { source: Lazy<NamedFile> }, session: Session) =>
    holder.edit(self, args.path, session, async () => {
      const { name, node } = await args.source()
      const file = { name, node: withMeta(node, await overrides(self, args)) }
      return (root, path) => {
        const layer = addFile(root, /\/\.?$/.test(args.path) ? `${path}/` : path, file)
        return holder.isContainer ? withClock(layer) : layer
      }
    })

  return {
    [`withNewFile(path: String!, contents: String!, permissions: Int = 420, ${newFileOwner}): Self`]: (
      self: Self,
      args: Placement & { contents: string },
      session: Session,
    ) =>
      holder.edit(self, args.path, session, async () => {
        const file = withMeta(textFile(args.contents, 0o644), await overrides(self, args))
        return (root, path) => writeFile(root, path, file)
      }),

    "withFile(path: String!, source: FileID!, permissions: Int, owner: String): Self": withFile,

    [`withFiles(path: String!, sources: [FileID!]!, permissions: Int, ${holder.expand ? "owner: String, expand: Boolean" : ""}): Self`]:
      async (self: Self, args: Placement & { sources: Lazy<NamedFile>[]; expand?: boolean }, session: Session) => {
        const folder = (args.expand && holder.expand?.(self, args.path)) || args.path
        let next = self
        for (const source of args.sources)
          next = await withFile(next, { ...args, path: posix.join(folder, (await source()).name), source }, session)
        return next
      },

    [`withDirectory(path: String!, source: DirectoryID!, ${FILTER}, permissions: Int, owner: String): Self`]: (
      self: Self,
      args: Placement & Filter & { source: Lazy<Snapshot> },
      session: Session,
    ) =>
      holder.edit(self, args.path, session, async () => {
        const selected = await filterTree(await (await args.source()).root(), args)
        const tree = withMeta(
          selected,
          await overrides(self, holder.isContainer ? { ...args, permissions: undefined } : args),
        )
        return (root, path) => addTree(root, path, tree)
      }),

    "withSymlink(target: String!, linkName: String!): Self": (
      self,
      { target, linkName }: { target: string; linkName: string },
      session,
    ) => holder.edit(self, linkName, session, async () => (root, path) => addLink(root, path, target)),

    "withoutFile(path: String!): Self": without,
    "withoutDirectory(path: String!): Self": without,
  }
}

export function readingFields<Self>(holder: Holder<Self>): Fields<Self> {
  const find = async (self: Self, path: string, follow: boolean) =>
    path === "" ? undefined : locate(...(await holder.treeAt(self, path)), { follow })

  return {
    "file(path: String!): File": async (self, { path }: Placement) => fileAt(...(await holder.treeAt(self, path))),

    "exists(path: String!, expectedType: ExistsType, doNotFollowSymlinks: Boolean): Boolean": async (
      self,
      { path, expectedType, doNotFollowSymlinks }: Placement & { expectedType?: string; doNotFollowSymlinks?: boolean },
    ) => {
      const node = (await find(self, path, !doNotFollowSymlinks && expectedType !== "SYMLINK_TYPE"))?.node
      return node !== undefined && (!expectedType || expectedType === `${FILE_TYPES[node.kind]}_TYPE`)
    },

    "stat(path: String!, doNotFollowSymlinks: Boolean): Stat": async (
      self,
      { path, doNotFollowSymlinks }: Placement & { doNotFollowSymlinks?: boolean },
    ) => {
      const { names, node } = (await find(self, path, !doNotFollowSymlinks)) ?? {}
      if (!node) throw new Error(`stat ${path}: no such file or directory`)
      const size =
        node.kind === "file" ? node.content.size() : node.kind === "link" ? node.target().length : FOLDER_SIZE
      const name = names?.at(-1) ?? posix.basename(path)
      return { name, size, permissions: node.meta().mode & 0o777, fileType: FILE_TYPES[node.kind] }
    },
  }
}
