// The files in which a project says how it is built and shipped.
import { posix } from "node:path"
import { parse } from "yaml"
import { contains } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import { decodeText } from "../../model/source/text.js"
import { dockerfilesIn } from "./dockerfile-names.js"

const KINDS = {
  goreleaser: /^(\.(config|github)\/|build\/)?\.?goreleaser([.-][\w-]+)?\.ya?ml$/,
  ko: /^\.ko\.ya?ml$/,
  promu: /^\.promu\.ya?ml$/,
  makefile: /^(GNUm|M|m)akefile$/,
  included: /^(Makefile\.[\w-]+|([\w.-]+\/){0,2}([\w.-]+\.mk|(VERSION|version)(\.txt)?))$/,
  tasks: /^(Taskfile(\.dist)?\.ya?ml|\.?[Jj]ustfile|magefile\.go|Earthfile)$/,
  script:
    /^((scripts?|hack|build|bin|ci|\.ci|releas\w+|tools)\/)?([\w-]*(build|release|publish|docker|version|ldflags)[\w-]*\.(ba)?sh)$|^scripts?\/(build|release)$/,
  workflow: /^\.(github|forgejo|gitea)\/workflows\/[^/]+\.ya?ml$/,
  gitlab: /^\.gitlab-ci\.yml$/,
  bake: /^docker-bake\.(hcl|json)$/,
  compose: /^(docker\/)?(docker-)?compose\.ya?ml$/,
}

export type Kind = keyof typeof KINDS | "dockerfile"

export interface DeclaringFile {
  /** From the project's folder. */
  path: string
  kind: Kind
  text: string
}

export interface Declarations {
  files: DeclaringFile[]
  /** The text of one of them, which another includes or prints. */
  textOf(path: string): string | undefined
  /** For `init`: a value that a condition may change counts as unknown. */
  isCautious?: boolean
}

const LARGEST_FILE = 256 * 1024
const MOST_FILES = 200
const LONGEST_BLANK = 200
const MOST_LINES = 5000
const LONGEST_LINE = 8192

/** One request reads them all. They are another tool's files, so one that cannot be read is passed over. */
export async function readDeclarations(source: SourceFiles, folder: string): Promise<Declarations> {
  const kinds = new Map<string, Kind>(dockerfilesIn(source, folder).map((path) => [path, "dockerfile"]))
  for (const whole of source.paths) {
    const path = contains(folder, whole) ? whole.slice(folder === "." ? 0 : folder.length + 1) : ""
    if (path.split("/", 4).length > 3) continue
    const kind = Object.entries(KINDS).find(([, pattern]) => pattern.test(path))?.[0]
    if (kind) kinds.set(path, kind as Kind)
  }
  const chosen = [...kinds].slice(0, MOST_FILES)
  const texts = await readTexts(
    source,
    chosen.map(([path]) => posix.join(folder, path)),
  )
  const files = chosen.flatMap(([path, kind]) => {
    const text = texts.get(posix.join(folder, path))
    return text === undefined || text.length > LARGEST_FILE ? [] : [{ path, kind, text: withinBounds(text) }]
  })
  // A path may start with a variable that leads to the project's folder.
  const textOf = (wanted: string) =>
    files.find(({ path }) => path === posix.normalize(wanted.replace(/^.*\uFFFD\//, "")))?.text
  return { files, textOf }
}

function withinBounds(text: string): string {
  return text
    .split("\n", MOST_LINES)
    .map((line) => (line.length > LONGEST_LINE ? "" : line))
    .join("\n")
}

/** For files that only give hints: broken links are left out, and bytes that are no text do no harm. */
export async function readTexts(source: SourceFiles, paths: string[]): Promise<Map<string, string>> {
  const contents = await source.readBytes(paths, { skipBrokenLinks: true })
  return new Map([...contents].map(([path, bytes]) => [path, withShortBlanks(lenientText(bytes, path))]))
}

/** Many a pattern tries each start within a run of blanks, which takes the square of its length. */
function withShortBlanks(text: string): string {
  return text.replace(/\s+/g, (run) => (run.length > LONGEST_BLANK ? run.slice(0, 2) + run.slice(-LONGEST_BLANK) : run))
}

function lenientText(bytes: Buffer, path: string): string {
  try {
    return decodeText(bytes, path)
  } catch {
    return bytes.toString("latin1").replace(/\r\n?/g, "\n")
  }
}

export function ofKind({ files }: Declarations, ...kinds: Kind[]): DeclaringFile[] {
  return kinds.flatMap((kind) => files.filter((file) => file.kind === kind))
}

export type Tree = Record<string, unknown>

/** Every scalar is text. A file that is not YAML declares nothing. */
export function yamlOf({ text }: DeclaringFile): Tree {
  try {
    return treeOf(parse(text, { schema: "failsafe", merge: true, uniqueKeys: false, logLevel: "error" }))
  } catch {
    return {}
  }
}

export const treeOf = (value: unknown): Tree =>
  typeof value === "object" && value !== null && !Array.isArray(value) ? (value as Tree) : {}

export const treesOf = (value: unknown): Tree[] => (value ? [value].flat().map(treeOf) : [])

export const textsOf = (value: unknown): string[] =>
  [value].flat().filter((item): item is string => typeof item === "string" && item !== "")

/** A mapping's entries whose values are text. */
export const textEntries = (value: unknown): [string, string][] =>
  Object.entries(treeOf(value)).filter((entry): entry is [string, string] => typeof entry[1] === "string")
