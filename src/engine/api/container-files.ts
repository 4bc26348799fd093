// A container's root and mounts.

import type { Volume } from "../container.js"
import { absolute, type Container, changed, edited, isWithin, type Mount, mountAt, treeAt } from "../container.js"
import { type Lazy, lazy } from "../lazy.js"
import { resolveOwner } from "../run/users.js"
import type { Secret } from "../secrets.js"
import { type NamedFile, withMeta } from "../tree/nodes.js"
import type { Snapshot } from "../tree/snapshot.js"
import { expandVariables } from "./container-settings.js"
import { subfolder } from "./directory.js"
import { editingFields, type Holder, readingFields } from "./edits.js"
import type { Fields } from "./fields.js"

const holder: Holder<Container> = {
  edit: (self, path, { snapshots }, edit) =>
    edited(self, path, async (before, inner) => {
      const [snapshot, makeLayer] = await Promise.all([before(), edit()])
      return snapshots.change(snapshot, (root) => makeLayer(root, inner))
    }),
  owner: ({ rootfs }, owner) => resolveOwner(rootfs, owner),
  treeAt,
  expand: expandVariables,
}

interface Mounting<Source> {
  path: string
  source: Lazy<Source>
  owner: string
}

type Untargeted<Each = Mount> = Each extends Mount ? Omit<Each, "target"> : never

/** A mount replaces those at and below its path. */
function mounted(self: Container, path: string, mount: Untargeted): Container {
  const target = absolute(self, path)
  return changed(self, {
    mounts: [...self.mounts.filter((old) => !isWithin(old.target, target)), { ...mount, target }],
  })
}

const ownerIn = (self: Container, owner: string) => lazy(() => holder.owner(self, owner))

export const containerFiles: Fields<Container> = {
  ...editingFields({ ...holder, isContainer: true }, "owner: String"),
  ...readingFields(holder),

  "rootfs: Directory": (self) => self.rootfs(),
  "mounts: [String]": (self) => self.mounts.map(({ target }) => target),

  "withRootfs(directory: DirectoryID!): Container": (self, { directory }: { directory: Lazy<Snapshot> }) =>
    changed(self, { rootfs: directory }),

  "directory(path: String!): Directory": async (self, { path }: { path: string }, session) => {
    const { mount, inner } = mountAt(self, path)
    if (mount?.type === "file") throw new Error(`path ${path} is a file, not a directory`)
    return subfolder(await (mount?.source ?? self.rootfs)(), inner, session)
  },

  'withMountedDirectory(path: String!, source: DirectoryID!, owner: String = "", readOnly: Boolean = false): Container':
    (self, { path, source, owner, readOnly }: Mounting<Snapshot> & { readOnly: boolean }, { snapshots }) => {
      const owned = async () => snapshots.of(withMeta(await (await source()).root(), await holder.owner(self, owner)))
      return mounted(self, path, { type: "directory", source: owner ? lazy(owned) : source, readOnly })
    },

  'withMountedFile(path: String!, source: FileID!, owner: String = ""): Container': (
    self,
    { path, source, owner }: Mounting<NamedFile>,
  ) => {
    const owned = async () => {
      const { name, node } = await source()
      return { name, node: withMeta(node, await holder.owner(self, owner)) }
    }
    return mounted(self, path, { type: "file", source: owner ? lazy(owned) : source })
  },

  'withMountedCache(path: String!, cache: CacheVolumeID!, sharing: CacheSharingMode = SHARED, owner: String = ""): Container':
    async (self, args: { path: string; cache: Lazy<Volume>; sharing: Volume["sharing"]; owner: string }) => {
      const volume = { ...(await args.cache()), sharing: args.sharing }
      return mounted(self, args.path, { type: "cache", volume, owner: ownerIn(self, args.owner) })
    },

  'withMountedSecret(path: String!, source: SecretID!, owner: String = "", mode: Int = 256): Container': async (
    self,
    { path, source, owner, mode }: Mounting<Secret> & { mode: number },
  ) => mounted(self, path, { type: "secret", secret: await source(), mode: mode & 0o777, owner: ownerIn(self, owner) }),

  "withMountedTemp(path: String!, size: Int): Container": (self, { path, size }: { path: string; size?: number }) =>
    mounted(self, path, { type: "tmpfs", size }),

  "withoutMount(path: String!): Container": (self, { path }: { path: string }) =>
    changed(self, { mounts: self.mounts.filter(({ target }) => target !== absolute(self, path)) }),
}
