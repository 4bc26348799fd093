// Which tags a ref name and the caller's flags stand for. Nothing here reads a registry.

import { createHash } from "node:crypto"
import { InputError, printable, quoted } from "../model/errors.js"
import type { Destination } from "../model/image-set.js"
import { parseTarget, slugOf } from "../model/platforms.js"
import { stampOf } from "../model/stamp.js"
import { isTag, TAG_LENGTH, TAG_RULE } from "../registry/reference.js"
import { numbersOf, releaseOf, versionAfter, whyNoRelease } from "./versions.js"

export interface Tag {
  name: string
  /** Pushed only after every exact tag is in place. */
  floating: boolean
  /**
   * What must be true of the image that the tag points to now.
   * `newest`: it is no newer release than this one, or the tag stays.
   * `unreleased`: it is no other release, or nothing is pushed.
   */
  guard?: "newest" | "unreleased"
  /** For a `newest` tag, the numbers that its releases start with: 1 and 2 for v1.2, and none for `latest`. */
  line?: bigint[]
  /** A `version` should never move to another image. A `ref` is one that two branches could both give, such as feature-x. */
  names?: "version" | "ref"
  /** For a rebase: it moves only if it still points to this digest. */
  from?: string
  /** For a tag on one platform's own image: that platform, and the whole image's tag that it goes with. */
  part?: { platform: string; of: string }
}

export interface TagRequest extends Pick<Destination, "tagSuffix" | "tagV"> {
  refName?: string
  /** The version in a git tag that names the project, as `api/v1.2.3` does. */
  version?: string
  tagPrefix?: string
  /** The tags written in the image's name. They are used as they stand. */
  written: string[]
  /** From --tag. */
  added: string[]
  floatingTags: boolean
  /** The platforms that get tags of their own. */
  platforms: string[]
}

const LATEST = "latest"
const FLOATING = /^(latest|v?\d+(\.\d+)?)$/
const HASH_LENGTH = 8

/** In the order of pushing. The first names the release. */
export function tagsFor(request: TagRequest): Tag[] {
  const { refName, tagPrefix, tagSuffix, tagV, written, added, floatingTags, platforms } = request
  if (tagPrefix !== undefined) requireTag("tagPrefix", tagPrefix)
  if (tagSuffix !== undefined) requireTag("tagSuffix", tagSuffix)
  for (const tag of added) requireTag("--tag", tag)
  const needsDefault = written.length === 0 && (floatingTags || added.length === 0)
  const own = refName ? refTags(refName, request) : needsDefault ? [{ name: LATEST, floating: true }] : []
  const wanted: Tag[] = [
    ...written.map(givenTag),
    ...[...own.flatMap((tag) => spellings(tag, tagV)), ...added.map(givenTag)].map((tag) => ({
      ...tag,
      name: affixed(tag.name, request),
    })),
  ]
  // A tag that the caller names outright is theirs to move, so it replaces a guarded one.
  const named = new Set(wanted.filter(({ guard }) => !guard).map(({ name }) => name))
  const whole = firstOfEach(wanted.filter(({ name, guard }) => !guard || !named.has(name)))
  const parts = whole.flatMap((tag) =>
    platforms.map((platform) => ({
      ...tag,
      name: fitted(tag.name, `-${slugOf(parseTarget(platform))}`),
      part: { platform, of: tag.name },
    })),
  )
  const clash = parts.find((part) => whole.some(({ name }) => name === part.name))
  if (clash) {
    throw new InputError(
      `The tag ${clash.name} would name both the whole image and its ${clash.part.platform} part. Drop it, or --platform-tags.`,
    )
  }
  return [...whole, ...parts].sort((a, b) => Number(a.floating) - Number(b.floating))
}

/** `latest` is the prefix or the suffix alone, as in `alpine`. */
export function affixed(tag: string, { tagPrefix, tagSuffix }: Pick<Destination, "tagPrefix" | "tagSuffix">): string {
  if (tag === LATEST) return fitted([tagPrefix, tagSuffix].filter(Boolean).join("-") || LATEST)
  return fitted(tagPrefix ? `${tagPrefix}-${tag}` : tag, tagSuffix && `-${tagSuffix}`)
}

