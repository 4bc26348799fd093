// The one folder that the engine builds from: the main context, the named ones and the Dockerfile.

import { posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import { dated, isPage, warnOfUndatedPages } from "../../image/times.js"
import type { BuildResources } from "../../model/recipe.js"
import { contains } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import type { Stamp } from "../../model/stamp.js"
import { ignorePatterns } from "../shared/dockerignore.js"
import { type ContextUse, withDotenv } from "./dotenv.js"
import { withHistory } from "./git.js"
import { contextFor, MAIN_COPY } from "./named-contexts.js"
import { type Read, readsOf } from "./reads.js"
import type { DockerfileProject, Rendering } from "./rendering.js"
import { decodeWithAnyComments } from "./text.js"

/** The Dockerfile that the engine is given. It lies in the context, where its own ignore file hides it. */
export const RENDERED = "omniarch.Dockerfile"

export async function buildContext(
  project: DockerfileProject,
  { path: file, text, writtenStages, writtenSteps, contexts }: Rendering,
  resources: BuildResources,
): Promise<Directory> {
  const { files, stamp, dockerfiles, contextFolder } = project
  const source = await withHistory(resources, project.settings.git, writtenSteps, contexts)
  const reads = writtenSteps.flatMap(readsOf)
  const load = async (folder: string, ownReads: Read[], ignoreFiles: string[] = []) => {
    const ignored = await readIgnoreFile(files, [...ignoreFiles, posix.join(folder, ".dockerignore")])
    const use = { file, folder, ignored, reads: ownReads }
    const whole = await withDotenv(source, use, resources)
    // The ignore file is applied here and not by the engine, so that what it names is never read.
    const context = (folder === "." ? whole : whole.directory(folder)).filter({ exclude: [...ignored] })
    await checkPages(context, use, files, stamp)
    return context
  }

  const mainReads = reads.filter(({ from }) => !from)
  const main = await load(contextFolder, mainReads, [`${file}.dockerignore`, `${dockerfiles.stem}.dockerignore`])
  let context = text.includes(`${MAIN_COPY}/`) ? main.withDirectory(MAIN_COPY, main) : main
  for (const named of contexts) {
    if (!("place" in named) || !text.includes(`${named.place}/`)) continue
    const ownReads = reads.filter(({ from }) => from && contextFor(contexts, writtenStages, from) === named)
    context = context.withDirectory(named.place, await load(named.folder, ownReads))
  }
  const ignoreList = `${RENDERED}\n${RENDERED}.dockerignore\n`
  return dated(context.withNewFile(RENDERED, text).withNewFile(`${RENDERED}.dockerignore`, ignoreList), stamp)
}

/** Warns of the web pages that the build may copy, if they get no date. */
async function checkPages(context: Directory, { folder, reads }: ContextUse, files: SourceFiles, stamp: Stamp) {
  if (stamp.date !== undefined) return
  // A path is compared only up to its first wildcard.
  const starts = reads.map(({ path }) => posix.join(folder, path.replace(/[^/]*[*?[].*/s, "")).replace(/\/$/, ""))
  const pages = [...files.paths].filter((path) => isPage(path) && starts.some((start) => contains(start, path)))
  if (pages.length === 0) return
  const kept = new Set((await context.glob("**/*.htm*")).map((path) => posix.join(folder, path)))
  warnOfUndatedPages(
    pages.filter((page) => kept.has(page)),
    stamp,
  )
}

async function readIgnoreFile(files: SourceFiles, candidates: string[]): Promise<string[]> {
  const path = candidates.find((candidate) => files.paths.has(candidate))
  const bytes = path && (await files.readBytes([path])).get(path)
  return path && bytes ? ignorePatterns(decodeWithAnyComments(bytes, path)) : []
}
