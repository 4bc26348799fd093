// Gets tested containers into their repositories with no tag. The engine moves the layers, and the client the documents.
import pMap from "p-map"
import type { ImageSet, Variant } from "../model/image-set.js"
import { reportManifest } from "../model/progress.js"
import { type Descriptor, parseManifest } from "../registry/documents.js"
import type { RepositoryClient } from "../registry/repository.js"
import { encodingAdvice } from "./advice.js"
import { ClientDelivery, holds } from "./client-delivery.js"
import { Copier } from "./copy.js"
import { type Cargo, pushingToEach, requireOneDigest, type Shipment } from "./delivery.js"
import { Edits } from "./edits.js"
import { dated, downloadSize, type Part, partOf, rootOf } from "./image-documents.js"
import type { KnownPart } from "./known-parts.js"
import type { Repository, Subject } from "./repositories.js"

const PARALLEL = { concurrency: 4 }

/** One platform's image on its way to one repository. */
interface Job {
  variant: Variant
  known: Promise<KnownPart | undefined>
  /** The registry is asked once. */
  isMissing(): Promise<boolean>
}

export class ClientShipment implements Shipment {
  readonly deliveries: ClientDelivery[]
  /** Resolves once each delivery knows as much of its image as can be known before the push. */
  readonly foreseen: Promise<unknown>
  /** The parts as the engine encodes them, by digest, so that none is read from a registry twice. */
  private readonly encoded = new Map<string, Part>()
  private readonly jobs = new Map<ClientDelivery, Job[]>()
  private readonly edits = new Edits()

  /** `known` has an item for each of a subject's variants. */
  constructor(
    private readonly cargo: Cargo,
    known: Map<Subject, Job["known"][]>,
  ) {
    this.deliveries = cargo.planned.map((one) => new ClientDelivery(one, cargo.registries.client(one.name)))
    for (const delivery of this.deliveries) {
      const parts = known.get(delivery.repository.subject)
      const jobOf = (variant: Variant, index: number) => newJob(delivery, variant, parts?.[index])
      this.jobs.set(delivery, this.setFor(delivery).variants.map(jobOf))
    }
    this.foreseen = Promise.all(this.deliveries.map((delivery) => this.foresee(delivery)))
    // Whoever needs a part reports its failure.
    this.foreseen.catch(() => {})
  }

  /** Whether the image is another than `digest`. One platform that the registry lacks shows that early. */
  async differsFrom(repository: Repository, digest: string): Promise<boolean> {
    const delivery = this.deliveries.find((one) => one.repository === repository) as ClientDelivery
    const answers = this.jobsOf(delivery).map((job) => job.isMissing())
    // The push reports a registry that does not answer.
    if (await Promise.race(answers).catch(() => false)) return true
    await this.foreseen
    return delivery.expectedDigest !== digest
  }

  pushByDigest(): Promise<void> {
    return this.pushing((delivery) => this.pushParts(delivery))
  }

  async writeIndexes() {
    await this.pushing((delivery) => delivery.writeRoot())
    requireOneDigest(this.deliveries)
    return this.deliveries.map((delivery) => ({ set: this.setFor(delivery), image: delivery.pushed }))
  }

  private async foresee(delivery: ClientDelivery): Promise<void> {
    const parts = await Promise.all(this.jobsOf(delivery).map(({ known }) => known))
    for (const part of parts) if (part) this.encoded.set(part.manifest.descriptor.digest, part)
    if (parts.every((part) => part !== undefined)) expect(delivery, parts)
  }

