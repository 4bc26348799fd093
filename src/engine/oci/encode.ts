// Turns images into the blobs and documents that a registry or an archive holds. Equal images give equal bytes.
import { type Document, documentOf as documentWith } from "../../../dagger/lib/registry/documents.js"
import { timestamp } from "./epoch.js"
import { compressionOf, isForeign, isRestricted, layerType, MEDIA_TYPES } from "./media-types.js"
import { formatPlatform } from "./platform.js"
import type { Descriptor, Format, HistoryEntry, Image, Layer, LayerBlob, Platform } from "./types.js"

export type { Document }

export interface Variant {
  platform: Platform
  manifest: Document
  config: Document
  layers: LayerBlob[]
}

export interface Encoded {
  /** The index, or the manifest of the only variant. */
  root: Document
  variants: Variant[]
}

/** What encoding needs of the store of layers. */
interface Layers {
  empty: Layer
  blobOf(layer: Layer, os: string, format: Format): Promise<LayerBlob>
}

const byText = (a: string, b: string) => (a < b ? -1 : Number(a > b))

export function documentOf(mediaType: string, value: object): Document {
  const withSortedKeys = (_: string, member: unknown) =>
    member?.constructor === Object
      ? Object.fromEntries(Object.entries(member).sort(([a], [b]) => byText(a, b)))
      : member
  return documentWith(mediaType, Buffer.from(JSON.stringify(value, withSortedKeys)))
}

export async function encode(images: Image[], format: Format, layers: Layers): Promise<Encoded> {
  if (format.mediaTypes === "docker" && format.compression === "zstd") {
    throw new Error("Docker's media types have no zstd layers. Use OCI media types, or gzip.")
  }
  const sorted = images.toSorted((a, b) => byText(formatPlatform(a.platform), formatPlatform(b.platform)))
  const names = sorted.map(({ platform }) => formatPlatform(platform))
  const twice = names.find((name, index) => name === names[index + 1])
  if (twice) throw new Error(`duplicate platform "${twice}"`)

  const variants = await Promise.all(sorted.map((image) => encodeVariant(image, format, layers)))
  const [first, second] = variants
  if (!first) throw new Error("no containers to export")
  if (!second) return { root: first.manifest, variants }
  const mediaType = MEDIA_TYPES[format.mediaTypes].index
  const manifests = variants.map(({ manifest, platform }) => ({ ...manifest.descriptor, platform }))
  return { root: documentOf(mediaType, { schemaVersion: 2, mediaType, manifests }), variants }
}

async function encodeVariant(image: Image, format: Format, layers: Layers): Promise<Variant> {
  const types = MEDIA_TYPES[format.mediaTypes]
  // The specification asks for at least one layer.
  const stack = image.layers.length > 0 ? image.layers : [layers.empty]
  const blobs = await Promise.all(stack.map((layer) => layers.blobOf(layer, image.platform.os, format)))
  const diffIds = blobs.map(({ diffId }) => diffId)
  const config = documentOf(types.config, {
    ...image.platform,
    created: createdAt(image),
    config: image.config,
    rootfs: { type: "layers", diff_ids: diffIds },
    history: historyOf(image, diffIds),
  })
  const manifest = documentOf(types.manifest, {
    schemaVersion: 2,
    mediaType: types.manifest,
    config: config.descriptor,
    layers: blobs.map(({ descriptor }) => describeLayer(descriptor, format)),
    annotations: Object.keys(image.annotations).length > 0 ? image.annotations : undefined,
  })
  return { platform: image.platform, manifest, config, layers: blobs }
}

function describeLayer(descriptor: Descriptor, { mediaTypes }: Format): Descriptor {
  const { digest, size, urls, annotations } = descriptor
  return {
    mediaType: layerType(mediaTypes, compressionOf(descriptor), isRestricted(descriptor)),
    digest,
    size,
    urls: isForeign(descriptor) ? urls : undefined,
    annotations: mediaTypes === "oci" ? annotations : undefined,
  }
}

/** Dagger writes the clock here. An image that is annotated with its own time gets that, and any other a fixed one. */
function createdAt({ annotations }: Image): string {
  const stated = annotations["org.opencontainers.image.created"] ?? ""
  return /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/.test(stated) && Date.parse(stated) >= 0 ? stated : timestamp()
}

/** The base's history while its layers are still at the bottom, then one entry for each other layer. */
export function historyOf(image: Image, diffIds: string[]): HistoryEntry[] {
  const { history = { diffIds: [], entries: [] } } = image
  const layersIn = (entries: HistoryEntry[]) => entries.filter((entry) => !entry.empty_layer).length
  const applies =
    history.diffIds.every((diffId, index) => diffId === diffIds[index]) &&
    layersIn(history.entries) <= history.diffIds.length
  const kept = applies ? history.entries : []
  return [...kept, ...diffIds.slice(layersIn(kept)).map(() => ownEntry(image))]
}

/**
 * Dagger describes a layer by the state of its cache, in words that change. Ours change when the engine is given another
 * time than the image's own, so a test can see that a release replaces them, and every other image stays reproducible.
 */
function ownEntry(image: Image): HistoryEntry {
  const created = createdAt(image)
  if (!process.env.SOURCE_DATE_EPOCH || created === timestamp()) return { created, created_by: "omniarch" }
  return { created, created_by: `snapshot of ${timestamp()}`, comment: "buildkit.exporter.image.v0" }
}

/** Each layer that has to travel with the image, once, with its file by digest. */
export async function layerFiles({ variants }: Encoded): Promise<Map<string, string>> {
  const blobs = variants.flatMap(({ layers }) => layers).filter(({ descriptor }) => !isForeign(descriptor))
  return new Map(await Promise.all(blobs.map(async (blob) => [blob.descriptor.digest, await blob.file()] as const)))
}