function spellings(tag: Tag, tagV: Destination["tagV"] = "keep"): Tag[] {
  const bare = (tag.names === "version" || tag.line) && /^v?(\d.*)/.exec(tag.name)?.[1]
  if (!bare || tagV === "keep") return [tag]
  return (tagV === "drop" ? [bare] : [tag.name, bare, `v${bare}`]).map((name) => ({ ...tag, name }))
}

function givenTag(name: string): Tag {
  const floating = FLOATING.test(name)
  return { name, floating, ...(!floating && numbersOf(name) && { names: "version" }) }
}

/** A sentence for a git tag that moves no floating tag. A branch is not expected to move any. */
export function whyNoFloatingTags(request: Pick<TagRequest, "refName" | "version" | "tagPrefix">): string | undefined {
  const { refName = "" } = request
  const name = nameOf(refName, request)
  const isTag = refName.startsWith("refs/tags/") || (!refName.startsWith("refs/") && /\d\.\d/.test(refName))
  if (!isTag || releaseOf(name)) return undefined
  return printable(`${quoted(stampOf(refName, undefined).version ?? "")} moves no floating tag: ${whyNoRelease(name)}`)
}

/** A repository of many tools has git tags such as `helm-v3.6.2` or `helm/v3.6.2`. */
function nameOf(refName: string, { version, tagPrefix }: Pick<TagRequest, "version" | "tagPrefix">): string {
  const name = stampOf(refName, undefined).version ?? refName
  return version ?? versionAfter(name, [tagPrefix]) ?? name
}

function refTags(refName: string, request: TagRequest): Tag[] {
  const name = nameOf(refName, request)
  // Deployments may name the image by its whole git tag, as in api-v1.2.3, so that is pushed too.
  const isVersion = !refName.startsWith("refs/heads/") && numbersOf(name)
  const names = isVersion ? "version" : legalTag(name).includes("-") ? "ref" : undefined
  const whole: Tag = { name: legalTag(nameOf(refName, { tagPrefix: request.tagPrefix })), floating: false, names }
  const also = request.version ? [whole] : []
  const release = refName.startsWith("refs/heads/") ? undefined : releaseOf(name)
  if (!release) {
    const tag = legalTag(name)
    // A branch called `v1.2` or `latest` must not take that tag from a release.
    const guard = FLOATING.test(tag) || releaseOf(tag) ? "unreleased" : undefined
    return [{ name: tag, floating: false, guard, names }, ...also]
  }
  const [major = "", minor] = name.split(".")
  // Versions before 1.0 promise nothing across minor versions.
  const lines = [`${major}.${minor}`, ...(release[0] ? [major] : []), LATEST].filter((tag) => tag !== name)
  const floating = (request.floatingTags ? lines : []).map(
    (tag): Tag => ({
      name: tag,
      floating: true,
      guard: "newest",
      line: tag === LATEST ? [] : release.slice(0, tag.split(".").length),
    }),
  )
  // The tag v1.16 also floats for v1.16.1, and must not be taken back from that.
  return [
    { name, floating: false, guard: release.length === 2 ? "unreleased" : undefined, names },
    ...also,
    ...floating,
  ]
}

/** Where letters are lost, a hash keeps different names apart. */
export function legalTag(name: string): string {
  const legal = name.replace(/[^\w.-]+/g, "-").replace(/^[.-]+/, "")
  if (legal && !/[^ -~]/.test(name)) return legal
  return `${legal}${legal && !legal.endsWith("-") ? "-" : ""}${hashOf(name)}`
}

function fitted(tag: string, suffix = ""): string {
  const room = TAG_LENGTH - suffix.length
  return (tag.length <= room ? tag : `${tag.slice(0, room - HASH_LENGTH - 1)}-${hashOf(tag)}`) + suffix
}

function hashOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, HASH_LENGTH)
}

function firstOfEach(tags: Tag[]): Tag[] {
  return tags.filter(({ name }, index) => tags.findIndex((other) => other.name === name) === index)
}

function requireTag(source: string, tag: string): void {
  if (!isTag(tag)) throw new InputError(`${source} ${quoted(tag)} is not a legal tag. ${TAG_RULE}`)
}
