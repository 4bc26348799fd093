// A release from start to end: load, preflight, build, gates, push, attach, tag.
import type { AttestOptions } from "../model/claims.js"
import { type ImageSet, requireFilled, requireImages, secretsAmong } from "../model/image-set.js"
import type { Inputs } from "../model/inputs.js"
import { platformsWithoutImage } from "../model/project.js"
import { collectingWarnings } from "../model/warnings.js"
import { type Access, withRegistries } from "../registry/access.js"
import { encodingAdvice } from "../release/advice.js"
import { encodingOf } from "../release/encoding.js"
import { preflight } from "../release/preflight.js"
import { parseFormat, renderPublished } from "../release/published.js"
import { push } from "../release/push.js"
import { planRepositories, type Subject, type TagOptions } from "../release/repositories.js"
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
      return releasedBy(await loadProjects(hidden))
    }
    const [projects, signer] = await Promise.all([load(), openSigner(options)])
    const subjects = projects.map((project) => {
      requireImages(platformsWithoutImage(project))
      const platforms = project.targets.map(({ platform }) => platform)
      return { project: project.name, destination: destinationOf(project, inputs.flags), platforms }
    })
    return release(subjects, () => buildProjects(projects), signer, options)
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
    return release(subjects, async () => sets, await openSigner(options), options)
  }, earlierWarnings)
}

/** `build` gives one image set for each subject, in their order. */
async function release(
  subjects: Subject[],
  build: () => Promise<ImageSet[]>,
  signer: Signer | undefined,
  options: PublishOptions,
): Promise<Answer> {
  const format = parseFormat(options.format ?? "text")
  const encoding = encodingOf(options)
  const planned = planRepositories(subjects, options)
  const hosts = planned.map(({ host }) => host)

  return withRegistries(hosts, options, async (registries) => {
    // Each repository gets a handle, or the release is refused.
    const repositories = await preflight(planned, registries, needsOfSigning(subjects, options), options.dryRun)

    const sets = (await build()).map((set) => ({ ...set, secrets: [...set.secrets, ...secretsOf(options)] }))
    const setOf = (subject: Subject) => sets[subjects.indexOf(subject)] as ImageSet

    const { report, claims } = await runGates(sets, options)
    try {
      // SBOMs and the like are made first, so that a failure there leaves nothing in a registry.
      const statements = await statementsAbout(sets, report, claims, options)
      if (options.dryRun) return answer(await rehearse(repositories))

      // Every repository gets its image by digest, and then the signatures. Only then does any tag move.
      const filled = await push(
        repositories,
        ({ handle, subject }) => handle.push(setOf(subject), encoding),
        (error) => encodingAdvice(error, encoding),
      )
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
