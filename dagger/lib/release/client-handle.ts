// The engine moves the layers, and Omniarch's own client writes the index and the tags.
import pMap from "p-map"
import { VERSION_LABEL } from "../image/labels.js"
import type { Variant } from "../model/image-set.js"
import type { Registries } from "../registry/access.js"
import { Copier } from "../registry/copy.js"
import { type Descriptor, type Document, MEDIA_TYPES, parseManifest } from "../registry/documents.js"
import { hasFault, isDenial, onceVisible } from "../registry/faults.js"
import { labelOf } from "../registry/pushed-labels.js"
import type { RepositoryClient } from "../registry/repository.js"
import type { Encoding } from "./encoding.js"
import type { RegistryHandle, StoredImage } from "./handle.js"
import { dated, downloadSize, type Manifests, type Part, partOf, rootOf } from "./image-documents.js"

const PARALLEL = { concurrency: 4 }

export function clientHandle(name: string, registries: Registries): RegistryHandle {
  const client = registries.client(name)
  return {
    digestAt: async (tag) => (await client.headManifest(tag))?.digest,
    versionOf: (digest) => labelOf(client, digest, VERSION_LABEL),
    listTags: () => client.listTags(),
    retag: async (tag, digest) => void (await client.putManifest(await client.requireManifest(digest), tag)),

    // Each platform is a push of its own, since the engine's index of them would stay behind with no tag.
    async push({ variants, stamp }, encoding) {
      const push = async (variant: Variant) => {
        const part =
          (await copyUnchanged(variant, client, registries, encoding)) ??
          (await pushNew(variant, client, registries, encoding))
        const final = dated(part, stamp.date)
        if (final !== part) await client.putBlob(final.config).then(() => client.putManifest(final.manifest))
        return final
      }
      // The first goes alone, so that the others find the layers that they share with it.
      const parts = [...(await pMap(variants.slice(0, 1), push)), ...(await pMap(variants.slice(1), push, PARALLEL))]
      const root = rootOf(parts)
      if (parts.length > 1) await client.putManifest(root)
      return storedImage(client, { root, parts })
    },
  }
}

export function storedImage(client: RepositoryClient, { root, parts }: Manifests): StoredImage {
  const described = parts.map(({ platform, manifest }) => ({ platform, descriptor: manifest.descriptor }))
  return {
    digest: root.descriptor.digest,
    parts: parts.map(({ platform, manifest }) => ({
      platform,
      digest: manifest.descriptor.digest,
      size: downloadSize(manifest),
    })),
    attachable: { repository: client, root: root.descriptor, parts: described },
    async setTag({ name, part }) {
      const document = part ? parts.find(({ platform }) => platform === part.platform)?.manifest : root
      await client.putManifest(document as Document, name)
    },
  }
}

async function pushNew(
  { platform, container }: Variant,
  client: RepositoryClient,
  registries: Registries,
  encoding: Encoding,
): Promise<Part> {
  const digest = await registries.engine(client.name).pushByDigest(client.name, [container], encoding)
  try {
    const manifest = (await onceVisible(() => client.getManifest(digest))) ?? (await client.requireManifest(digest))
    return partOf(platform, manifest.bytes, await client.getBlob(parseManifest(manifest).config as Descriptor))
  } catch (error) {
    if (!isDenial(error) && !hasFault(error, "blocked")) throw error
    // The registry takes images that it will not give back, so the documents come from the engine, which is slower.
    const { documentsIn } = await import("../image/archive.js")
    const { manifest, config } = await documentsIn(container.asTarball({ ...encoding }))
    const part = partOf(platform, manifest, config)
    if (part.manifest.descriptor.digest === digest) return part
    throw error
  }
}

/** A part that `merge` did not change keeps its digest, and with that its signatures. */
async function copyUnchanged(
  { platform, pushed }: Variant,
  client: RepositoryClient,
  registries: Registries,
  encoding: Encoding,
): Promise<Part | undefined> {
  if (!pushed) return undefined
  const part = partOf(platform, Buffer.from(pushed.manifest, "base64"), Buffer.from(pushed.config, "base64"))
  const { mediaType, digest } = part.manifest.descriptor
  const fits = encoding.mediaTypes
    ? mediaType === MEDIA_TYPES.dockerManifest
    : mediaType === MEDIA_TYPES.ociManifest && !encoding.forcedCompression
  const origin = registries.client(pushed.repository)
  // The login for it may have been given only to `merge`. The engine then pushes its own copy.
  if (!fits || !(await origin.holds(digest).catch(() => false))) return undefined
  origin.remember(part.manifest)
  const copier = new Copier(origin, client)
  await copier.copy(digest)
  await copier.copyAttachments()
  return part
}
