// The `dockerfile` section, for an image that its Dockerfile goes on building.
import { posix } from "node:path"
import { isLiteral, placeholderNamed } from "../../builders/declared/values.js"
import { parseInstructions } from "../../builders/dockerfile/parse.js"
import { assignments } from "../../builders/dockerfile/stages.js"
import { findDockerfiles, namedPlatforms } from "../../builders/dockerfile/variants.js"
import { findTarget } from "../../model/platforms.js"
import type { DeclaredImage } from "../images/declared-image.js"
import { type Entry, entriesOf, entry, type Part, type Survey } from "./adoption.js"
import type { Packaging } from "./packaging.js"

/** The engine gives these for each platform, or we do. */
const PER_PLATFORM = /^(TARGET|BUILD)(OS|ARCH|VARIANT|PLATFORM)$|^BUILDKIT_|^SOURCE_DATE_EPOCH$/

/** `reason` says why a language's own builder is not used. */
export async function dockerfileSection(
  image: DeclaredImage,
  packaging: Packaging,
  survey: Survey,
  reason?: string,
): Promise<Part> {
  const { path, context, standsAlone } = packaging
  const text = survey.declarations.textOf(path) ?? ""
  const instructions = parseInstructions(text)
  const declared = instructions.filter(({ keyword }) => keyword === "ARG").flatMap(assignments)
  const given = Object.entries(image.args).filter(
    ([name]) => declared.some(([other]) => other === name) && !PER_PLATFORM.test(name),
  )
  // One value of a matrix's processor would be wrong for all the other platforms.
  const isUsable = ([name, value]: [string, string]) => isLiteral(value) && !/ARCH$|GOARM|PLATFORM$/.test(name)
  const stamping = instructions.filter(
    ({ keyword, text }) => /^(LABEL|ENV)$/.test(keyword) || /-X[ =]|\bmake\b/.test(text),
  )
  // An argument with a real version for its default may say what to download, so it keeps that.
  const waiting = declared.flatMap(([name]) => {
    const placeholder = placeholderNamed(name)
    const isUnset = declared.every(([other, value = ""]) => other !== name || !/\d\.\d*[1-9]|[1-9]\.\d/.test(value))
    const isStamped = stamping.some(({ text }) => new RegExp(`\\$\\{?${name.replace(/\W/g, ".")}\\b`).test(text))
    const choosesBase = instructions.some(({ keyword, text }) => keyword === "FROM" && text.includes(name))
    return placeholder && isUnset && isStamped && !choosesBase && !PER_PLATFORM.test(name)
      ? [[name, `{${placeholder}}`]]
      : []
  })
  return {
    entries: [
      ...(await fileAndPlatforms(survey, path, reason ?? (image.origin === path ? "found" : image.origin))),
      ...entry(
        "dockerfile.context",
        posix.join(context, ".") === "." ? undefined : context,
        image.context ? image.origin : "where its COPY finds the files",
      ),
      ...entry("dockerfile.target", image.target, image.targetOrigin ?? image.origin),
      ...entriesOf("dockerfile.args", Object.fromEntries(waiting), `${path}: ARG`),
      ...entriesOf("dockerfile.args", Object.fromEntries(given.filter(isUsable)), image.origin),
    ],
    leftOut: [
      ...given
        .filter((pair) => !isUsable(pair) && !waiting.some(([name]) => name === pair[0]))
        .map(([name]) => `${image.origin}: the build argument ${name}, whose value is worked out in CI`),
      ...(standsAlone ? [] : [`${path} copies files that the project lacks. Build them before Omniarch runs`]),
    ],
  }
}

/** The builder finds Dockerfile.arm64 beside the file that it is given, and Dockerfile.cross if it is given none. */
async function fileAndPlatforms({ files }: Survey, path: string, origin: string): Promise<Entry[]> {
  const stem = findTarget(posix.extname(path).slice(1)) ? path.replace(/\.[^.]*$/, "") : path
  const file = stem === "Dockerfile" && files.paths.has("Dockerfile.cross") ? undefined : stem
  const named = namedPlatforms(await findDockerfiles(files, ".", file))
  return [
    ...(file ? entry("dockerfile.file", file, origin) : entry("builder", "dockerfile", origin)),
    ...entry("platforms", named?.value, named?.origin),
  ]
}
