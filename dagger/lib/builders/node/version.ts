import { posix } from "node:path"
import type { Container } from "@dagger.io/dagger"
import semver from "semver"
import { textIn } from "../../image/exists.js"
import { InputError, quoted } from "../../model/errors.js"
import { ancestry } from "../../model/source/paths.js"
import { readText, type SourceFiles } from "../../model/source/source-files.js"
import { findProgram } from "../runtime/system.js"
import { manifestIn } from "./manifest.js"
import type { NodeWorkspace } from "./workspace.js"

export interface NodeVersion {
  /** As the official image's tags have it: 24, 22.11 or 22.11.0. */
  value: string
  origin: string
  /** The versions that the project accepts, if it says. */
  range?: string
  /** The official image that has this version for the project's platforms. */
  image: string
}

const DEFAULT = "24"
/** Releases with long-term support, in the order in which a range is tried. */
const PREFERRED = [DEFAULT, "22", "26", "20", "18"]
const ALIASES: Record<string, string> = { krypton: "24", jod: "22", iron: "20", hydrogen: "18", gallium: "16" }

type Asked = Omit<NodeVersion, "image">

/** Node dropped 32-bit Arm in 24, and the images that are based on Debian 12 have dropped s390x. */
export async function nodeVersion(
  files: SourceFiles,
  workspace: NodeWorkspace,
  given?: string,
  platforms: string[] = [],
): Promise<NodeVersion> {
  let version = await askedVersion(files, workspace, given)
  const takes22 =
    version.origin === "default" ||
    (version.origin.startsWith("engines") && semver.satisfies("22.999.0", version.range ?? ""))
  if (takes22 && platforms.includes("linux/arm/v7"))
    version = { ...version, value: "22", origin: "the last with linux/arm/v7" }
  const needsTrixie = platforms.includes("linux/s390x") && Number.parseInt(version.value, 10) === 24
  return { ...version, image: `docker.io/library/node:${version.value}${needsTrixie ? "-trixie" : ""}-slim` }
}

async function askedVersion(files: SourceFiles, workspace: NodeWorkspace, given?: string): Promise<Asked> {
  if (given) return pinned(given, "node.version")
  const { root, own, manifests } = workspace
  const file = ancestry(posix.join(root, own))
    .flatMap((place) => [".nvmrc", ".node-version"].map((name) => posix.join(place, name)))
    .find((path) => files.paths.has(path))
  const line = file && (await readText(files, file)).replace(/#.*|^.*=.*/gm, "").trim()
  if (file && line) return pinned(line, file)
  for (const folder of [own, "."]) {
    const range = manifests.get(folder)?.engines?.node
    if (range) return fromRange(range, `engines.node in ${manifestIn(posix.join(root, folder))}`)
  }
  return { value: DEFAULT, origin: "default" }
}

function pinned(text: string, origin: string): Asked {
  const word = text.toLowerCase()
  if (/^(lts(\/\*)?|node|stable|latest|current)$/.test(word)) return { value: DEFAULT, origin }
  const value = ALIASES[word.replace(/^lts\//, "")] ?? /^v?(\d+(?:\.\d+){0,2})(?:\.x)*$/.exec(word)?.[1]
  if (typeof value === "string") return { value, origin, range: value.split(".")[0] }
  throw new InputError(`${origin}: ${quoted(text)} is not a version of Node. Write one such as 24 or 22.11.0.`)
}

function fromRange(range: string, origin: string): Asked {
  const lowest = semver.validRange(range) && semver.minVersion(range)
  if (!lowest) throw new InputError(`${origin}: ${quoted(range)} is not a range of versions. Write one such as >=22.`)
  // A tag such as 22 stands for the newest release of its line.
  const takesNewest = (tag: string) => semver.satisfies(`${tag}.999.999`.split(".").slice(0, 3).join("."), range)
  const value = [...PREFERRED, `${lowest.major}`, `${lowest.major}.${lowest.minor}`].find(takesNewest)
  return { value: value ?? lowest.version, origin, range }
}

/** The version that an image has, read from its files, so that no emulator is needed. */
export async function nodeVersionIn(image: Container): Promise<string | undefined> {
  const header = posix.resolve((await findProgram(image, "node")) ?? "/", "../../include/node/node_version.h")
  const text = (await textIn(image, header)) ?? ""
  const parts = [...text.matchAll(/^#define NODE_(?:MAJOR|MINOR|PATCH)_VERSION (\d+)/gm)].map(([, part]) => part)
  return semver.valid(parts.join(".") || (await image.envVariable("NODE_VERSION"))) ?? undefined
}
