// An image that is already pushed, as `promote` and `merge` find it.
import pMap from "p-map"
import { messageOf } from "../model/errors.js"
import { findTarget } from "../model/platforms.js"
import { type Descriptor, type Document, parseManifest, platformText } from "./documents.js"
import { addressText } from "./engine-registry.js"
import { hasFault, RegistryError } from "./faults.js"
import { isImageEntry } from "./pushed-labels.js"
import type { Reference } from "./reference.js"
import type { RepositoryClient } from "./repository.js"

/** One platform's image. Where no index says its platform, only its configuration does. */
export interface Entry {
  descriptor: Descriptor
  platform?: string
}

/** One request. All that follows is read by digest, so it does not matter if the tag moves meanwhile. */
export async function readRoot(repository: RepositoryClient, { tag = "latest", digest }: Reference): Promise<Document> {
  const root = await repository.getManifest(digest ?? tag)
  if (!root) throw new RegistryError("missing", "not found")
  const { manifests, config } = parseManifest(root)
  if (manifests || config) return root
  throw new RegistryError(
    "other",
    `it has the type ${JSON.stringify(root.descriptor.mediaType)}, which is no image or index.`,
  )
}

/** The images in an index, with their platforms in our spelling where we know them. */
export async function entriesOf(repository: RepositoryClient, root: Document): Promise<Entry[]> {
  const { manifests } = parseManifest(root)
  if (!manifests) return [{ descriptor: root.descriptor }]
  const expand = async (descriptor: Descriptor): Promise<Entry[]> => {
    if (/index|list/.test(descriptor.mediaType))
      return entriesOf(repository, await repository.requireManifest(descriptor.digest))
    const listed = descriptor.platform && platformText(descriptor.platform)
    return [{ descriptor, platform: listed && spelt(listed) }]
  }
  return (await pMap(manifests.filter(isImageEntry), expand, { concurrency: 1 })).flat()
}

export function spelt(platform: string): string {
  return findTarget(platform)?.platform ?? platform
}

export function naming<Result>(reference: Reference, work: Promise<Result>): Promise<Result> {
  const source = addressText(reference)
  return work.catch((error) => {
    if (hasFault(error, "missing"))
      throw new Error(`There is no image ${source}. Check its name, and that it was pushed.`, { cause: error })
    throw error instanceof RegistryError ? new Error(`Could not read ${source}: ${messageOf(error)}`) : error
  })
}
