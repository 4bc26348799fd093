// What the rest of the engine knows of images.
import type { Descriptor, PlatformFields as Platform } from "../../../dagger/lib/registry/documents.js"

export type { Descriptor, Platform }

/** The `config` object of an image's configuration. Keys that are not named here are kept as they came. */
export interface RuntimeConfig {
  User?: string
  ExposedPorts?: Record<string, object>
  Env?: string[]
  Entrypoint?: string[]
  Cmd?: string[]
  Volumes?: Record<string, object>
  WorkingDir?: string
  Labels?: Record<string, string>
  StopSignal?: string
  Healthcheck?: {
    Test?: string[]
    Interval?: number
    Timeout?: number
    StartPeriod?: number
    StartInterval?: number
    Retries?: number
  }
  [other: string]: unknown
}

export interface HistoryEntry {
  created?: string
  created_by?: string
  author?: string
  comment?: string
  empty_layer?: boolean
}

/** A layer as it travels: a tar file, usually compressed. */
export interface LayerBlob {
  descriptor: Descriptor
  /** The digest of the uncompressed tar. */
  diffId: string
  /** Downloads lazily. The file has been checked against the digest. */
  file(): Promise<string>
  /** The uncompressed tar, where it can be had without decompressing the file. */
  tar?(): AsyncIterable<Buffer>
}

export interface Layer {
  /** Equal keys mean equal content. */
  key: string
  /** The layer as a folder in overlayfs form. Downloads and unpacks lazily. */
  path(): Promise<string>
  /** The blob that it came from, which is pushed again byte for byte. */
  origin?: LayerBlob
}

export interface Image {
  platform: Platform
  config: RuntimeConfig
  layers: Layer[]
  /** That of the image it started from. Writing an image drops what no longer applies, and adds the new layers. */
  history?: { diffIds: string[]; entries: HistoryEntry[] }
  annotations: Record<string, string>
}

export type Compression = "gzip" | "zstd" | "uncompressed"

export interface Format {
  mediaTypes: "oci" | "docker"
  /** Without it, new layers are gzip and the others stay as they are. */
  compression?: Compression
}

export interface Credential {
  host: string
  username: string
  password: string
}

export interface Access {
  /** Stands for the container that `from` starts from. */
  asker?: string
  /** The last one for a host counts. */
  credentials: Credential[]
  /** `127.0.0.1:port` of a started registry service, which gets the traffic for the address's host. */
  via?: string
}

export interface DockerfileBuild {
  /** A folder that is only read. */
  contextPath(): Promise<string>
  contextKey: string
  /** Relative to the context. */
  dockerfile: string
  text: string
  /** The time of the files that it adds, in seconds. */
  date: number
  /** The folder that OMNIARCH_LAYER_CACHE names. */
  layerCache?: string
  platform: Platform
  buildArgs: { name: string; value: string }[]
  target?: string
  secrets: { id: string; value: Buffer }[]
  /** For the images that the Dockerfile names. */
  access: Access
}

export interface Lifetime {
  signal: AbortSignal
  /** The engine waits for this before it ends. */
  track(work: Promise<unknown>): unknown
}

export interface Log {
  /** Always shown. */
  notice(line: string): void
  /** Present only when the user asked to see steps and their output. */
  verbose?(line: string): void
}
