// A release from start to end: load, preflight, build, gates, push, attach, tag.

import type { AttestOptions } from "../model/claims.js"
import { type ImageSet, requireFilled, requireImages, secretsAmong } from "../model/image-set.js"
import type { Inputs } from "../model/inputs.js"
import { platformsWithoutImage } from "../model/project.js"
import { collectingWarnings } from "../model/warnings.js"
import { type Access, type Registries, withRegistries } from "../registry/access.js"
import { encodingAdvice } from "../release/advice.js"
import { encodingOf } from "../release/encoding.js"
import type { OpenRepository } from "../release/handle.js"
import { preflight } from "../release/preflight.js"
import { copyImage, type SourceImage } from "../release/promotion.js"
import { parseFormat, renderPublished } from "../release/published.js"
import { push } from "../release/push.js"
import { planRepositories, type Repository, type TagOptions } from "../release/repositories.js"
import { rehearse, tag } from "../release/tag.js"
import { loadProjects } from "../settings/load.js"
import { destinationOf } from "../settings/project.js"
import { releasedBy } from "../settings/release-tag.js"
import { withoutSecretFiles } from "../settings/secret-files.js"
import type { Answer } from "./answer.js"
import { buildProjects } from "./build.js"
import { runGates } from "./gates.js"
import { attach, needsOfSigning, openSigner, type Signer, statementsAbout } from "./signing.js"

/** The arguments of the public `publish`, under their own names. */
export interface PublishOptions extends TagOptions, Access, AttestOptions {
  mediaTypes: string
  compression?: string
  skipTests: boolean
  dryRun: boolean
  skipUnchanged?: boolean
  format?: string
}

/** `Omniarch.publish`: loads the projects, whose images are built once preflight has passed. */
export function publishProjects(inputs: Inputs, options: PublishOptions): Promise<Answer> {
  return collectingWarnings(async () => {
    const load = async () => {
      const hidden = await withoutSecretFiles(
        inputs,
        secretsOf(options).map(({ secret }) => secret),
      )
      // A git tag such as api/v1.2.3 releases only that project.
      return releasedBy(await loadProjects(hidden))
    }
    const [projects, signer] = await Promise.all([load(), openSigner(options)])
    const subjects = projects.map((project) => {
      requireImages(platformsWithoutImage(project))
      const platforms = project.targets.map(({ platform }) => platform)
      return { project: project.name, destination: destinationOf(project, inputs.flags), platforms }
    })
    const planned = planRepositories(subjects, options)
    const build: Build = async (registries) => {
      if (!options.skipUnchanged) return buildProjects(projects)
      const { attest, skipTests, mediaTypes, compression = "" } = options
      const clientFor = ({ name }: { name: string }) =>
        registries.client(planned.find(({ subject }) => subject.project === name)?.name ?? "")
      const howPublished = { tested: String(!skipTests), encoding: mediaTypes + compression }
      return (await import("./unchanged.js")).buildChanged(projects, { clientFor, howPublished, signer, attest })
    }
    return release(planned, build, signer, options)
  })
}

/** `Images.publish`: the images are built already. */
export function publishImages(sets: ImageSet[], options: PublishOptions): Promise<Answer> {
  const earlierWarnings = sets.flatMap(({ warnings }) => warnings)
  return collectingWarnings(async () => {
    const subjects = sets.map((set) => {
      const { project, destination, variants, withoutImage } = set
      requireFilled(set)
      requireImages(withoutImage)
      return { project, destination, platforms: variants.map(({ platform }) => platform) }
    })
    return release(planRepositories(subjects, options), async () => sets, await openSigner(options), options)
  }, earlierWarnings)
}

/** Gives, for each project in order, its new images or an earlier image that is kept. */
type Build = (registries: Registries) => Promise<(ImageSet | SourceImage)[]>

const isNew = (made: ImageSet | SourceImage) => "variants" in made

export async function release(
  planned: Repository[],
  build: Build,
  signer: Signer | undefined,
  options: PublishOptions,
): Promise<Answer> {
  const format = parseFormat(options.format ?? "text")
  const encoding = encodingOf(options)
  const subjects = [...new Set(planned.map(({ subject }) => subject))]
  const hosts = planned.map(({ host }) => host)

  return withRegistries(hosts, options, async (registries) => {
    // Preflight opens each repository, by our own client or else by the engine. These options need the client.
    const needsClient = [...needsOfSigning(subjects, options), ...(options.skipUnchanged ? ["--skip-unchanged"] : [])]
    const repositories = await preflight(planned, registries, needsClient, options.dryRun)

    const made = await build(registries)
    const sets = made.filter(isNew).map((set) => ({ ...set, secrets: [...set.secrets, ...secretsOf(options)] }))

    // The search for secrets, then the tests, then the scan. The first that fails ends the release.
    const { report, claims } = await runGates(sets, options)
    try {
      // SBOMs and the like are made first, so that a failure there leaves nothing in a registry.
      const statements = await statementsAbout(sets, report, claims, options)
      if (options.dryRun) return answer(await rehearse(repositories))

      // Every repository gets its image by digest, and then the signatures. Only then does any tag move.
      const store = ({ name, handle, subject }: OpenRepository) => {
        const own = made[subjects.indexOf(subject)] as ImageSet | SourceImage
        return isNew(own) ? handle.push(own, encoding) : copyImage(own, registries.client(name))
      }
      const filled = await push(repositories, store, (error) => encodingAdvice(error, encoding))
      await attach(filled, statements, signer)
      return answer(await tag(filled))
    } catch (error) {
      throw Object.assign(error as Error, { report })
    }

    function answer(releases: Answer["releases"] = []): Answer {
      return { text: releases.map((one) => renderPublished(one, format)).join("\n"), report, releases }
    }
  })
}

function secretsOf({ password, dockerConfig, signKey, signKeyPassword, identityToken }: PublishOptions) {
  return secretsAmong({ password, dockerConfig, signKey, signKeyPassword, identityToken })
}
