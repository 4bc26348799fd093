// Every push that the project's files show and the new settings do not make.
import { isAside } from "../../builders/declared/dockerfile-names.js"
import { ofKind } from "../../builders/declared/files.js"
import { isKnown } from "../../builders/declared/values.js"
import { type DeclaredImage, otherTags, repositoriesOf, tagFlavours, tagsOf, tagVOf } from "../images/declared-image.js"
import { mentionedImages } from "../images/index.js"
import type { Survey } from "./adoption.js"

/** Ways to push an image that `init` does not read. */
const UNREAD =
  /uses:\s*["']?(?!docker\/(login|setup|metadata|build-push|bake|scout|github-builder)|\.\/\.github\/workflows)(?<action>\S*(kaniko|docker[\w-]*(push|publish|build|release)|(push|publish|build|release)[\w-]*(docker|image|container))[^\s@"']*)|(?<tool>\/kaniko\/executor|\bjib(:build)?\b|\bpack build\b|\bbootBuildImage\b|\bskopeo copy\b|\bcrane (copy|cp|push)\b|\bearthly\b.*--push|\bbazel run\b.*push|\bapko publish\b)/i

/** The workflow from `init` pushes these too. */
const USUAL_TAG = /^(latest|main|master)$/
/** Git prints its tag as it is. Any other command may spell the version in its own way. */
const WORKS_OUT_A_VERSION = /\b\w*(version|tag)\s*[:?]?=\s*["']?(\$\((?!shell )|\$\(shell |`)(?!git (describe|tag))/i

/** `kept` are the images that the settings make. */
export function otherPushes(kept: DeclaredImage[], { declarations, identity }: Survey): string[] {
  const mentions = mentionedImages(declarations, identity).filter(({ pushed, isTrial }) => pushed || isTrial)
  const lostTags = (mention: DeclaredImage) =>
    otherTags(mention).filter(
      (tag) => isKnown(tag) && !USUAL_TAG.test(tag) && !kept.some((image) => tagsOf(image).includes(tag)),
    )
  const isMade = (mention: DeclaredImage) =>
    kept.some((image) => {
      const isSameBuild = mention.ko
        ? image.ko && (!mention.program || image.program === mention.program)
        : image.origin === mention.origin ||
          (image.dockerfile === mention.dockerfile && image.target === mention.target)
      const hasNames = repositoriesOf(mention).every((name) => repositoriesOf(image).includes(name))
      const hasFlavours = tagFlavours(mention).every((flavour) => tagFlavours(image).includes(flavour))
      const isOwnPart = image.dockerfile === mention.dockerfile || mention.platforms.length === 1 || mention.ko
      return isSameBuild && isOwnPart && hasNames && hasFlavours && !mention.isTrial
    })
  const pushes = mentions
    .filter((mention) => !isMade(mention) || lostTags(mention).length > 0)
    .map((mention) => {
      const what = [
        mention.dockerfile ?? mention.program,
        mention.target && `stage ${mention.target}`,
        ...tagFlavours(mention),
      ]
        .filter(Boolean)
        .join(", ")
      const names = repositoriesOf(mention)
      const listed = (word: string, items: string[]) => (items.length > 0 ? ` ${word} ${items.join(", ")}` : "")
      return `${mention.origin}: a push of ${what || "an image"}${listed("to", names)}${listed("as", lostTags(mention))}`
    })
  const spellings = kept
    .filter((image) => tagFlavours(image).length > 0 && !tagVOf(image))
    .map(({ origin, referencesOrigin = origin }) => referencesOrigin)
    .filter((path) => WORKS_OUT_A_VERSION.test(declarations.textOf(path) ?? ""))
    .map((path) => `${path}: how its version is spelled, which a command works out. Check \`tagV\``)
  const unread = ofKind(declarations, "workflow", "gitlab", "makefile", "tasks", "script").flatMap(({ path, text }) => {
    const { action, tool } = UNREAD.exec(text)?.groups ?? {}
    return (action ?? tool)
      ? `${path}: ${action ?? tool}, which may push an image in a way that init does not read`
      : []
  })
  const unused = ofKind(declarations, "dockerfile")
    .map(({ path }) => path)
    .filter((path) => !isAside(path) && ![...kept, ...mentions].some(({ dockerfile }) => dockerfile === path))
  const unpushed =
    kept.length > 0 && unused.length > 0
      ? [`${unused.slice(0, 10).join(", ")}: nothing was seen to push this, so it gets no image`]
      : []
  return [...new Set([...pushes, ...spellings, ...unread, ...unpushed])]
}
