// Copies a pushed image unchanged, with all that is attached to it, and gives it the tags of its version.

import type { TrustOptions } from "../model/claims.js"
import type { Inputs } from "../model/inputs.js"
import { collectingWarnings } from "../model/warnings.js"
import { parseReference } from "../registry/reference.js"
import { type Access, withRegistries } from "../release/access.js"
import { mediaTypeAdvice } from "../release/advice.js"
import { ClientDelivery } from "../release/client-delivery.js"
import { Copier } from "../release/copy.js"
import { pushingToEach } from "../release/delivery.js"
import { LoginCheck, refusal } from "../release/login-check.js"
import { promotedDestination, readSourceImage, type SourceImage } from "../release/promotion.js"
import { parseFormat, renderPublished } from "../release/published.js"
import { imagesOf, planRepositories, type Subject, type TagOptions } from "../release/repositories.js"
import { checkGuardedTags, publishedOf, rehearseTags, setTags } from "../release/tagging.js"
import { loadBasics, loadConfig, onlyOne } from "../settings/load.js"
import { warnOfOtherEnvironments } from "../settings/other-environments.js"
import { destinationOf } from "../settings/project.js"
import { releasedBy } from "../settings/release-tag.js"

export interface PromoteOptions extends TagOptions {
  from: string
  dryRun: boolean
  access: Access
  trust?: TrustOptions
}

const CONVERT = "use `merge` and `publish --media-types=docker`, which give the image a new digest"

export function promoteImages(inputs: Inputs, options: PromoteOptions, format: string): Promise<string> {
  return collectingWarnings(async () => {
    // 1. Validate.
    parseFormat(format)
    const requireVerified = await verifierFor(options.trust)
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

    return withRegistries(hosts, options.access, async (registries) => {
      // 2. Read the image, whose version decides the tags.
      const sources = new Map<Subject, SourceImage>()
      for (const { from, project, destination, images } of jobs) {
        const source = await readSourceImage(registries.client(from.name), from)
        const hasOwnTags = options.tags.length > 0 || images.every(({ tag }) => tag)
        const platforms = [...new Set(source.parts.map(({ platform }) => platform))]
        sources.set({ project, platforms, destination: promotedDestination(source, destination, hasOwnTags) }, source)
      }
      const subjects = [...sources.keys()]
      const planned = planRepositories(subjects, options)
      const sourceOf = ({ repository }: ClientDelivery) => sources.get(repository.subject) as SourceImage

      // 3. Verify the image, whose digest is now fixed, and check the login.
      for (const { repository, root } of sources.values()) await requireVerified?.(repository, root)
      const login = new LoginCheck(planned, registries, ["promote"])
      await login.beforeBuild(options.dryRun)
      if (login.obstacle) throw refusal("promote", login.obstacle)

      // 4. Read the guarded tags.
      const deliveries = planned.map((repository) => new ClientDelivery(repository, registries.client(repository.name)))
      for (const delivery of deliveries) delivery.expect(sourceOf(delivery))
      await checkGuardedTags(deliveries)

      // 5. Copy by digest, with the signatures and attestations.
      const copy = async (delivery: ClientDelivery) => {
        const { repository, root } = sourceOf(delivery)
        const copier = new Copier(repository, delivery.client)
        await copier.copy(root.descriptor.digest)
        await copier.copyAttachments()
        // The source's signatures could have been deleted since they were checked, and then nothing would be copied.
        await requireVerified?.(delivery.client, root)
        delivery.digest = root.descriptor.digest
      }
      if (!options.dryRun) await pushingToEach(deliveries, copy, (error) => mediaTypeAdvice(error, CONVERT))

      // 6. Tag.
      const outcome = await (options.dryRun ? rehearseTags : setTags)(deliveries)
      return subjects.map((subject) => renderPublished(publishedOf(subject, deliveries, outcome), format)).join("\n")
    })
  })
}

/** An empty value, as from an unset variable, counts as asked for. It must not switch the check off. */
async function verifierFor(trust: TrustOptions | undefined) {
  const isAsked = trust && Object.values(trust).some((value) => value !== undefined && value !== false)
  return isAsked ? (await import("./verify.js")).openVerifier(trust) : undefined
}
