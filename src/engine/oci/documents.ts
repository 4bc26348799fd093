// Reads the JSON documents of an image that was made elsewhere.
import { jsonIn } from "../../../dagger/lib/registry/documents.js"
import { DIGEST } from "./digests.js"
import { MEDIA_TYPES } from "./media-types.js"
import { normalisePlatform } from "./platform.js"
import type { Descriptor, HistoryEntry, Image, Layer, LayerBlob, Platform, RuntimeConfig } from "./types.js"

/** Registries take manifests of up to 4 MiB, and skopeo reads no larger configuration. */
export const DOCUMENT_LIMIT = 4 * 1024 * 1024

export interface Index {
  manifests: Descriptor[]
}

export interface Manifest {
  config: Descriptor
  layers: Descriptor[]
}

export interface Configuration extends Partial<Platform> {
  config?: RuntimeConfig
  rootfs?: { type?: string; diff_ids?: string[] }
  history?: HistoryEntry[]
}

export type MakeLayer = (blob: LayerBlob, os: string, position: number) => Layer

export function parseJson<Document>(bytes: Buffer, what: string): Document {
  const value = jsonIn<Document>(bytes)
  if (!value) throw new Error(`${what} is not a JSON document.`)
  return value
}

/** Digests become file names, so none is taken on trust. */
function checkDescriptors(descriptors: unknown, what: string): void {
  const isSound = (one?: Descriptor) => DIGEST.test(String(one?.digest)) && Number.isSafeInteger(one?.size)
  if (!Array.isArray(descriptors) || !descriptors.every(isSound)) {
    throw new Error(`${what} is malformed: each thing it lists needs a size and a sha256 digest.`)
  }
}

function isImageOrIndex(entry?: Descriptor): boolean {
  const type = entry?.mediaType
  return !type || Object.values(MEDIA_TYPES).some(({ index, manifest }) => type === index || type === manifest)
}

export function parseManifest(bytes: Buffer, what: string): Index | Manifest {
  const {
    schemaVersion,
    manifests,
    config,
    layers = [],
  } = parseJson<Partial<Index & Manifest> & { schemaVersion?: number }>(bytes, what)
  if (schemaVersion !== 2)
    throw new Error(`${what} has schema version ${schemaVersion}, and only version 2 can be read.`)
  if (!config) {
    // An index may list things of other types, which a reader has to pass over.
    const known = Array.isArray(manifests) ? manifests.filter(isImageOrIndex) : manifests
    checkDescriptors(known, what)
    return { manifests: known ?? [] }
  }
  checkDescriptors([config], what)
  checkDescriptors(layers, what)
  if (config.mediaType !== MEDIA_TYPES.oci.config && config.mediaType !== MEDIA_TYPES.docker.config) {
    throw new Error(
      `${what} is no container image: its configuration has the type ${JSON.stringify(config.mediaType)}.`,
    )
  }
  return { config, layers }
}

/** `wanted` is the platform of an image that names none. */
export function imageOf(
  { config = {}, rootfs, history = [], ...stated }: Configuration,
  blobs: Omit<LayerBlob, "diffId">[],
  wanted: Platform,
  makeLayer: MakeLayer,
): Image {
  const { os, architecture, variant, "os.version": version, "os.features": features } = stated
  const platform =
    os && architecture
      ? normalisePlatform({ os, architecture, variant, "os.version": version, "os.features": features })
      : wanted
  if (blobs.length > 0 && rootfs?.type !== "layers") {
    throw new Error(`The image is malformed: its rootfs.type is ${JSON.stringify(rootfs?.type)}, not "layers".`)
  }
  const diffIds = rootfs?.diff_ids ?? []
  if (diffIds.length !== blobs.length || !diffIds.every((diffId) => DIGEST.test(diffId))) {
    throw new Error(
      `The image is malformed: its configuration does not list a digest for each of its ${blobs.length} layers.`,
    )
  }
  const layers = blobs.map((blob, index) =>
    makeLayer({ ...blob, diffId: diffIds[index] as string }, platform.os, index),
  )
  return { platform, config, layers, history: { diffIds, entries: history }, annotations: {} }
}
