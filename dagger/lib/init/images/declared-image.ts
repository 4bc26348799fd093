// An image that another tool builds from this project, and how several mentions of one image become one.
import { flavourOf, isAside } from "../../builders/declared/dockerfile-names.js"
import { isKnown } from "../../builders/declared/values.js"
import { isHelperPath } from "../../builders/shared/helper-programs.js"
import { findTarget } from "../../model/platforms.js"
import { parseReference } from "../../registry/reference.js"

export interface DeclaredImage {
  /** The file that declares it. */
  origin: string
  /** False for a build that may be only a check or for development. */
  pushed: boolean
  /** True if it is made for a tag or a release, and not for each commit. */
  released?: boolean
  /** True for a push that is no release, such as a nightly one. */
  isTrial?: boolean
  /** What its job runs before it is built. */
  earlierSteps?: EarlierStep[]
  /** Why the stage is only a guess, if it is. */
  targetOrigin?: string
  /** Where the names come from, if another file has them. */
  referencesOrigin?: string
  dockerfile?: string
  context?: string
  target?: string
  args: Record<string, string>
  labels: Record<string, string>
  platforms: string[]
  /** Where the platforms come from, if another file names them. */
  platformsOrigin?: string
  /** Names with their tags, which hold our placeholders. */
  references: string[]
  /** The Go package, or the id of the GoReleaser build, whose program it holds. */
  program?: string
  /** For an image that ko makes. */
  ko?: { base?: string; user?: string }
}

export interface EarlierStep {
  words: string[]
  folder: string
}

export function declaredImage(origin: string, parts: Partial<DeclaredImage>): DeclaredImage {
  return { origin, pushed: true, args: {}, labels: {}, platforms: [], references: [], ...parts }
}

/** Items with commas or on lines of their own, as actions and flags take them. */
export const listItems = (text = "") => text.split(/[\s,]+/).filter(Boolean)

const PROCESSOR =
  /(linux[-_])?(amd64|x86_64|aarch64|arm64(v8)?|arm(32)?v\d|armhf|arm|i?386|ppc64le|s390x|riscv64)(?![a-z])/g
const PRERELEASE =
  /(^|[^a-z])(nightly|edge|canary|snapshot|unstable|preview|experimental|debug|dev|test(ing)?|pr|\w*action)([^a-z]|$)/i
const VERSION = /v?\{(version|bareVersion)\}/

/** The repositories, by their whole names. One whose name holds a secret or an input is not known. */
export function repositoriesOf({ references }: DeclaredImage): string[] {
  const names = references.map((reference) => reference.replace(/:[^/]*$/, "").toLowerCase())
  // A name with no owner is a local image's.
  const usable = names.filter(
    (name) => isKnown(name) && name.includes("/") && !/^(localhost|127\.|ko\.local|kind\.)/.test(name),
  )
  const released = usable.filter((name) => !PRERELEASE.test(name))
  return [...new Set((released.length > 0 ? released : usable).flatMap(wholeName))]
}

