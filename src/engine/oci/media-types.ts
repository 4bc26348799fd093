import { MEDIA_TYPES as DOCUMENTS } from "../../../dagger/lib/registry/documents.js"
import type { Compression, Descriptor, Format } from "./types.js"

export const MEDIA_TYPES = {
  oci: {
    index: DOCUMENTS.ociIndex,
    manifest: DOCUMENTS.ociManifest,
    config: DOCUMENTS.ociConfig,
    layer: "application/vnd.oci.image.layer.v1.tar",
    foreignLayer: "application/vnd.oci.image.layer.nondistributable.v1.tar",
    separator: "+",
  },
  docker: {
    index: DOCUMENTS.dockerIndex,
    manifest: DOCUMENTS.dockerManifest,
    config: DOCUMENTS.dockerConfig,
    layer: "application/vnd.docker.image.rootfs.diff.tar",
    foreignLayer: "application/vnd.docker.image.rootfs.foreign.diff.tar",
    separator: ".",
  },
}

const LAYER = /^application\/vnd\.(?:oci\.image\.layer|docker\.image\.rootfs)\.[\w.]*?tar(?:[+.](gzip|zstd))?$/

export function layerType(family: Format["mediaTypes"], compression: Compression, isForeign = false): string {
  const { layer, foreignLayer, separator } = MEDIA_TYPES[family]
  return (isForeign ? foreignLayer : layer) + (compression === "uncompressed" ? "" : separator + compression)
}

export function compressionOf({ mediaType, digest }: Descriptor): Compression {
  const match = LAYER.exec(mediaType)
  if (!match) throw new Error(`${digest} is no image layer: its media type is ${JSON.stringify(mediaType)}.`)
  return (match[1] ?? "uncompressed") as Compression
}

/** Older Windows bases name layers that lie on Microsoft's servers, and in no registry. */
export function isForeign(descriptor: Descriptor): boolean {
  return Boolean(descriptor.urls?.length) && isRestricted(descriptor)
}

export function isRestricted({ mediaType }: Descriptor): boolean {
  return /\.(foreign|nondistributable)\./.test(mediaType)
}
