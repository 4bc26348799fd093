// Puts published releases on their bases' current images. From the gates on, it is a release like any other.
import type { Container } from "@dagger.io/dagger"
import { hasStatement } from "../attest/attach.js"
import { loadBase } from "../image/base.js"
import { OCI, withLabels } from "../image/labels.js"
import { PREDICATE_TYPES, type TrustOptions } from "../model/claims.js"
import { eachPlatform } from "../model/each-platform.js"
import { InputError } from "../model/errors.js"
import type { ImageSet } from "../model/image-set.js"
import { INIT } from "../model/init-program.js"
import type { Inputs } from "../model/inputs.js"
import { parseTarget } from "../model/platforms.js"
import { note } from "../model/progress.js"
import type { ProjectBasics } from "../model/project.js"
import { collectingWarnings, warn } from "../model/warnings.js"
import { HAS_PACKAGES, requireFit } from "../rebase/fit.js"
import { warnOfHiddenPatches } from "../rebase/hidden-patches.js"
import { CannotRebase, isRefusal } from "../rebase/refusal.js"
import { restacked } from "../rebase/restack.js"
import { type Surveyed, surveyImage } from "../rebase/survey.js"
import { movingTags } from "../rebase/tags.js"
import { type Registries, withRegistries } from "../registry/access.js"
import { MEDIA_TYPES } from "../registry/documents.js"
import { addressText } from "../registry/engine-registry.js"
import { hasFault } from "../registry/faults.js"
import { readSourceImage, type SourceImage } from "../release/promotion.js"
import { imagesOf, type Repository } from "../release/repositories.js"
import { affixed, type Tag } from "../release/tags.js"
import type { Settings } from "../settings/config.js"
import { loadBasics } from "../settings/load.js"
import { destinationOf } from "../settings/project.js"
import { FINGERPRINT_LABEL } from "../unchanged/fingerprint.js"
import type { Answer } from "./answer.js"
import { adoptImages } from "./assemble.js"
import { verifierFor } from "./promote.js"
import { type PublishOptions, release } from "./publish.js"
import { publishedAddresses } from "./published-addresses.js"
import { openSigner, type Signer } from "./signing.js"

export interface RebaseOptions
  extends Omit<PublishOptions, "mediaTypes" | "floatingTags" | "platformTags">,
    TrustOptions {
  from?: string
}

interface Job {
  basics: ProjectBasics<Settings>
  image: SourceImage
  parts: Surveyed[]
  tags: Tag[]
  /** For each part, its image on the new base. */
  containers: Container[]
}

export function rebaseImages(inputs: Inputs, given: RebaseOptions): Promise<Answer> {
  return collectingWarnings(async () => {
    const [requireVerified, signer] = await Promise.all([verifierFor(given), openSigner(given)])
    const addresses = publishedAddresses(await loadBasics(inputs), inputs.flags, given.from)
    const [jobs, lines]: [Job[], string[]] = [[], []]
    // A project that cannot be rebased, or has no release yet, must not keep the others from their patches.
    const passedOver: Error[] = []
    const passOver = (error: Error): undefined => {
      if (!isRefusal(error) && !isUnpublished(error)) throw error
      passedOver.push(error)
    }
    await withRegistries(
      addresses.map(({ reference }) => reference.host),
      given,
      async (registries) => {
        for (const { project: basics, reference } of addresses) {
          const image = await readSourceImage(registries.client(reference.name), reference).catch(passOver)
          const parts = image && (await survey(image, basics.settings, registries).catch(passOver))
          if (!parts) continue
          const stale = parts.filter(({ isStale }) => isStale).map(({ target }) => target.platform)
          const state = stale.length > 0 ? `stale on ${stale.join(", ")}` : "on its base's current image"
          lines.push(`${addressText(reference)} is ${state}.`)
          if (stale.length === 0) continue
          await requireVerified?.(image.repository, image.root)
          if (given.dryRun) continue
          await checkSignature(image, signer, Boolean(requireVerified))
          const { tags, version } = await movingTags(image, destinationOf(basics, {}))
          const job = { basics, image: { ...image, version }, parts, tags }
          const containers = await onNewBases(job).catch(passOver)
          if (containers) jobs.push({ ...job, containers })
        }
      },
    )
    const failure =
      passedOver.length === addresses.length && passedOver.find((one) => !given.dryRun || isUnpublished(one))
    for (const error of passedOver) if (error !== failure) warn(error.message)
    if (failure) throw failure
    if (jobs.length === 0) {
      if (given.format === "json") for (const line of lines) note(line)
      const text = [...lines, ...passedOver.map(({ message }) => message)].join("\n")
      return { text: given.format === "json" ? "" : text, releases: [] }
    }
    for (const line of lines) note(line)

    const isDocker = jobs.every(
      ({ image }) => image.parts[0]?.manifest.descriptor.mediaType === MEDIA_TYPES.dockerManifest,
    )
    const options = { ...given, mediaTypes: isDocker ? "docker" : "oci", floatingTags: false, platformTags: false }
    const planned = jobs.flatMap((job) => repositoriesOf(job, options))
    return release(planned, () => Promise.all(jobs.map((job) => rebasedSet(job, inputs))), signer, options)
  })
}

