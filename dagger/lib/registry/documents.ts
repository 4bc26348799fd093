// The JSON documents that describe an image. A digest covers exact bytes, so a document keeps its own.
import { createHash } from "node:crypto"
import { RegistryError } from "./faults.js"
import { isDigest } from "./reference.js"

export const MEDIA_TYPES = {
  ociIndex: "application/vnd.oci.image.index.v1+json",
  ociManifest: "application/vnd.oci.image.manifest.v1+json",
  ociConfig: "application/vnd.oci.image.config.v1+json",
  dockerIndex: "application/vnd.docker.distribution.manifest.list.v2+json",
  dockerManifest: "application/vnd.docker.distribution.manifest.v2+json",
  dockerConfig: "application/vnd.docker.container.image.v1+json",
  empty: "application/vnd.oci.empty.v1+json",
} as const

export interface PlatformFields {
  os: string
  architecture: string
  variant?: string
  "os.version"?: string
  "os.features"?: string[]
}

export interface Descriptor {
  mediaType: string
  digest: string
  size: number
  artifactType?: string
  platform?: PlatformFields
  annotations?: Record<string, string>
  /** Where a layer is kept that no registry holds. */
  urls?: string[]
}

/** A manifest, an index or a small blob. */
export interface Document {
  descriptor: Descriptor
  bytes: Buffer
}

/** An index has `manifests`, and an image's manifest has `config` and `layers`. */
export interface Manifest {
  mediaType?: string
  artifactType?: string
  config?: Descriptor
  layers?: Descriptor[]
  manifests?: Descriptor[]
  subject?: Descriptor
  annotations?: Record<string, string>
}

export interface Configuration extends PlatformFields {
  created?: string
  config?: { Labels?: Record<string, string> }
  history?: { created?: string; comment?: string }[]
}

/** `like` is a digest whose algorithm is to be used. */
export function digestOf(bytes: Buffer, like = "sha256:"): string {
  const algorithm = like.slice(0, like.indexOf(":"))
  return `${algorithm}:${createHash(algorithm).update(bytes).digest("hex")}`
}

export function documentOf(mediaType: string, content: Buffer | object): Document {
  const bytes = Buffer.isBuffer(content) ? content : Buffer.from(JSON.stringify(content))
  return { descriptor: { mediaType, digest: digestOf(bytes), size: bytes.length }, bytes }
}

/** The fields of a JSON object, or undefined for anything else. */
export function jsonIn<Fields>(bytes: Buffer | string): Fields | undefined {
  try {
    // Go writes null for an empty list or map.
    const value = JSON.parse(bytes.toString(), (_, member) => member ?? undefined)
    return typeof value === "object" && !Array.isArray(value) ? value : undefined
  } catch {
    return undefined
  }
}

/** Digests become parts of addresses, so each is checked. */
export function parseManifest({ descriptor, bytes }: Document): Manifest {
  const manifest = jsonIn<Manifest>(bytes)
  const { manifests = [], layers = [], config, subject } = manifest ?? {}
  const isSound = (one?: Descriptor) => isDigest(String(one?.digest)) && Number.isSafeInteger(one?.size)
  const lists = [manifests, layers, config ? [config] : [], subject ? [subject] : []]
  if (manifest && lists.every((list) => Array.isArray(list) && list.every(isSound))) return manifest
  throw new RegistryError("other", `${descriptor.digest} is not a valid manifest or index.`)
}

export function parseConfiguration(bytes: Buffer): Configuration {
  const configuration = jsonIn<Configuration>(bytes)
  if (configuration) return configuration
  throw new RegistryError("other", `The image's configuration, ${digestOf(bytes)}, is not a JSON document.`)
}

export function platformText({ os, architecture, variant }: PlatformFields): string {
  return [os, architecture, variant].filter(Boolean).join("/")
}
