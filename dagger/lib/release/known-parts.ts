// Learns an image's documents before it is pushed, so that what a registry has already is not sent again.
import { type FileHandle, open } from "node:fs/promises"
import { OCI, timeText } from "../image/labels.js"
import type { ImageSet, Variant } from "../model/image-set.js"
import { withLocalCopy } from "../model/source/local-copy.js"
import { surroundings } from "../model/surroundings.js"
import { MANIFEST_BYTES } from "../registry/connection.js"
import { jsonIn, type Manifest, MEDIA_TYPES } from "../registry/documents.js"
import type { RepositoryClient } from "../registry/repository.js"
import type { Registries } from "./access.js"
import type { Encoding } from "./engine-registry.js"
import { type Part, partOf } from "./image-documents.js"
import { labelOf } from "./pushed-labels.js"
import type { Repository } from "./repositories.js"
import { releaseOf } from "./versions.js"

export interface KnownPart extends Part {
  /** A repository that has this very manifest, from which the client can copy it. */
  origin?: RepositoryClient
  /** The path of the last layer's file, where this process can read it. */
  topLayer?(): Promise<string>
}

const TAR_BLOCK = 512

/**
 * One for each variant, as soon as its layers are compressed. Undefined stands for one that is not known.
 * `isRerun` is asked only where learning the documents would be costly.
 */
export function knownParts(
  { variants }: ImageSet,
  encoding: Encoding,
  registries: Registries,
  isRerun: () => Promise<boolean>,
): Promise<KnownPart | undefined>[] {
  const describe = async (variant: Variant) => {
    const { platform, container } = variant
    const merged = await unchangedPart(variant, encoding, registries)
    if (merged) return merged
    const foreseen = await surroundings().foresee?.(container, encoding)
    if (foreseen) {
      const { manifest, config, topLayer } = foreseen
      return { ...partOf(platform, Buffer.from(manifest), Buffer.from(config)), topLayer }
    }
    if (!(await isRerun())) return undefined
    return withLocalCopy(container.asTarball({ ...encoding }), (path) => partInArchive(platform, path))
  }
  return variants.map(describe)
}

/** Whether the first tag's image, whose digest is given, seems to be this same release. */
export async function seemsReleased({ subject, tags }: Repository, client: RepositoryClient, digest: string) {
  const { date, tagPrefix } = subject.destination
  if (date === undefined) return Boolean(releaseOf(tags[0]?.name, tagPrefix))
  return (await labelOf(client, digest, `${OCI}created`).catch(() => undefined)) === timeText(date)
}

/** A part that `merge` did not change keeps its digest, and with that its signatures. */
async function unchangedPart({ platform, pushed }: Variant, encoding: Encoding, registries: Registries) {
  if (!pushed) return undefined
  const part = partOf(platform, Buffer.from(pushed.manifest, "base64"), Buffer.from(pushed.config, "base64"))
  const { mediaType, digest } = part.manifest.descriptor
  const fits = encoding.mediaTypes
    ? mediaType === MEDIA_TYPES.dockerManifest
    : mediaType === MEDIA_TYPES.ociManifest && !encoding.forcedCompression
  const origin = registries.client(pushed.repository)
  // The login for it may have been given only to `merge`. The engine then pushes its own copy.
  if (!fits || !(await origin.headManifest(digest).catch(() => undefined))) return undefined
  origin.remember(part.manifest)
  return { ...part, origin }
}

async function partInArchive(platform: string, path: string): Promise<Part | undefined> {
  const file = await open(path)
  try {
    const members = await smallMembers(file)
    const blob = (digest = "") => members.get(`blobs/${digest.replace(":", "/")}`)?.()
    const index = jsonIn<Manifest>((await members.get("index.json")?.()) ?? "")
    const manifest = await blob(index?.manifests?.[0]?.digest)
    const config = manifest && (await blob(jsonIn<Manifest>(manifest)?.config?.digest))
    return config && partOf(platform, manifest, config)
  } finally {
    await file.close()
  }
}

/** Steps from header to header. The tar readers that the module could use would load every layer into memory. */
async function smallMembers(file: FileHandle): Promise<Map<string, () => Promise<Buffer>>> {
  const read = async (position: number, size: number) => (await file.read(Buffer.alloc(size), 0, size, position)).buffer
  const members = new Map<string, () => Promise<Buffer>>()
  for (let position = 0; ; ) {
    const header = (await read(position, TAR_BLOCK)).toString("latin1")
    const [name = ""] = header.slice(0, 100).split("\0")
    const size = Number.parseInt(header.slice(124, 136), 8)
    if (!name || Number.isNaN(size)) return members
    const start = position + TAR_BLOCK
    if (size <= MANIFEST_BYTES) members.set(name, () => read(start, size))
    position = start + Math.ceil(size / TAR_BLOCK) * TAR_BLOCK
  }
}
