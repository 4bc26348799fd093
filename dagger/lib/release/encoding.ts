import { ImageLayerCompression, ImageMediaTypes } from "@dagger.io/dagger"
import { InputError, oneOf } from "../model/errors.js"
import type { Encoding } from "../registry/engine-registry.js"

export type { Encoding }

export function encodingOf(options: { mediaTypes: string; compression?: string }): Encoding {
  const docker = oneOf("--media-types", options.mediaTypes, ["oci", "docker"]) === "docker"
  const compression = options.compression ? oneOf("--compression", options.compression, ["gzip", "zstd"]) : undefined
  if (docker && compression === "zstd") {
    throw new InputError("Docker's media types have no zstd layers. Use --media-types=oci or --compression=gzip.")
  }
  // Docker's types also need a base's zstd layers turned to gzip. Layers that are gzip already stay as they are.
  const forced = compression ?? (docker ? "gzip" : undefined)
  return {
    mediaTypes: docker ? ImageMediaTypes.DockerMediaTypes : undefined,
    forcedCompression: forced && (forced === "zstd" ? ImageLayerCompression.Zstd : ImageLayerCompression.Gzip),
  }
}
