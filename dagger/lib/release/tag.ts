// Sets tags in an order that leaves each on a whole image, whenever it stops.
import { messageOf, printable } from "../model/errors.js"
import { note } from "../model/progress.js"
import { warn, warningsSoFar } from "../model/warnings.js"
import { hasFault, isDenial } from "../registry/faults.js"
import { immutableTagAdvice } from "./advice.js"
import { holderOf, judge, newerReleases, readTag, readTagIfAllowed } from "./guard.js"
import { type FilledRepository, type OpenRepository, type StoredImage, targetOf } from "./handle.js"
import { type Published, publishedAs } from "./published.js"
import { inEachRepository, showStage } from "./push.js"
import { referencesOf } from "./repositories.js"
import type { Tag } from "./tags.js"

/** By full reference: whether the tag is set, or stays on a newer release. */
type Outcomes = Map<string, "set" | "kept">

/** No floating tag moves until every exact one is set everywhere. Returns a release for each project. */
export async function tag(repositories: FilledRepository[]): Promise<Published[]> {
  const outcomes: Outcomes = new Map()
  for (const floating of [false, true]) {
    const failures = await inEachRepository(repositories, async (repository) => {
      for (const one of repository.tags) if (one.floating === floating) await setTag(repository, one, outcomes)
    })
    if (failures.length > 0)
      throw new Error([...failures.map(messageOf), progressOf(repositories, outcomes, failures)].join("\n\n"))
  }
  // The release is whole by now, so a registry that stops answering does not fail it.
  const unread = await inEachRepository(repositories, (repository) => mendRaces(repository, outcomes))
  for (const error of unread) warn(`Could not check that no other release moved the same tags: ${messageOf(error)}`)
  showStage(repositories, "pushed")
  return releasesIn(repositories, outcomes)
}

/** What `tag` would do. */
export async function rehearse(repositories: OpenRepository[]): Promise<Published[]> {
  const outcomes: Outcomes = new Map()
  for (const repository of repositories) {
    for (const one of repository.tags) {
      const before =
        one.guard && (await readTag(repository.handle, one.name).catch((error) => takenAsFree(repository, error)))
      outcomes.set(referenceOf(repository, one), (await mayMove(repository, one, before, outcomes)) ? "set" : "kept")
    }
  }
  note("Dry run: nothing was pushed. These tags would move.")
  return releasesIn(repositories, outcomes)
}

/** Each tag is read just before it moves. */
async function setTag(repository: FilledRepository, one: Tag, outcomes: Outcomes): Promise<void> {
  const { handle, image } = repository
  const reference = referenceOf(repository, one)
  const unreadable = explained(`Could not read ${reference} to see whether it may move`)
  const before = await (one.guard || one.from ? readTag : readTagIfAllowed)(handle, one.name).catch(unreadable)
  const isSet = (digest?: string) => digest !== undefined && digest === targetOf(image, one)
  if (!isSet(before)) {
    if (!(await mayMove(repository, one, before, outcomes, unreadable))) return void outcomes.set(reference, "kept")
    await image.setTag(one).catch(async (cause) => {
      const isRefusal = hasFault(cause, "other", "forbidden", "unauthorized", "blocked")
      // A try whose answer was lost may have set the tag, which an immutable registry then refuses to set again.
      const now = isRefusal ? await readTag(handle, one.name).catch(() => before) : before
      if (isSet(now)) return
      const advice = isRefusal ? immutableTagAdvice(cause, one, Boolean(now)) : []
      throw new Error([`Could not push ${reference}: ${messageOf(cause)}`, ...advice].join("\n"), { cause })
    })
  }
  outcomes.set(reference, "set")
}

/** It tells the user of a tag that stays. */
async function mayMove(
  repository: OpenRepository,
  one: Tag,
  digest: string | undefined,
  outcomes: Outcomes,
  unreadable?: (error: unknown) => never,
): Promise<boolean> {
  if (one.from && digest && digest !== one.from) {
    note(`${referenceOf(repository, one)} stays, since it does not point to the image that was rebased.`)
    return false
  }
  // `latest-arm64` stays when `latest` does, even if the newer release had no platform tags.
  if (one.part && outcomes.get(`${repository.name}:${one.part.of}`) === "kept") return false
  const holder = one.guard && (await holderOf(repository, repository.handle, one, digest).catch(unreadable))
  const { action, remark } = judge(one, holder, repository.subject.destination)
  const sentence = printable(`${referenceOf(repository, one)} ${remark}`)
  if (action === "refuse") throw new Error(sentence)
  if (remark) (action === "keep" ? note : warn)(sentence)
  return action === "push"
}

/**
 * A registry cannot compare and set a tag in one step, so our write may have landed on that of a newer release. That one
 * set its own version's tag first, so it shows among the tags that are new since preflight.
 */
async function mendRaces(repository: FilledRepository, outcomes: Outcomes): Promise<void> {
  const { handle, image, tags, earlierTags, subject } = repository
  const moved = tags.filter((one) => one.line && outcomes.get(referenceOf(repository, one)) === "set")
  const known = new Set(earlierTags)
  const added = moved.length > 0 ? (await handle.listTags()).filter((name) => !known.has(name)) : []
  for (const one of moved) {
    const [rival] = newerReleases(added, one, subject.destination)
    const theirs = rival && (await handle.digestAt(one.part ? rival + one.name.slice(one.part.of.length) : rival))
    if (!theirs || !handle.retag) continue
    if ((await handle.digestAt(one.name)) === targetOf(image, one)) await handle.retag(one.name, theirs)
    outcomes.set(referenceOf(repository, one), "kept")
    warn(`${referenceOf(repository, one)} goes to ${rival}, a newer release that was published at the same time.`)
  }
}

function releasesIn(repositories: (OpenRepository & { image?: StoredImage })[], outcomes: Outcomes): Published[] {
  return [...new Set(repositories.map(({ subject }) => subject))].map((subject) => {
    const own = repositories.filter((repository) => repository.subject === subject)
    const having = (outcome: string) =>
      own.flatMap(referencesOf).filter((reference) => outcomes.get(reference) === outcome)
    const { digest = "", parts: images = [] } = own[0]?.image ?? {}
    const release = {
      digest,
      tags: having("set"),
      platforms: subject.platforms,
      warnings: warningsSoFar(),
      kept: having("kept"),
    }
    return { ...publishedAs(release, own[0]?.name), project: subject.project, images }
  })
}

function takenAsFree({ name }: OpenRepository, error: unknown): undefined {
  if (!isDenial(error)) throw error
  warn(`${name} may not be read, so its tags are taken to be free, as in a new repository.`)
  return undefined
}

const referenceOf = ({ name }: OpenRepository, one: Tag) => `${name}:${one.name}`

const explained = (opening: string) => (cause: unknown) => {
  throw new Error(`${opening}: ${messageOf(cause)}`, { cause })
}

function progressOf(repositories: OpenRepository[], outcomes: Outcomes, failures: Error[]): string {
  const listed = (outcome?: string) =>
    repositories.flatMap(referencesOf).flatMap((one) => (outcomes.get(one) === outcome ? `  ${one}` : []))
  if (listed("set").length === 0) return "No tag was pushed."
  const mayPass = failures.every(({ cause }) => hasFault(cause, "passing", "unreachable"))
  const advice = mayPass
    ? "Run the same command again to finish the release."
    : "A rerun skips the tags that are pushed."
  return ["Already pushed:", ...listed("set"), "Not pushed:", ...listed(undefined), advice].join("\n")
}
