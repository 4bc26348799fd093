// The guard: a floating tag never moves to an older release, and no tag is taken from another release unnoticed.
import { InputError, messageOf, printable, quoted } from "../model/errors.js"
import type { Destination } from "../model/image-set.js"
import { stampOf } from "../model/stamp.js"
import { warn } from "../model/warnings.js"
import { hasFault, isDenial } from "../registry/faults.js"
import { type FilledRepository, type RegistryHandle, targetOf } from "./handle.js"
import type { Repository } from "./repositories.js"
import { legalTag, type Tag } from "./tags.js"
import { isNewer, numbersOf, releaseOf } from "./versions.js"

/** The image that a tag points to now, with its version. Undefined if the tag does not exist. */
export type Holder = { version?: string } | undefined

export interface Verdict {
  /** `push` moves the tag, `keep` leaves it and lets the release go on, and `refuse` stops the release. */
  action: "push" | "keep" | "refuse"
  /** What the user should know, as the rest of a sentence that starts with the tag. */
  remark?: string
}

/** Stands for the digest of an image that the registry's policy keeps from being read. */
export const BLOCKED = "an image that the registry blocks"

const ownVersion = ({ version, refName }: Destination) => version ?? stampOf(refName, undefined).version

export function judge({ guard, name }: Tag, holder: Holder, destination: Destination): Verdict {
  if (!guard || !holder) return { action: "push" }
  const { refName, tagPrefix } = destination
  const own = ownVersion(destination)
  const isStable = Boolean(releaseOf(holder.version, tagPrefix))
  // A branch called `v1.2`, or the release v1.16, must not take its tag from another release such as v1.16.1.
  if (guard === "unreleased") {
    if (!isStable || holder.version === own) return { action: "push" }
    const isRelease = !refName?.startsWith("refs/heads/") && releaseOf(own, tagPrefix)
    // A rerun of v1.16 may find its tag on an image that was kept from v1.15.
    if (isRelease && isNewer(isRelease, releaseOf(holder.version, tagPrefix) ?? [])) return { action: "push" }
    const reason = isRelease ? "is another one" : "is not a release"
    const remedy = `Build from another ref, or write the tag in the image's name (…:${name}) to move it anyway.`
    return {
      action: "refuse",
      remark: `points to the release ${holder.version}, and ${quoted(refName ?? "")} ${reason}. ${remedy}`,
    }
  }
  // A release candidate that was promoted keeps its label, such as v1.0.0-rc.3.
  const [current, mine] = [numbersOf(holder.version, tagPrefix), releaseOf(own, tagPrefix)]
  if (current && mine && isNewer(current, mine)) {
    return { action: "keep", remark: `stays on ${holder.version}, which is newer than ${own}.` }
  }
  if (isStable) return { action: "push" }
  const label = holder.version ? `is labelled ${quoted(holder.version)}, no stable version` : "has no version label"
  return { action: "push", remark: `moves to ${own}: the image that it points to ${label}.` }
}

export function readTag(handle: RegistryHandle, tag: string): Promise<string | undefined> {
  return handle.digestAt(tag).catch((error) => (hasFault(error, "blocked") ? BLOCKED : Promise.reject(error)))
}

/** Quay and others deny reading a repository until something is in it, and a login may be allowed only to write. */
export function readTagIfAllowed(handle: RegistryHandle, tag: string): Promise<string | undefined> {
  return readTag(handle, tag).catch((error) => (isDenial(error) ? undefined : Promise.reject(error)))
}

/**
 * An image may be a newer release than its label says, as after `promote --ref-name` or --skip-unchanged.
 * That release's own tag on it shows this.
 */
