import { oneOf } from "../model/errors.js"
import type { PlatformImage } from "../model/values.js"

export interface Published extends PrintedRelease {
  project: string
  /** Empty after a dry run, and if the engine pushed alone. */
  images: PlatformImage[]
}

/** One project's release, as --format=json gives it. After a dry run there is no digest, and the tags are those that would move. */
export interface PrintedRelease {
  ref: string
  digest: string
  /** Full references, repository by repository, each one's exact tag first. */
  tags: string[]
  platforms: string[]
  warnings: string[]
  /** Full references of the floating tags that stayed on a newer release. */
  kept: string[]
}

/** `repository` names an image that has no tag. */
export function publishedAs(release: Omit<PrintedRelease, "ref">, repository?: string): PrintedRelease {
  const { digest, tags, platforms, warnings, kept } = release
  return { ref: `${tags[0] ?? repository}${digest && `@${digest}`}`, digest, tags, platforms, warnings, kept }
}

export function parseFormat(format: string): "text" | "json" {
  return oneOf("format", format, ["text", "json"])
}

/** A line for each repository. A dry run has no digest to pin, so its text lists every tag. */
export function renderPublished(release: PrintedRelease, format: string): string {
  const { digest, tags, kept } = release
  const json = parseFormat(format) === "json"
  if (tags.length === 0) return json ? JSON.stringify(publishedAs(release, release.ref.split("@")[0])) : release.ref
  if (!json && !digest) return tags.join("\n")
  const nameOf = (reference: string) => reference.slice(0, reference.lastIndexOf(":"))
  return [...new Set(tags.map(nameOf))]
    .map((name) => (reference: string) => nameOf(reference) === name)
    .map((isOwn) => publishedAs({ ...release, tags: tags.filter(isOwn), kept: kept.filter(isOwn) }))
    .map((published) => (json ? JSON.stringify(published) : published.ref))
    .join("\n")
}
