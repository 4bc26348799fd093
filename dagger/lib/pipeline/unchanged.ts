// --skip-unchanged: decides for each project whether an earlier image will do.

import pMap from "p-map"
import type { Signer } from "../attest/signing/signer.js"
import type { ImageSet } from "../model/image-set.js"
import { note } from "../model/progress.js"
import type { LoadedProject } from "../model/project.js"
import { type Access, withRegistries } from "../registry/access.js"
import type { RepositoryClient } from "../registry/repository.js"
import type { SourceImage } from "../release/promotion.js"
import { imagesOf } from "../release/repositories.js"
import type { Settings } from "../settings/config.js"
import { destinationOf } from "../settings/project.js"
import { findEarlier } from "../unchanged/earlier.js"
import {
  Doubt,
  FINGERPRINT_LABEL,
  type Fingerprint,
  fingerprintOf,
  labelFor,
  ownHash,
} from "../unchanged/fingerprint.js"
import { buildProjects } from "./build.js"

type Project = LoadedProject<Settings>

export interface Keeping {
  /** Undefined for a project that has nowhere to look. */
  clientFor(project: Project): RepositoryClient | undefined
  /** What else has to be equal, such as whether the tests ran. */
  howPublished: Fingerprint
  signer?: Signer
  attest?: boolean
}

export interface Decision {
  project: Project
  kept?: SourceImage
  fingerprint?: Fingerprint
  /** For the user. */
  sentence: string
}

export function decide(projects: Project[], { clientFor, howPublished, signer, attest }: Keeping): Promise<Decision[]> {
  const omniarch = ownHash()
  const decideFor = async (project: Project): Promise<Decision> => {
    const built = (reason: string) => ({ project, sentence: `${project.name} is built, because ${reason}.` })
    const own = await fingerprintOf(project, omniarch).catch((error) =>
      error instanceof Doubt ? error.message : Promise.reject(error),
    )
    if (typeof own === "string") return built(own)
    const [fingerprint, client] = [{ ...own, ...howPublished }, clientFor(project)]
    const destination = destinationOf(project, project.inputs.flags)
    const platforms = project.targets.map(({ platform }) => platform)
    const demands = { destination, platforms, fingerprint, signer, attest: attest ?? destination.attest }
    const kept = client ? await findEarlier(client, demands) : "there is no registry to look in for an earlier image"
    if (typeof kept === "string") return { ...built(kept), fingerprint }
    return {
      project,
      kept,
      sentence: `${project.name} is kept: nothing has changed since ${kept.reference.name}:${kept.reference.tag}.`,
    }
  }
  return pMap(projects, decideFor, { concurrency: 8 })
}

/** For each project, in their order: the image that is kept, or the new ones with their fingerprint. */
export async function buildChanged(projects: Project[], keeping: Keeping): Promise<(ImageSet | SourceImage)[]> {
  const decisions = await decide(projects, keeping)
  for (const { sentence } of decisions) note(sentence)
  const changed = decisions.filter(({ kept }) => !kept)
  const sets = await buildProjects(changed.map(({ project }) => project))
  return decisions.map((decision) => {
    const set = sets[changed.indexOf(decision)] as ImageSet
    const label = decision.fingerprint && labelFor(decision.fingerprint)
    if (!label) return decision.kept ?? set
    return {
      ...set,
      variants: set.variants.map((one) => ({ ...one, container: one.container.withLabel(FINGERPRINT_LABEL, label) })),
    }
  })
}

export function decideForTests(projects: Project[], options: Access & { image?: string[] }): Promise<Decision[]> {
  const tagging = { image: options.image, floatingTags: false, platformTags: false }
  const places = new Map(
    projects.map((one) => [one, imagesOf(one.name, destinationOf(one, one.inputs.flags), tagging)[0]]),
  )
  return withRegistries(
    [...places.values()].flatMap((place) => place?.host ?? []),
    options,
    (registries) => {
      const clientFor = (project: Project) => {
        const name = places.get(project)?.name
        return name ? registries.client(name) : undefined
      }
      return decide(projects, { clientFor, howPublished: { tested: "true" }, attest: false })
    },
  )
}