function wholeName(name: string): string[] {
  try {
    return [
      parseReference(name.replace(/^index\.docker\.io\//, "").replace(new RegExp(`-${PROCESSOR.source}$`), "")).name,
    ]
  } catch {
    return []
  }
}

/** What each of its tags has beside the version and the processor: "alpine" for `1.2.3-alpine-arm64`, else nothing. */
export function tagFlavours({ references }: DeclaredImage): string[] {
  const tags = references.map((reference) => /:([^/]*)$/.exec(reference)?.[1] ?? "").filter((tag) => VERSION.test(tag))
  const words = (tag: string) =>
    tag
      .replace(/v?\{\w+\}/g, "")
      .replace(PROCESSOR, "")
      .match(/[a-z][a-z\d.]*/gi) ?? []
  return [...new Set(tags.map((tag) => words(tag).join("-")))]
}

/** Each tag, without its repository. */
export const tagsOf = ({ references }: DeclaredImage) => [
  ...new Set(references.flatMap((reference) => /:([^/]*)$/.exec(reference)?.[1] ?? [])),
]

/** Whether its versions lose their v, which `tagV` says. Undefined if they stay as the git tag has them. */
export function tagVOf(image: DeclaredImage): "drop" | "both" | undefined {
  const versions = tagsOf(image).filter((tag) => VERSION.test(tag))
  const bare = versions.filter((tag) => /(?<!v)\{bareVersion\}/.test(tag))
  return bare.length === 0 ? undefined : bare.length < versions.length ? "both" : "drop"
}

/** Tags that no version gives, such as `edge`. Those of one processor only go into an index. */
export const otherTags = (image: DeclaredImage) =>
  tagsOf(image).filter((tag) => !VERSION.test(tag) && tag.replace(PROCESSOR, "") === tag)

/** Of several, the one that its Dockerfile is named for. */
export function tagFlavour(image: DeclaredImage): string | undefined {
  const flavours = tagFlavours(image)
  return flavours.find((flavour) => flavour === flavourOf(image.dockerfile ?? "")) ?? (flavours[0] || undefined)
}

const isVersioned = ({ references }: DeclaredImage) => references.some((reference) => VERSION.test(reference))

/** Each image once. A release's mention of it comes first, and others only fill in what that leaves open. */
export function distinctImages(mentions: DeclaredImage[]): DeclaredImage[] {
  const rank = (image: DeclaredImage) =>
    [!image.pushed, !image.released, !isVersioned(image)].reduce((sum, lacks) => 2 * sum + Number(lacks), 0)
  const ranked = mentions
    .filter(({ dockerfile = "", target = "" }) => !isAside(dockerfile) && !isAside(target))
    .filter((image) => !PRERELEASE.test(tagFlavour(image) ?? "") && !isHelperPath(image.program ?? ""))
    .sort((a, b) => rank(a) - rank(b))
  const images: DeclaredImage[] = []
  for (const mention of ranked) {
    const [first] = images
    const isPeer = !first || (first.origin === mention.origin && rank(first) === rank(mention))
    const same = images.find((image) => isSameImage(image, mention, isPeer))
    if (same) merge(same, mention)
    // Workflows may each release an image of their own. A Makefile's further images are rarely released.
    else if (!first || isPeer || (rank(first) === rank(mention) && mention.origin.includes("/workflows/"))) {
      images.push({ ...mention })
    }
  }
  return images
}

function isSameImage(a: DeclaredImage, b: DeclaredImage, comparesArguments: boolean): boolean {
  const isShared = repositoriesOf(a).some((name) => repositoriesOf(b).includes(name))
  if (isShared && isVersioned(a) && isVersioned(b) && a.origin === b.origin) {
    if (tagFlavour(a) !== tagFlavour(b)) return false
    // One image may have a Dockerfile or a target for each platform.
    if (!b.platforms.some((platform) => a.platforms.includes(platform)) && b.platforms.length > 0) return true
  }
  const fixed = ({ args }: DeclaredImage) =>
    JSON.stringify(Object.entries(args).filter(([name, value]) => isKnown(value) && !/ARCH|ARM|PLATFORM/.test(name)))
  const isSameBuild = a.dockerfile === b.dockerfile && a.target === b.target
  const isSameProgram = a.program === b.program || (!comparesArguments && !(a.program && b.program))
  const nameOf = (image: DeclaredImage) => `${repositoriesOf(image)[0]?.replace(/.*\//, "")}:${tagFlavour(image)}`
  const isSameName = repositoriesOf(a).length > 0 && nameOf(a) === nameOf(b)
  return isSameBuild && isSameProgram && (!comparesArguments || isSameName || fixed(a) === fixed(b))
}

function merge(image: DeclaredImage, mention: DeclaredImage): void {
  const isPart =
    image.origin === mention.origin && image.pushed === mention.pushed && isVersioned(image) === isVersioned(mention)
  if (image.platforms.length === 0) image.platformsOrigin = mention.origin
  if (isPart || image.platforms.length === 0) image.platforms = [...image.platforms, ...mention.platforms]
  if (isPart || (mention.pushed && repositoriesOf(image).length === 0)) {
    if (!isPart) image.referencesOrigin = mention.origin
    image.references = [...image.references, ...mention.references]
  }
  if (image.ko) image.ko = { base: image.ko.base ?? mention.ko?.base, user: image.ko.user }
}

/** Its Linux platforms in our spelling, and those that we cannot build. */
export function platformsOf(spellings: string[]): { platforms: string[]; unknown: string[] } {
  const given = [...new Set(spellings.filter(isKnown))]
  const platformOf = (spelling: string) => (spelling === "all" ? spelling : findTarget(spelling)?.platform)
  const isOurs = (spelling: string) => /^(linux\/|all$)/.test(platformOf(spelling) ?? "")
  return {
    platforms: [...new Set(given.filter(isOurs).flatMap((spelling) => platformOf(spelling) ?? []))],
    unknown: given.filter((spelling) => !isOurs(spelling)),
  }
}
