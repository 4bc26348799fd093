// What `promote` needs to know of the image that it copies.

import pMap from "p-map"
import { VERSION_LABEL } from "../image/labels.js"
import { InputError, printable, quoted } from "../model/errors.js"
import type { Destination } from "../model/image-set.js"
import { stampOf, UNVERSIONED } from "../model/stamp.js"
import { warn } from "../model/warnings.js"
import { Copier } from "../registry/copy.js"
import { parseConfiguration, parseManifest, platformText } from "../registry/documents.js"
import { addressText } from "../registry/engine-registry.js"
import { obstacleIn, refusal } from "../registry/obstacle.js"
import { labelOf } from "../registry/pushed-labels.js"
import type { Reference } from "../registry/reference.js"
import type { RepositoryClient } from "../registry/repository.js"
import { type Entry, entriesOf, naming, readRoot, spelt } from "../registry/source-image.js"
import { storedImage } from "./client-handle.js"
import type { StoredImage } from "./handle.js"
import type { Manifests } from "./image-documents.js"
import { releaseOf } from "./versions.js"

export interface SourceImage extends Manifests {
  reference: Reference
  repository: RepositoryClient
  version?: string
}

const PARALLEL_READS = 4

export function readSourceImage(repository: RepositoryClient, reference: Reference): Promise<SourceImage> {
  const partOf = async ({ descriptor, platform }: Entry) => {
    const manifest = await repository.requireManifest(descriptor.digest)
    const { config } = parseManifest(manifest)
    if (platform || !config || !/image/.test(config.mediaType)) return platform ? [{ platform, manifest }] : []
    return [{ platform: spelt(platformText(parseConfiguration(await repository.getBlob(config)))), manifest }]
  }
  const read = async () => {
    const root = await readRoot(repository, reference)
    const parts = (await pMap(await entriesOf(repository, root), partOf, { concurrency: PARALLEL_READS })).flat()
    const version = await labelOf(repository, root.descriptor.digest, VERSION_LABEL)
    return { reference, repository, root, parts, version: version === UNVERSIONED ? undefined : version }
  }
  return naming(
    reference,
    read().catch(async (error) => {
      const obstacle = await obstacleIn(error, repository)
      throw obstacle ? refusal(`reading ${addressText(reference)}`, obstacle) : error
    }),
  )
}

/** Copies it unchanged, with all that is attached to it. */
export async function copyImage(source: SourceImage, client: RepositoryClient): Promise<StoredImage> {
  const copier = new Copier(source.repository, client)
  await copier.copy(source.root.descriptor.digest)
  await copier.copyAttachments()
  return storedImage(client, source)
}

/** The image's own version gives the tags, because the guard will read that same version from it later. */
export function promotedDestination(source: SourceImage, given: Destination, hasOwnTags: boolean): Destination {
  const { version, reference } = source
  const asked = given.version ?? stampOf(given.refName, undefined).version
  const address = addressText(reference)
  if (asked === version && asked) return given
  if (asked && !releaseOf(version, given.tagPrefix)) {
    const label = version ? `is labelled ${quoted(version)}` : "has no version label"
    warn(printable(`${address} ${label}, and keeps that although its tags say ${asked}.`))
    return given
  }
  if (asked) warn(printable(`--ref-name is not used: ${address} is the release ${version}. Add --tag for more tags.`))
  const refName = version ?? (hasOwnTags ? undefined : (reference.tag ?? (reference.digest ? undefined : "latest")))
  if (refName || hasOwnTags) return { ...given, refName, version: undefined }
  throw new InputError(`${address} has no version label. Give its version as --ref-name, or a tag in --image.`)
}
