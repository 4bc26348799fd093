// A link in `container.files` that leaves its folder would lead nowhere in the image.
import { posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import { InputError } from "../model/errors.js"
import type { AddedFile, Project } from "../model/project.js"
import { leadsToFile } from "../model/source/links.js"
import { linksIn } from "../model/source/list-links.js"
import { contains, literalPattern, within } from "../model/source/paths.js"
import type { SourceFiles } from "../model/source/source-files.js"
import { warn } from "../model/warnings.js"

const IN_EVERY_IMAGE = /^\/(dev|proc|sys|run|var\/run|tmp|etc\/(ssl|hosts|resolv\.conf)|usr\/share\/zoneinfo)(\/|$)/
const IN_A_BASE = /^\/(bin|sbin|lib\w*|etc|usr|var|opt)(\/|$)/
const MOST_HOPS = 16

interface Search {
  source: Directory
  files: SourceFiles
  project: Pick<Project<unknown>, "addedFiles" | "bases">
}

/** The project's added files, in which each such link is replaced by what it leads to in the source. */
export async function followLinks(search: Search): Promise<AddedFile[]> {
  return (await Promise.all(search.project.addedFiles.map((entry) => follow(entry, search, [])))).flat()
}

/** `above` holds the folders through whose links this entry was reached. */
async function follow(entry: AddedFile, search: Search, above: string[]): Promise<AddedFile[]> {
  if (!entry.isFolder) {
    if (await leadsToFile(search.source, entry.source)) return [entry]
    const target = await resolve(entry.source, search)
    if (target?.isFolder) return follow({ ...entry, ...target }, search, above)
    throw new InputError(
      `container.files: ${entry.source} is a link that leads to nothing in the source. Name the file itself.`,
    )
  }
  const replacements: AddedFile[] = []
  const replacedLinks: string[] = []
  const links = [...(await linksIn(search.source.directory(entry.source)))]
  for (const [name, written] of links) {
    const path = posix.join(entry.source, name)
    const destination = posix.join(entry.destination, name)
    if (await worksInImage(written, destination, entry, search)) continue
    const target = await resolve(path, search)
    if (target && ![...above, entry.source].some((folder) => contains(target.source, folder))) {
      replacedLinks.push(name)
      replacements.push(...(await follow({ destination, ...target }, search, [...above, entry.source])))
    } else {
      warn(
        `container.files: ${path} is a link to ${written}, which the image would not have. ` +
          `Put the file in its place, or leave the link out with \`exclude: [${path}]\`.`,
      )
    }
  }
  const keptLinks = links.filter(([name]) => !replacedLinks.includes(name))
  return [{ ...entry, replacedLinks, keptLinks }, ...replacements]
}

/** Whether a link at `place` in the image leads to something there as it is written. */
async function worksInImage(written: string, place: string, entry: AddedFile, search: Search): Promise<boolean> {
  const { bases, addedFiles } = search.project
  const inImage = posix.resolve(posix.dirname(place), written)
  const hasBase = [...bases.values()].some((base) => base !== "default" && base !== "scratch")
  if (written.startsWith("/") && (IN_EVERY_IMAGE.test(inImage) || (hasBase && IN_A_BASE.test(inImage)))) return true
  for (const { destination, source } of [entry, ...addedFiles]) {
    const rest = posix.relative(destination, inImage)
    if (!contains("..", rest) && (await resolve(posix.join(source, rest), search))) return true
  }
  return false
}

/** Where a path leads in the source, through any links in it. */
async function resolve(path: string, { source, files }: Search) {
  let current: string | undefined = path
  for (let hops = 0; current !== undefined && hops < MOST_HOPS; hops++) {
    if (current === "." || files.paths.has(`${current}/`)) return { source: current, isFolder: true }
    const names: string[] = current.split("/")
    const listed = names.map((_, index) => names.slice(0, index + 1).join("/")).find((part) => files.paths.has(part))
    if (!listed) return undefined
    const written = (await linksIn(source.filter({ include: [literalPattern(listed)] }))).get(listed)
    if (written === undefined) return listed === current ? { source: current, isFolder: false } : undefined
    current = within(posix.dirname(listed), written + current.slice(listed.length))
  }
  return undefined
}
