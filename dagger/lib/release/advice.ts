// What to do about a registry's refusal. Registries agree on neither the status nor the words, so the place decides.
import { messageOf } from "../model/errors.js"
import type { Encoding } from "../registry/engine-registry.js"
import { hasFault } from "../registry/faults.js"
import type { Tag } from "./tags.js"

const IMMUTABLE = /immutab|cannot be overwritten|does not allow updating|already exists/i
const REFUSED_TYPE = /\b415\b|media ?type|content.type|manifest[ _]invalid|manifest class|unsupported/i
const REFUSED_MANIFEST = /PUT (request to )?\S+\/manifests\/.*\b400\b|uploading manifest.*\b400\b/

export function encodingAdvice(error: unknown, { mediaTypes }: Encoding): string[] {
  return mediaTypes ? [] : mediaTypeAdvice(error, "add --media-types=docker")
}

export function mediaTypeAdvice(error: unknown, remedy: string): string[] {
  const text = messageOf(error).split("\n")[0] ?? ""
  const isRefusal = hasFault(error, "other", "forbidden") && (REFUSED_TYPE.test(text) || REFUSED_MANIFEST.test(text))
  return isRefusal && !IMMUTABLE.test(text) ? [`If this registry does not take OCI's media types, ${remedy}.`] : []
}

/** For a tag that the registry would not set. `isTaken` says that it is known to point to another image. */
export function immutableTagAdvice(error: unknown, tag: Tag, isTaken: boolean): string[] {
  const saysSo = IMMUTABLE.test(messageOf(error))
  if (!saysSo && !(isTaken && hasFault(error, "other", "forbidden"))) return []
  const opening = `${tag.name} points to another image, and the registry ${saysSo ? "does" : "may"} not let tags move.`
  if (tag.floating) {
    const instead = tag.guard ? "" : ", and name the image with --ref-name or a --tag of its own"
    return [`${opening} Release with --floating-tags=false${instead}.`]
  }
  return [
    `${opening} Release under a new tag. A rerun of a release builds the same image only with the same --source-date.`,
  ]
}
