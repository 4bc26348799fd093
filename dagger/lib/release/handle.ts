// What a release needs of a repository. client-handle.ts is the usual way, and engine-handle.ts the one without a login.
import type { ImageSet } from "../model/image-set.js"
import type { PlatformImage } from "../model/values.js"
import type { PushedImage } from "../registry/pushed.js"
import type { Encoding } from "./encoding.js"
import type { Repository } from "./repositories.js"
import type { Tag } from "./tags.js"

export interface RegistryHandle {
  /** Undefined if the tag does not exist. It asks the registry each time. */
  digestAt(tag: string): Promise<string | undefined>
  /** The version label of an image that is there. */
  versionOf(digest: string): Promise<string | undefined>
  /** Empty where they cannot be listed. */
  listTags(): Promise<string[]>
  /** Sets no tag. */
  push(set: ImageSet, encoding: Encoding): Promise<StoredImage>
  /** Points a tag to another image that is there. Only the client can. */
  retag?(tag: string, digest: string): Promise<void>
}

/** An image that a repository holds whole. */
export interface StoredImage {
  digest: string
  /** Empty if the engine pushed alone, since it does not tell. */
  parts: PlatformImage[]
  /** What signatures are attached to. Only the client can. */
  attachable?: PushedImage
  setTag(tag: Tag): Promise<void>
}

/** What preflight makes of a planned repository. */
export interface OpenRepository extends Repository {
  handle: RegistryHandle
  /** Its tags before the build, which shows later what other releases have added since. */
  earlierTags: string[]
}

/** What the push makes of that. */
export interface FilledRepository extends OpenRepository {
  image: StoredImage
}

/** The digest that a tag is to get. Undefined for a platform's own image that the engine pushed alone. */
export function targetOf({ digest, parts }: StoredImage, { part }: Tag): string | undefined {
  return part ? parts.find(({ platform }) => platform === part.platform)?.digest : digest
}