  /** Each platform is a push of its own, since the engine's index of them would stay behind with no tag. */
  private async pushParts(delivery: ClientDelivery): Promise<void> {
    const { client, repository } = delivery
    const { project, destination } = repository.subject
    const pushIfEdit = async (job: Job) => {
      const known = await job.known
      const isDone = !(await job.isMissing()) || (await this.edits.push(known, destination.date, client))
      return { variant: job.variant, known, part: known as Part | undefined, isDone }
    }
    const items = await pMap(this.jobsOf(delivery), pushIfEdit, PARALLEL)
    await this.foreseen

    const missing = items.filter(({ isDone }) => !isDone)
    const push = async (item: (typeof items)[number]) => {
      // Once the first has brought the shared layers, the others may lack only their own.
      const isEdit = item !== missing[0] && (await this.edits.push(item.known, destination.date, client))
      if (!isEdit) item.part = await this.pushPart(delivery, item.variant, item.known)
    }
    // The first goes alone, so that the others find the layers that they share with it.
    const missingParts = missing.map(({ known }) => known)
    const alone = (await hasSharedLayers(client, missingParts)) ? 0 : 1
    for (const group of [missing.slice(0, alone), missing.slice(alone)]) await pMap(group, push, PARALLEL)

    for (const { known } of items) await copyAttachments(known, client)
    const parts = items.map(({ part }) => part as Part)
    for (const { platform, manifest } of expect(delivery, parts)) {
      reportManifest(project, platform, manifest.descriptor.digest, downloadSize(manifest))
    }
  }

  /** Returns the part as it was before it was dated. */
  private async pushPart(delivery: ClientDelivery, variant: Variant, known: KnownPart | undefined): Promise<Part> {
    const { client, repository } = delivery
    if (known?.origin) await new Copier(known.origin, client).copy(known.manifest.descriptor.digest)
    const part = known?.origin ? known : await this.pushByEngine(client, variant)
    const final = dated(part, repository.subject.destination.date)
    if (final !== part && !(await holds(client, final.manifest.descriptor.digest))) {
      await client.putBlob(final.config)
      await client.putManifest(final.manifest)
    }
    return part
  }

  private async pushByEngine(client: RepositoryClient, { platform, container }: Variant): Promise<Part> {
    const { registries, encoding } = this.cargo
    const digest = await registries.engine(client.name).pushByDigest(client.name, [container], encoding)
    client.writes++
    if (!this.encoded.has(digest)) {
      const manifest = await client.requireManifest(digest)
      const config = await client.getBlob(parseManifest(manifest).config as Descriptor)
      this.encoded.set(digest, partOf(platform, manifest.bytes, config))
    }
    return this.encoded.get(digest) as Part
  }

  private pushing(push: (delivery: ClientDelivery) => Promise<void>): Promise<void> {
    return pushingToEach(this.deliveries, push, (error) => encodingAdvice(error, this.cargo.encoding))
  }

  private jobsOf(delivery: ClientDelivery): Job[] {
    return this.jobs.get(delivery) ?? []
  }

  private setFor({ repository }: ClientDelivery): ImageSet {
    return this.cargo.sets.get(repository.subject) as ImageSet
  }
}

function newJob(delivery: ClientDelivery, variant: Variant, known: Job["known"] = Promise.resolve(undefined)): Job {
  const { date } = delivery.repository.subject.destination
  const ask = async (part: Part | undefined) =>
    !part || !(await holds(delivery.client, dated(part, date).manifest.descriptor.digest))
  let answer: Promise<boolean> | undefined
  return { variant, known, isMissing: () => (answer ??= known.then(ask)) }
}

/** Tells the delivery what its tags are for, and returns the dated parts. */
function expect(delivery: ClientDelivery, encoded: Part[]): Part[] {
  const parts = encoded.map((part) => dated(part, delivery.repository.subject.destination.date))
  delivery.expect({ root: rootOf(parts), parts })
  return parts
}

async function hasSharedLayers(client: RepositoryClient, parts: (Part | undefined)[]): Promise<boolean> {
  if (!parts.every((part) => part !== undefined)) return false
  const layers = parts.flatMap(({ manifest }) => [
    ...new Set(parseManifest(manifest).layers?.map(({ digest }) => digest)),
  ])
  const shared = new Set(layers.filter((digest, index) => layers.indexOf(digest) < index))
  return (await pMap(shared, (digest) => client.hasBlob(digest), PARALLEL)).every(Boolean)
}

async function copyAttachments(part: KnownPart | undefined, client: RepositoryClient): Promise<void> {
  if (!part?.origin || part.origin === client) return
  const copier = new Copier(part.origin, client)
  await copier.copy(part.manifest.descriptor.digest)
  await copier.copyAttachments()
}
