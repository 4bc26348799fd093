// A .env may hold a developer's secrets or a build's settings. So it is neither taken in nor left out without a word.

import { posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import type { BuildResources } from "../../model/recipe.js"
import { warn } from "../../model/warnings.js"
import { flagValues } from "./parse.js"
import { matchesName, type Read } from "./reads.js"

const NAME = ".env"

export interface ContextUse {
  /** The Dockerfile's path. */
  file: string
  /** The context's folder in the source. */
  folder: string
  /** The patterns of its ignore file. */
  ignored: string[]
  /** What the build reads from it. */
  reads: Read[]
}

/** The source, with the context's .env put back if it was withheld and the project asks for it by name. */
export async function withDotenv(source: Directory, use: ContextUse, { withheld }: BuildResources): Promise<Directory> {
  const takers = use.reads.filter(takesDotenv)
  const [taker] = takers
  if (!taker) return source
  const path = posix.join(use.folder, NAME)
  const isAsked =
    takers.some((read) => read.path === NAME) || use.ignored.some((pattern) => /^!(\*\*\/)?\.env\*?$/.test(pattern))
  const has = (folder?: Directory) => folder?.exists(path, { doNotFollowSymlinks: true })
  const [isPresent, isWithheld] = await Promise.all([has(source), has(withheld.dotenv)])
  if ((!isPresent && !isWithheld) || isIgnored(use.ignored) || (isPresent && isAsked)) return source

  const step = `${use.file}:${taker.step.line}: ${taker.step.keyword}`
  const remedy = "Add `.env` to .dockerignore to keep it out, or `!.env` to let it in."
  if (isPresent) warn(`${step} takes ${path} into the build, with any secrets in it. ${remedy}`)
  else if (withheld.dotenvIsSecret) warn(`${step} leaves ${path} out, because it is given as a secret.`)
  else if (isAsked && withheld.dotenv) return source.withDirectory("/", withheld.dotenv)
  else warn(`${step} leaves ${path} out, though docker build would take it. ${remedy}`)
  return source
}

function takesDotenv({ step, path }: Read): boolean {
  const isExcluded = flagValues(step, "exclude").some((pattern) => matchesName(pattern, NAME))
  return !isExcluded && (path === "" || matchesName(path, NAME))
}

/** The last pattern that matches decides. */
function isIgnored(patterns: string[]): boolean {
  const last = patterns.filter((pattern) => matchesName(pattern.replace(/^!/, ""), NAME)).at(-1)
  return last !== undefined && !last.startsWith("!")
}
