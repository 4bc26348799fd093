// What the tool that pushes an image says of it: its names, tags, platforms and labels.
import { posix } from "node:path"
import { flavourOf } from "../../builders/declared/dockerfile-names.js"
import { isKnown, UNKNOWN } from "../../builders/declared/values.js"
import { ALL_PLATFORMS } from "../../model/platforms.js"
import { isTelling } from "../identity.js"
import {
  type DeclaredImage,
  otherTags,
  platformsOf,
  repositoriesOf,
  tagFlavour,
  tagFlavours,
  tagsOf,
  tagVOf,
} from "../images/declared-image.js"
import { type Entry, entry, nonEmpty, type Part } from "./adoption.js"
import { labelsOf } from "./container.js"

/** A tag prefix with this origin only keeps flavours apart, so an image that is alone needs none. */
export const FROM_FILE_NAME = "the Dockerfile's name"

const HOLDS_DOCKERFILES =
  /^(\.|\.\w+|docker|dockerfiles?|containers?|images?|build|deploy(ments?)?|packag(e|ing)|releases?|dist|ops|infra|scripts?)$/i

export function releaseOf(image: DeclaredImage): Part {
  const { origin, references } = image
  const { platforms, unknown } = platformsOf(image.platforms)
  const repositories = repositoriesOf(image)
  const tagged = tagFlavour(image)
  const flavour =
    tagged ?? (tagFlavours(image).length > 0 && repositories.length > 0 ? undefined : flavourOf(image.dockerfile ?? ""))
  const labels = labelsOf(image.labels, origin)
  const isSuffix = references.some((reference) =>
    new RegExp(`\\}-([\\w-]+-)?${tagged?.replaceAll(".", "\\.")}`).test(reference),
  )
  const from = image.referencesOrigin ?? origin
  const others = otherTags(image).filter(
    (tag) => !/^latest(-|$)/.test(tag) && tag !== tagged && !/^v?\uFFFD(\.\uFFFD)?(-[\w.-]+)?$/.test(tag),
  )
  const isVersioned = tagFlavours(image).length > 0
  const lost = [
    ...unknown.map((platform) => `the platform ${platform}`),
    references.some((reference) => !isKnown(reference.replace(/:[^/]*$/, ""))) &&
      "a name of the image that is worked out in CI",
    image.pushed &&
      !isVersioned &&
      tagsOf(image).some((tag) => !isKnown(tag)) &&
      "tags that are worked out in CI. Check `tagV` and `tagSuffix`",
    image.pushed && references.length === 0 && "the image's name and tags, which it does not show",
    others.length > 0 &&
      `the tags ${others.join(", ").replaceAll(UNKNOWN, "…")}. A branch is published under its own name, and --tag adds others`,
    image.pushed &&
      !isVersioned &&
      tagsOf(image).includes("latest") &&
      "`latest` for each push. It now follows the newest version tag",
    tagged && tagsOf(image).includes(`latest-${tagged}`) && `the tag latest-${tagged}, which becomes ${tagged}`,
    tagged &&
      tagFlavours(image).includes("") &&
      `the tags without "${tagged}", such as latest, that this image also gets`,
  ]
  return {
    entries: [
      ...entry("image", nonEmpty(repositories), from),
      ...entry(isSuffix ? "tagSuffix" : "tagPrefix", flavour, tagged ? from : FROM_FILE_NAME),
      ...entry("tagV", tagVOf(image), from),
      ...entry("platforms", nonEmpty(platforms), image.platformsOrigin ?? origin),
      ...labels.entries,
    ],
    leftOut: [...labels.leftOut, ...lost.flatMap((text) => (text ? `${origin}: ${text}` : []))],
  }
}

/** Binaries are released for more processors than images are, and ko's `all` means those of the base. */
export function buildablePlatforms(entries: Entry[], areOfAnImage: boolean): Part {
  const declared = entries.filter(({ key }) => key[0] === "platforms").at(-1)
  const hasBase = entries.some(({ key, value }) => key[0] === "base" && value !== "default" && value !== "scratch")
  if (!declared) return { entries: [], leftOut: [] }
  const { platforms } = platformsOf(declared.value as string[])
  if (hasBase && platforms.includes("all")) {
    return {
      entries: [],
      leftOut: [`${declared.from}: every platform that the base has. List them under \`platforms\``],
    }
  }
  const usual = platforms.filter((platform) => areOfAnImage || ALL_PLATFORMS.includes(platform))
  return { entries: entry("platforms", nonEmpty(usual), declared.from), leftOut: [] }
}

/** The nearest name in a folder's path that is not that of a place for Dockerfiles. */
export function folderName(folder: string): string | undefined {
  return folder
    .split("/")
    .reverse()
    .find((name) => !HOLDS_DOCKERFILES.test(name))
}

/** What an image's project may be called: its flavour or its own name, then others for when those are taken. */
export function namesFor(name: string, image?: DeclaredImage, program?: string): string[] {
  const { dockerfile = "", target } = image ?? {}
  const repository = image && repositoriesOf(image).map((whole) => posix.basename(whole))[0]
  const ofFile = flavourOf(dockerfile) ?? folderName(posix.dirname(dockerfile))
  const flavour = image && (tagFlavour(image) ?? (repository ? undefined : ofFile))
  return [flavour, repository, name, target, ofFile, program].filter(isTelling)
}