export async function holderOf(
  { subject, earlierTags }: Repository & { earlierTags?: string[] },
  handle: RegistryHandle,
  tag: Tag,
  digest?: string,
): Promise<Holder> {
  if (!digest) return undefined
  const version = digest === BLOCKED ? undefined : await handle.versionOf(digest)
  const labelled = releaseOf(version, subject.destination.tagPrefix)
  if (!tag.line && labelled) return { version }
  if (labelled && isNewer(labelled, releaseOf(ownVersion(subject.destination), subject.destination.tagPrefix) ?? []))
    return { version }
  const names = labelled ? (earlierTags ?? []) : await handle.listTags()
  for (const release of newerReleases(names, tag, subject.destination)) {
    if ((await readTag(handle, tag.part ? release + tag.name.slice(tag.part.of.length) : release)) === digest)
      return { version: withoutSuffix(release, subject.destination) }
  }
  return { version }
}

/** Those of a repository's tags that name a newer release which the floating tag would follow, the newest first. */
export function newerReleases(names: string[], { line = [] }: Pick<Tag, "line">, destination: Destination): string[] {
  const { tagPrefix } = destination
  const own = releaseOf(ownVersion(destination), tagPrefix) ?? []
  return names
    .map((name) => ({ name, numbers: releaseIn(name, destination) ?? [] }))
    .filter(
      ({ numbers }) =>
        numbers.length >= own.length &&
        isNewer(numbers, own) &&
        line.every((number, place) => numbers[place] === number),
    )
    .sort((a, b) => (isNewer(a.numbers, b.numbers) ? -1 : 1))
    .map(({ name }) => name)
}

export const withoutSuffix = (name: string, { tagSuffix }: Destination) =>
  tagSuffix ? name.slice(0, -tagSuffix.length - 1) : name

/** The release that one of the repository's tags names, if it has this project's prefix and suffix. */
export function releaseIn(name: string, destination: Destination): bigint[] | undefined {
  const { tagPrefix, tagSuffix } = destination
  const isOwn = (!tagPrefix || name.startsWith(`${tagPrefix}-`)) && (!tagSuffix || name.endsWith(`-${tagSuffix}`))
  return isOwn ? releaseOf(withoutSuffix(name, destination), tagPrefix) : undefined
}

/** Stops a release that the guard would refuse, or whose tags cannot be read, before the build. */
export async function checkGuardedTags(repository: Repository, handle: RegistryHandle): Promise<void> {
  const check = async (tag: Tag) => {
    const reference = `${repository.name}:${tag.name}`
    const holder = await readTagIfAllowed(handle, tag.name)
      .then((digest) => (tag.guard === "unreleased" ? holderOf(repository, handle, tag, digest) : undefined))
      .catch((error) => {
        throw new Error(
          `Could not read ${reference} to see whether it may move. Nothing was pushed.\n${messageOf(error)}`,
        )
      })
    const { action, remark } = judge(tag, holder, repository.subject.destination)
    if (action === "refuse") throw new Error(`${printable(`${reference} ${remark}`)}\nNothing was pushed.`)
  }
  await Promise.all(repository.tags.filter(({ guard }) => guard).map(check))
}

/** Once the image's digest is known: would it take a version's tag from other code, or a branch's from another branch? */
export async function checkReplacements({ name, tags, subject, handle, image }: FilledRepository): Promise<void> {
  const own = ownVersion(subject.destination) ?? ""
  for (const tag of tags.filter(({ part, names }) => !part && names)) {
    const before = await readTagIfAllowed(handle, tag.name)
    if (!before || before === targetOf(image, tag)) continue
    const change = `${name}:${tag.name} is ${before} already, and this release is ${image.digest}.`
    if (tag.names === "version" && subject.destination.immutable) {
      throw new InputError(
        `${change}\n\`immutable\` keeps a version from being replaced, so no tag was set. Release under a new version.`,
      )
    }
    if (tag.names === "version") warn(`${change} The version is replaced. Set \`immutable: true\` to refuse that.`)
    const other = tag.names === "ref" && before !== BLOCKED && (await handle.versionOf(before).catch(() => undefined))
    if (other && other !== own && legalTag(other) === legalTag(own)) {
      warn(
        printable(
          `${name}:${tag.name} moves from ${quoted(other)} to ${quoted(own)}, since both refs give that tag. Rename one.`,
        ),
      )
    }
  }
}