const isUnpublished = (error: Error) => hasFault(error.cause, "missing")

async function survey(image: SourceImage, { base, container }: Settings, registries: Registries): Promise<Surveyed[]> {
  const baseFor = (platform: string) =>
    typeof base === "string"
      ? base
      : Object.entries(base ?? {}).find(([key]) => parseTarget(key).platform === platform)?.[1]
  const parts = await surveyImage(image, registries, baseFor)
  if (container?.packages?.length && parts.some(({ isStale }) => isStale))
    throw new CannotRebase(`${addressText(image.reference)} is stale, and cannot be rebased. ${HAS_PACKAGES}`)
  return parts
}

/** Whoever can push to the repository could otherwise have us sign their image. */
async function checkSignature(
  { repository, root, reference }: SourceImage,
  signer: Signer | undefined,
  isVerified: boolean,
): Promise<void> {
  const isSigned = isVerified || (await hasStatement(repository, root.descriptor, PREDICATE_TYPES.signature, signer))
  if (isSigned && !signer)
    warn(`${addressText(reference)} is signed, and its new image will not be. Give --sign-key or --identity-token.`)
  if (isSigned || !signer) return
  throw new InputError(
    `${addressText(reference)} is not signed by the key or identity that would sign its new image.\nGive --key, or --identity and --issuer, for whoever signed it.`,
  )
}

const nameOf = ({ basics, image }: Pick<Job, "basics" | "image">) =>
  basics.project ?? basics.settings.name ?? image.reference.name.replace(/.*\//, "")

function repositoriesOf(job: Job, options: PublishOptions): Repository[] {
  const { basics, image, parts } = job
  const destination = {
    ...destinationOf(basics, {}),
    refName: image.version,
    version: undefined,
    tagOwner: undefined,
    date: dateOf(job),
  }
  const subject = { project: nameOf(job), destination, platforms: parts.map(({ target }) => target.platform) }
  const named = imagesOf(subject.project, destination, options)
  // A release that the settings publish to several registries is patched in all of them.
  const own = named.some(({ name }) => name === image.reference.name) ? named : [image.reference]
  const places = options.image?.length ? named : own.map((one) => ({ ...one, tag: undefined }))
  return places.map(({ host, name, tag }) => {
    const added = [...(options.tag ?? []).map((one) => affixed(one, destination)), ...(tag ? [tag] : [])]
    return {
      host,
      name,
      subject,
      tags: [
        ...added.map((one) => ({ name: one, floating: false })),
        ...job.tags.filter((one) => !added.includes(one.name)),
      ],
    }
  })
}

const labelOf = ({ parts }: Job, name: string) => parts[0]?.configuration.config?.Labels?.[OCI + name]
const dateOf = (job: Job) => Date.parse(labelOf(job, "created") ?? "") / 1000 || undefined

async function rebasedSet(job: Job, inputs: Inputs): Promise<ImageSet> {
  const { basics, image, parts, containers } = job
  // The release keeps its own version and commit, whatever the job that patches it was started for.
  const stamp = {
    refName: image.version,
    revision: labelOf(job, "revision"),
    sourceUrl: labelOf(job, "source"),
    sourceDate: labelOf(job, "created"),
  }
  const flags = {
    ...inputs.flags,
    ...stamp,
    project: basics.project,
    platforms: parts.map(({ target }) => target.platform),
  }
  const set = await adoptImages({ ...inputs, flags }, containers, true)
  const isInterpreted = parts[0]?.configuration.config?.Entrypoint?.[0] === INIT && basics.settings.starts !== false
  const rebasedFrom = { name: image.reference.name, digest: image.root.descriptor.digest }
  return { ...set, project: nameOf(job), rebasedFrom, starts: set.starts ?? (isInterpreted ? "program" : undefined) }
}

function onNewBases(job: Omit<Job, "containers">): Promise<Container[]> {
  const platforms = job.parts.map((part) => ({ project: nameOf(job), platform: part.target.platform, part }))
  return eachPlatform(platforms, 2, ({ part }) => rebased(part, job.image))
}

async function rebased(part: Surveyed, { repository, reference, version }: SourceImage): Promise<Container> {
  const base = await loadBase(
    part.newBase ? { kind: "address", address: part.newBase } : { kind: "default" },
    part.target,
  )
  const image = await restacked(part, base.container, repository)
  await requireFit(part, base.container, image, addressText(reference))
  await warnOfHiddenPatches(part, base.container, image)
  const [name, digest] = base.reference?.split("@") ?? []
  // Setting OCI's labels again makes them annotations too.
  const own = Object.entries(part.configuration.config?.Labels ?? {}).filter(([key]) => key.startsWith(OCI))
  return withLabels(image, {
    ...Object.fromEntries(own),
    ...(version && { [`${OCI}version`]: version }),
    [`${OCI}base.name`]: name,
    [`${OCI}base.digest`]: digest,
    [FINGERPRINT_LABEL]: undefined,
  })
}
