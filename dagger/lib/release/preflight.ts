// Before the build: may the login write, can the client be used, and would the guard refuse the release?

import pMap from "p-map"
import { messageOf } from "../model/errors.js"
import { warn } from "../model/warnings.js"
import type { Registries } from "../registry/access.js"
import { hasFault, isDenial } from "../registry/faults.js"
import { type Obstacle, obstacleIn, refusal } from "../registry/obstacle.js"
import type { RepositoryClient } from "../registry/repository.js"
import { clientHandle } from "./client-handle.js"
import { engineHandle } from "./engine-handle.js"
import { checkGuardedTags } from "./guard.js"
import type { OpenRepository } from "./handle.js"
import type { Repository } from "./repositories.js"
import { warnOfOtherSpelling } from "./spelling.js"

const PARALLEL = { concurrency: 4 }
/** This tag is never pushed, so reading it tests a login at the cost of one short "not found". */
const ABSENT_TAG = "omniarch-login-check"

/** `needs` names what was asked for that only the client can do, such as "--sign-key". */
export async function preflight(
  planned: Repository[],
  registries: Registries,
  needs: string[],
  dryRun: boolean,
): Promise<OpenRepository[]> {
  const obstacles = await pMap(planned, ({ name }) => checkLogin(registries.client(name), dryRun), PARALLEL)
  // One obstacle sends the whole release by the engine, so that every registry still gets the same digest.
  const obstacle = obstacles.find(Boolean)
  // A dry run, as on a pull request, may well have no login.
  if (obstacle && !dryRun) {
    if (needs.length > 0) throw refusal(needs.join(" and "), obstacle)
    await pMap(planned, (repository) => checkEngineLogin(repository, registries), PARALLEL)
    warnOfEngineAlone(planned, obstacle)
  }
  const open = async (repository: Repository): Promise<OpenRepository> => {
    const { name, tags } = repository
    const handle = obstacle ? engineHandle(repository, registries.engine(name)) : clientHandle(name, registries)
    const [earlierTags] = await Promise.all([
      tags.some(({ line }) => line) ? handle.listTags() : [],
      checkGuardedTags(repository, handle),
    ])
    const opened = { ...repository, handle, earlierTags }
    warnOfOtherSpelling(opened)
    return opened
  }
  return pMap(planned, open, PARALLEL)
}

/** Throws for a failure that the engine would meet too. */
async function checkLogin(client: RepositoryClient, dryRun: boolean): Promise<Obstacle | undefined> {
  try {
    await (dryRun ? client.headManifest(ABSENT_TAG) : client.tryWriting())
    return undefined
  } catch (error) {
    const obstacle = await obstacleIn(error, client)
    // Some registries deny reading a repository that does not exist yet, even to those who may create it.
    if (obstacle || (dryRun && hasFault(error, "forbidden"))) return obstacle
    if (isDenial(error)) throw denied(client.name, error)
    if (!hasFault(error, "passing", "missing", "blocked", "other")) throw error
    throw new Error(`Could not check the login for ${client.name}. Nothing was pushed.\n${error.message}`)
  }
}

/** The engine can only be asked to read, so this cannot tell whether its login may write. */
async function checkEngineLogin({ host, name }: Repository, registries: Registries): Promise<void> {
  // Quay answers a good login with 401 when the repository does not exist yet.
  if (/(^|\.)quay\.io$/.test(host)) return
  await registries
    .engine(name)
    .readOnce({ name, tag: ABSENT_TAG }, "linux/amd64", (image) => image.imageRef())
    .catch((error) => {
      if (hasFault(error, "unauthorized")) throw denied(name, error)
    })
}

function denied(name: string, error: unknown): Error {
  return new Error(`Access to ${name} was denied. Nothing was pushed.\n${messageOf(error)}`)
}

function warnOfEngineAlone(planned: Repository[], { reason, remedy }: Obstacle): void {
  const losses = [
    planned.some(({ subject }) => subject.platforms.length > 1) && "the index gets no annotations",
    planned.some(({ subject }) => subject.destination.date !== undefined) &&
      "on Dagger the image's history keeps the clock",
    "each tag is a push of its own",
  ]
  warn(`${reason}, so the engine pushes alone: ${losses.filter(Boolean).join(", and ")}.\n${remedy}`)
}
