// Copies a pushed image unchanged, with all that is attached to it, and gives it the tags of its version.

import type { TrustOptions } from "../model/claims.js"
import type { Inputs } from "../model/inputs.js"
import { collectingWarnings } from "../model/warnings.js"
import { type Access, withRegistries } from "../registry/access.js"
import { parseReference } from "../registry/reference.js"
import { mediaTypeAdvice } from "../release/advice.js"
import type { OpenRepository } from "../release/handle.js"
import { preflight } from "../release/preflight.js"
import { copyImage, promotedDestination, readSourceImage, type SourceImage } from "../release/promotion.js"
import { parseFormat, renderPublished } from "../release/published.js"
import { push } from "../release/push.js"
import { imagesOf, planRepositories, type Subject, type TagOptions } from "../release/repositories.js"
import { rehearse, tag } from "../release/tag.js"
import { loadBasics, loadConfig, onlyOne } from "../settings/load.js"
import { warnOfOtherEnvironments } from "../settings/other-environments.js"
import { destinationOf } from "../settings/project.js"
import { releasedBy } from "../settings/release-tag.js"
import type { Answer } from "./answer.js"

export interface PromoteOptions extends TagOptions, Access, TrustOptions {
  from: string
  dryRun: boolean
  format: string
}

const CONVERT = "use `merge` and `publish --media-types=docker`, which give the image a new digest"

export function promoteImages(inputs: Inputs, options: PromoteOptions): Promise<Answer> {
  return collectingWarnings(async () => {
    const format = parseFormat(options.format)
    const requireVerified = await verifierFor(options)
    const [config, chosen] = await Promise.all([loadConfig(inputs), loadBasics(inputs).then(releasedBy)])
    const { environment } = inputs.flags
    const jobs = (options.from.includes("{project}") ? chosen : [onlyOne(chosen)]).map((basics) => {
      const name = basics.project ?? basics.settings.name
      const from = parseReference(name ? options.from.replaceAll("{project}", () => name) : options.from)
      const project = name ?? from.name.slice(from.name.lastIndexOf("/") + 1)
      const destination = destinationOf(basics, inputs.flags)
      warnOfOtherEnvironments(config, { project: basics.project, name: project, from: from.name, environment })
      return { from, project, destination, images: imagesOf(project, destination, options) }
    })
    const hosts = jobs.flatMap(({ from, images }) => [...images, from].map(({ host }) => host))

    return withRegistries(hosts, options, async (registries) => {
      // The image is read first, since its version decides the tags.
      const sources = new Map<Subject, SourceImage>()
      for (const { from, project, destination, images } of jobs) {
        const source = await readSourceImage(registries.client(from.name), from)
        const hasOwnTags = Boolean(options.tag?.length) || images.every(({ tag }) => tag)
        const platforms = [...new Set(source.parts.map(({ platform }) => platform))]
        sources.set({ project, platforms, destination: promotedDestination(source, destination, hasOwnTags) }, source)
      }
      const planned = planRepositories([...sources.keys()], options)
      for (const { repository, root } of sources.values()) await requireVerified?.(repository, root)
      const repositories = await preflight(planned, registries, ["promote"], options.dryRun)

      const copy = async ({ name, subject }: OpenRepository) => {
        const [source, client] = [sources.get(subject) as SourceImage, registries.client(name)]
        const stored = await copyImage(source, client)
        // The source's signatures could have been deleted since they were checked, and then nothing would be copied.
        await requireVerified?.(client, source.root)
        return stored
      }
      const releases = options.dryRun
        ? await rehearse(repositories)
        : await tag(await push(repositories, copy, (error) => mediaTypeAdvice(error, CONVERT)))
      return { text: releases.map((one) => renderPublished(one, format)).join("\n"), releases }
    })
  })
}

/** An empty value, as from an unset variable, counts as asked for. It must not switch the check off. */
export async function verifierFor(trust: TrustOptions) {
  const { key, identity, identityPattern, issuer, trustedRoot, requireTests } = trust
  const isAsked =
    requireTests || [key, identity, identityPattern, issuer, trustedRoot].some((value) => value !== undefined)
  return isAsked ? (await import("./verify.js")).openVerifier(trust) : undefined
}
