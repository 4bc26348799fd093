// Gets an image into every repository, by digest. No tag moves, so after a failure the release can simply be run again.
import pMap from "p-map"
import { messageOf } from "../model/errors.js"
import { reportStage, type Stage } from "../model/progress.js"
import { checkReplacements } from "./guard.js"
import type { FilledRepository, OpenRepository, StoredImage } from "./handle.js"
import type { Repository } from "./repositories.js"

/** `store` pushes or copies one repository's image. `adviceFor` gives the remedies for a registry's refusal. */
export async function push(
  repositories: OpenRepository[],
  store: (repository: OpenRepository) => Promise<StoredImage>,
  adviceFor: (error: unknown) => string[],
): Promise<FilledRepository[]> {
  showStage(repositories, "pushing")
  const images = new Map<OpenRepository, StoredImage>()
  const failures = await inEachRepository(repositories, async (repository) => {
    try {
      images.set(repository, await store(repository))
    } catch (error) {
      throw new Error([`Could not push ${repository.name}: ${messageOf(error)}`, ...adviceFor(error)].join("\n"))
    }
  })
  if (failures.length > 0) throw new Error([...failures.map(messageOf), "No tag was pushed."].join("\n\n"))
  const filled = repositories.map((repository) => ({ ...repository, image: images.get(repository) as StoredImage }))
  requireOneDigest(filled)
  await pMap(filled, checkReplacements, { concurrency: PARALLEL_REPOSITORIES })
  return filled
}

const PARALLEL_REPOSITORIES = 4

/**
 * Works on several repositories at once, but on one project at a time within each, so that a layer which projects share
 * is sent once. It waits for every repository, and returns what went wrong.
 */
export async function inEachRepository<One extends Repository>(
  repositories: One[],
  work: (repository: One) => Promise<void>,
): Promise<Error[]> {
  const failures: Error[] = []
  const workOn = async (name: string) => {
    for (const repository of repositories) if (repository.name === name) await work(repository)
  }
  const names = new Set(repositories.map(({ name }) => name))
  await pMap(names, (name) => workOn(name).catch((error) => failures.push(error)), {
    concurrency: PARALLEL_REPOSITORIES,
  })
  return failures
}

export function showStage(repositories: Repository[], stage: Stage): void {
  for (const { project, platforms } of new Set(repositories.map(({ subject }) => subject))) {
    for (const platform of platforms) reportStage(project, platform, stage)
  }
}

/** The engine encodes an image again for each push, and promises no equal result. */
function requireOneDigest(filled: FilledRepository[]): void {
  for (const { name, subject, image } of filled) {
    const first = filled.find((other) => other.subject === subject)
    if (!first || first.image.digest === image.digest) continue
    throw new Error(`One image got two digests: ${first.name}@${first.image.digest} and ${name}@${image.digest}.`)
  }
}
