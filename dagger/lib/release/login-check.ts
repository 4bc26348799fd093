// Finds out early whether the login may write, and whether Omniarch's own registry client can be used at all.
// If it cannot, the engine has to push alone.
import pMap from "p-map"
import { InputError } from "../model/errors.js"
import { hasFault, isDenial, type RegistryError } from "../registry/faults.js"
import type { RepositoryClient } from "../registry/repository.js"
import type { Registries } from "./access.js"
import type { Repository } from "./repositories.js"
import { releaseOf } from "./versions.js"

/** Why the client cannot be used. The release may still work, since the engine has its own logins and network. */
export interface Obstacle {
  reason: string
  remedy: string
}

/** A repository whose trial upload is put off, because its first tag exists and the release may need no write. */
interface Untried {
  repository: Repository
  client: RepositoryClient
  digest: string
}

const PARALLEL_CHECKS = 4
const SLOW_MILLISECONDS = 5000
/** This tag is never pushed, so reading it tests a login at the cost of one short "not found". */
const ABSENT_TAG = "omniarch-login-check"

export class LoginCheck {
  obstacle?: Obstacle
  private untried: Untried[] = []

  /** `needs` names what was asked for that only the client can do, such as "--sign-key". */
  constructor(
    private readonly planned: Repository[],
    private readonly registries: Registries,
    private readonly needs: string[],
  ) {}

  /**
   * Reads each repository, then starts an upload to see whether the login may write. A dry run skips the upload, and a
   * release that may be there already puts it off, because neither should write.
   */
  async beforeBuild(dryRun: boolean): Promise<void> {
    const check = async (repository: Repository) => {
      const client = this.registries.client(repository.name)
      if (!dryRun) client.forWriting()
      const head = await client.headManifest(repository.tags[0]?.name ?? ABSENT_TAG).catch(async (error) => {
        // Some registries deny reading a repository that does not exist yet, even to those who may create it.
        const mayBeHidden = (await client.hasLogin()) ? hasFault(error, "forbidden") : isDenial(error) && !dryRun
        if (!mayBeHidden) throw error
      })
      if (dryRun) return
      if (head && !(await client.doubtsWriting())) this.untried.push({ repository, client, digest: head.digest })
      else await client.tryWriting()
    }
    const each = (one: Repository) => this.judging(one, () => check(one), dryRun)
    await pMap(this.planned, each, { concurrency: PARALLEL_CHECKS })
  }

  /**
   * A slow build suggests a changed image that needs a push, so the uploads that were put off are tried while it runs.
   * A version such as v1.2.3 is left out: its tag exists, so this is probably a rerun with a cold cache.
   */
  async duringBuild<Result>(build: Promise<Result>, dryRun: boolean): Promise<Result> {
    if (dryRun) return build
    let timer: NodeJS.Timeout | undefined
    const slow = new Promise<boolean>((resolve) => {
      timer = setTimeout(resolve, SLOW_MILLISECONDS, true)
    })
    const isSlow = await Promise.race([build.then(() => false), slow]).finally(() => clearTimeout(timer))
    const check = async () => {
      if (this.obstacle) return this.askEngine()
      return this.tryUntried(
        ({ repository: { tags, subject } }) => !releaseOf(tags[0]?.name, subject.destination.tagPrefix),
      )
    }
    return (await Promise.all([build, isSlow && check()]))[0]
  }

  /**
   * With no login, the client may have read a public repository that it cannot write to. If the image has changed, this
   * finds that out while the push can still be left to the engine.
   */
  async beforePush(differsFrom: (repository: Repository, digest: string) => Promise<boolean>): Promise<void> {
    await this.tryUntried(
      async ({ repository, client, digest }) => !(await client.hasLogin()) && differsFrom(repository, digest),
    )
  }

  /** The digest that the first tag pointed to before the build. */
  earlierDigest(repository: Repository): string | undefined {
    return this.untried.find((one) => one.repository === repository)?.digest
  }

  private async tryUntried(isDue: (untried: Untried) => boolean | Promise<boolean>): Promise<void> {
    for (const one of this.untried) {
      if (this.obstacle || !(await isDue(one))) continue
      this.untried = this.untried.filter((other) => other !== one)
      await this.judging(one.repository, () => one.client.tryWriting())
    }
  }

  /** Fails early if the engine's login is refused too. It only reads, so it cannot tell whether that login may write. */
  private async askEngine(): Promise<void> {
    // Quay answers a good login with 401 when the repository does not exist yet.
    for (const { name } of this.planned.filter(({ host }) => !/(^|\.)quay\.io$/.test(host))) {
      const reading = this.registries
        .engine(name)
        .readOnce({ name, tag: ABSENT_TAG }, "linux/amd64", (image) => image.imageRef())
      await reading.catch((error) => {
        if (hasFault(error, "unauthorized")) throw denied(name, error)
      })
    }
  }

  /** Runs a check. A failure that the engine might not meet is noted as the obstacle, and any other is thrown. */
  private async judging({ name }: Repository, check: () => Promise<void>, dryRun = false): Promise<void> {
    try {
      await check()
    } catch (error) {
      const obstacle = await obstacleIn(error, this.registries.client(name))
      if (!obstacle && isDenial(error)) throw denied(name, error)
      if (!obstacle) throw hasFault(error, "passing", "missing", "other") ? failed(name, error) : error
      // A dry run, as on a pull request, may well have no login.
      if (this.needs.length > 0 && !dryRun) throw refusal(this.needs.join(" and "), obstacle)
      this.obstacle ??= obstacle
    }
  }
}

/** The obstacle that an error shows, or undefined if the engine would meet the same error. */
export async function obstacleIn(error: unknown, client: RepositoryClient): Promise<Obstacle | undefined> {
  if (hasFault(error, "unreachable")) {
    const remedy =
      "Check its name, its certificate and HTTPS_PROXY. Under `dagger call`, a registry on your machine needs " +
      "--registry-service; or put `dagger run` before `omniarch`, which reaches what your machine does."
    return { reason: `Omniarch cannot reach ${client.host} by itself (${error.message.split("\n")[0]})`, remedy }
  }
  if (!isDenial(error) || (await client.hasLogin())) return undefined
  const remedy =
    "Give --username and --password, or log in with `docker login`. Under `dagger call`, also give " +
    "--docker-config=file://$HOME/.docker/config.json, which must hold the login itself and not name a helper."
  return { reason: `Omniarch sees no login for ${client.host}`, remedy }
}

export function refusal(need: string, { reason, remedy }: Obstacle): InputError {
  return new InputError(`${reason}, which is needed for ${need}. Nothing was pushed.\n${remedy}`)
}

const denied = (name: string, { message }: RegistryError) =>
  new Error(`Access to ${name} was denied. Nothing was pushed.\n${message}`)

const failed = (name: string, { message }: RegistryError) =>
  new Error(`Could not check the login for ${name}. Nothing was pushed.\n${message}`)
