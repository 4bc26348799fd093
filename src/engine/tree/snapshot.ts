// A Directory, or a container's root: a stack of layers, and the tree that they show together.
import { join } from "node:path"
import { listedCapabilities } from "../capabilities.js"
import { keyOf } from "../hash.js"
import { type Lazy, lazy } from "../lazy.js"
import type { Layer } from "../oci/types.js"
import { hasOpaqueRoot, readOpaque } from "../overlay-marks.js"
import type { Store } from "../store.js"
import { DigestCache } from "./digest-cache.js"
import { DiskFolder, type Origin } from "./disk.js"
import { materialise, treeDigest } from "./materialise.js"
import { type FileNode, type FolderNode, folderOf, overlay } from "./nodes.js"

interface Level {
  /** False for a layer that so far exists only as nodes. */
  stored: boolean
  layer: Lazy<Layer>
}

export interface Snapshot {
  levels: Level[]
  root: Lazy<FolderNode>
  /** A folder of the host's that a read-only mount may show in place of a copy. */
  inPlace?: string
}

export const EMPTY: Snapshot = { levels: [], root: lazy(() => folderOf()) }

export class Snapshots {
  readonly digests: DigestCache

  constructor(private readonly store: Store) {
    this.digests = new DigestCache(store)
  }

  of(root: FolderNode): Snapshot {
    return { levels: [this.levelOf(root)], root: async () => root }
  }

  async change(snapshot: Snapshot, makeLayer: (root: FolderNode) => FolderNode | undefined): Promise<Snapshot> {
    const base = await snapshot.root()
    const layer = makeLayer(base)
    if (!layer) return snapshot
    const root = overlay(base, layer)
    return { levels: [...snapshot.levels, this.levelOf(layer)], root: async () => root }
  }

  /** Adds a layer that is in the store, or will be once its path is asked for. */
  stack(snapshot: Snapshot, layer: Layer, knownOpaque?: string[]): Snapshot {
    const root = lazy(async () => {
      const [below, path] = await Promise.all([snapshot.root(), layer.path()])
      const opaque = knownOpaque ?? (await this.store.value("opaque", path, () => readOpaque(path)))
      return overlay(hasOpaqueRoot(path) ? undefined : below, this.readStored(path, opaque))
    })
    return { levels: [...snapshot.levels, { stored: true, layer: async () => layer }], root }
  }

  layers(snapshot: Snapshot): Promise<Layer[]> {
    return Promise.all(snapshot.levels.map(({ layer }) => layer()))
  }

  /** The layers to mount. A tree that is built only of edits is keyed by its content, whatever the edits were. */
  async layersToMount(snapshot: Snapshot): Promise<Layer[]> {
    return this.layers(snapshot.levels.some(({ stored }) => stored) ? snapshot : this.of(await snapshot.root()))
  }

  /** A copy in the store, which later changes on the host do not reach. */
  async freeze(root: FolderNode): Promise<FolderNode> {
    return this.readStored(await materialise(this.store, root))
  }

  async freezeFile(file: FileNode): Promise<FileNode> {
    if (!file.content.onHost) return file
    return (await this.freeze(folderOf([["file", file]]))).children().get("file") as FileNode
  }

  /** Files below one `root` share a table of digests. */
  hostOrigin(root: string): Origin {
    return { onHost: true, digests: () => this.digests.tableFor(root) }
  }

  readStored(path: string, opaque: string[] = []): FolderNode {
    const digests = () => this.digests.tableFor(path)
    const capabilities = new Map([...listedCapabilities(path)].map(([name, value]) => [join(path, name), value]))
    return new DiskFolder(path, {
      onHost: false,
      digests,
      capabilities,
      opaque: new Set(opaque.map((name) => join(path, name))),
    })
  }

  private levelOf(tree: FolderNode): Level {
    const path = lazy(() => materialise(this.store, tree))
    return { stored: false, layer: lazy(async () => ({ key: keyOf("tree", await treeDigest(tree)), path })) }
  }
}
