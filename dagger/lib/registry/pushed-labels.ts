import { type Descriptor, MEDIA_TYPES, parseConfiguration, parseManifest } from "./documents.js"
import type { RepositoryClient } from "./repository.js"

const IMAGE_CONFIGS: string[] = [MEDIA_TYPES.ociConfig, MEDIA_TYPES.dockerConfig]

/** buildx lists its attestations in the index, under the platform unknown/unknown. */
export function isImageEntry({ platform, artifactType }: Descriptor): boolean {
  return platform ? platform.os !== "unknown" : !artifactType
}

/** A label of a pushed image. An annotation of that name, where there is one, saves reading a configuration. */
export async function labelOf(repository: RepositoryClient, digest: string, name: string): Promise<string | undefined> {
  const { annotations, manifests, config } = parseManifest(await repository.requireManifest(digest))
  if (annotations?.[name]) return String(annotations[name])
  const entry = manifests?.find(isImageEntry)
  if (entry) return labelOf(repository, entry.digest, name)
  if (!config || !IMAGE_CONFIGS.includes(config.mediaType)) return undefined
  const label = parseConfiguration(await repository.getBlob(config)).config?.Labels?.[name]
  return label ? String(label) : undefined
}
