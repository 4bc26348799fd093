import { resolve } from "node:path"
import { attempt } from "../errors.js"
import { keyOf } from "../hash.js"
import type { Lazy } from "../lazy.js"
import { resolveOwner } from "../run/users.js"
import type { Session } from "../session.js"
import { addFolder } from "../tree/changes.js"
import { difference } from "../tree/difference.js"
import { exportFile, exportTree } from "../tree/export.js"
import { type Filter, filterTree, glob } from "../tree/filter.js"
import { folderAt, locate } from "../tree/lookup.js"
import { treeDigest } from "../tree/materialise.js"
import { FOLDER_META, type NamedFile, ROOT, sortedChildren, textFile, withMeta } from "../tree/nodes.js"
import type { Snapshot } from "../tree/snapshot.js"
import { editingFields, FILTER, type Holder, readingFields } from "./edits.js"
import type { Fields } from "./fields.js"

/** Dagger's own limit on `File.contents`. */
const LARGEST_CONTENTS = 128 * 1024 * 1024

const holder: Holder<Snapshot> = {
  async edit(self, path, { snapshots }, edit) {
    const makeLayer = await edit()
    return snapshots.change(self, (root) => makeLayer(root, path))
  },
  owner: (self, owner) => resolveOwner(async () => self, owner),
  treeAt: async (self, path) => [await self.root(), path],
}

export async function subfolder(self: Snapshot, path: string, { snapshots }: Session): Promise<Snapshot> {
  return resolve("/", path) === "/" ? self : snapshots.of(folderAt(await self.root(), path))
}

export function checkFileName(name: string): string {
  if (name.includes("/")) throw new Error(`file name ${JSON.stringify(name)} must not contain a directory`)
  return name
}

export const directory: Fields<Snapshot> = {
  ...editingFields(holder, ""),
  ...readingFields(holder),

  "directory(path: String!): Directory": (self, { path }: { path: string }, session) => subfolder(self, path, session),

  'entries(path: String = "."): [String]': async (self, { path }: { path: string }) =>
    sortedChildren(folderAt(await self.root(), path)).map(([name, { kind }]) =>
      kind === "folder" ? `${name}/` : name,
    ),

  "glob(pattern: String!): [String]": async (self, { pattern }: { pattern: string }) =>
    glob(await self.root(), pattern),

  "digest: String": async (self) => `sha256:${await treeDigest(await self.root())}`,

  [`filter(${FILTER}): Directory`]: async (self: Snapshot, filter: Filter, { snapshots }: Session) => {
    const shown = await filterTree(await self.root(), filter)
    return snapshots.of({ kind: "folder", meta: () => FOLDER_META, children: () => shown.children() })
  },

  "diff(other: DirectoryID!): Directory": async (self, { other }: { other: Lazy<Snapshot> }, { snapshots }) =>
    snapshots.of(await difference(await self.root(), await (await other()).root())),

  "withNewDirectory(path: String!, permissions: Int = 420): Directory": (
    self,
    { path, permissions }: { path: string; permissions: number },
    { snapshots },
  ) => snapshots.change(self, (root) => addFolder(root, path, { ...ROOT, mode: permissions & 0o777 || 0o755 })),

  "withTimestamps(timestamp: Int!): Directory": async (self, { timestamp }: { timestamp: number }, { snapshots }) => {
    const root = await self.root()
    // Dagger sets times through links, and so fails on one that leads nowhere.
    for (const path of glob(root, "**")) {
      const { node } = locate(root, path, { follow: false })
      if (node?.kind === "link" && !node.target().startsWith("/") && !attempt(() => locate(root, path).node)) {
        throw new Error(`chtimes ${path}: no such file or directory`)
      }
    }
    return snapshots.of(withMeta(root, { mtime: timestamp }, { skipLinks: true }))
  },

  "export(path: String!): String": async (self, { path }: { path: string }, { workdir }) =>
    exportTree(await self.root(), resolve(workdir, path)),

  "sync: ID": async (self, _, { snapshots }) => {
    const root = await self.root()
    // A host folder may be huge, so it is not copied. Its nodes keep what they read, and the id keeps the nodes.
    if (root.onHost) return void root.children()
    return self.levels.some(({ stored }) => stored) ? undefined : snapshots.of(await snapshots.freeze(root))
  },
}

export const file: Fields<NamedFile> = {
  "name: String": ({ name }) => name,
  "size: Int": ({ node }) => node.content.size(),

  "contents: String": async ({ node: { content } }) => {
    if (content.size() > LARGEST_CONTENTS) {
      throw new Error(`file size ${content.size()} exceeds limit ${LARGEST_CONTENTS}`)
    }
    return (await content.read()).toString()
  },

  "digest(excludeMetadata: Boolean): String": async ({ node }, { excludeMetadata }: { excludeMetadata?: boolean }) => {
    const content = await node.content.digest()
    return `sha256:${excludeMetadata ? content : keyOf(content, node.meta())}`
  },

  "withName(name: String!): File": ({ node }, { name }: { name: string }) => ({ name: checkFileName(name), node }),

  "withReplaced(search: String!, replacement: String!, all: Boolean, firstFrom: Int): File": async (
    { name, node },
    { search, replacement, all, firstFrom }: { search: string; replacement: string; all?: boolean; firstFrom?: number },
  ): Promise<NamedFile> => {
    const lines = (await node.content.read()).toString().split(/(?<=\n)/)
    const skipped = Math.max(0, (firstFrom ?? 1) - 1)
    const [first = "", ...others] = lines.slice(skipped).join("").split(search)
    if (others.length === 0 && !all) throw new Error("search string not found")
    if (others.length > 1 && !all && firstFrom === undefined) throw new Error("search string found multiple times")
    if (others.length === 0) return { name, node }
    const text = lines.slice(0, skipped).join("") + first + replacement + others.join(all ? replacement : search)
    const { mode, uid, gid } = node.meta()
    return { name, node: textFile(text, mode, { uid, gid }) }
  },

  "withTimestamps(timestamp: Int!): File": ({ name, node }, { timestamp }: { timestamp: number }) => ({
    name,
    node: withMeta(node, { mtime: timestamp }),
  }),

  "export(path: String!): String": ({ node }, { path }: { path: string }, { workdir }) =>
    exportFile(node, resolve(workdir, path)),

  "sync: ID": async ({ name, node }, _, { snapshots }) => ({ name, node: await snapshots.freezeFile(node) }),
}
