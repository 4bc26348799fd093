// Attaches signatures and attestations to an image that has no tag yet. What is there already is not added again.
import { setTimeout as sleep } from "node:timers/promises"
import { isDeepStrictEqual } from "node:util"
import pMap from "p-map"
import { type Claim, PREDICATE_TYPES } from "../model/claims.js"
import { type Descriptor, type Document, documentOf, jsonIn } from "../registry/documents.js"
import type { PushedImage } from "../registry/pushed.js"
import { listReferrers, putReferrer } from "../registry/referrers.js"
import type { RepositoryClient } from "../registry/repository.js"
import { attachmentManifest, EMPTY_CONFIG, isBundle, listedPredicateType, readAttachment } from "./attachments.js"
import { addLegacyLayer, LEGACY_MEDIA_TYPE, legacyConfig, legacyLayers, legacyPayload } from "./legacy.js"
import type { Signer } from "./signing/signer.js"
import {
  BUNDLE_MEDIA_TYPE,
  digestsIn,
  openBundle,
  parseStatement,
  STATEMENT_MEDIA_TYPE,
  statementAbout,
} from "./statement.js"

type Saying = Omit<Claim, "project">

export interface Attachments {
  claims: Claim[]
  /** Without one, the claims are attached unsigned. */
  signer?: Signer
  /** The commit's time, in seconds. */
  date?: number
}

interface Place extends Omit<Attachments, "claims"> {
  repository: RepositoryClient
  subject: Descriptor
  /** Pushes the configuration that all attachments share, once. */
  pushConfig(): Promise<void>
}

const SIGNATURE: Saying = { predicateType: PREDICATE_TYPES.signature, predicate: {} }
const SUBJECTS_AT_ONCE = 5
const MOST_REPAIRS = 10
const LEAST_WAIT_MILLISECONDS = 50

export async function attachTo({ repository, root, parts }: PushedImage, { claims, signer, date }: Attachments) {
  let config: Promise<void> | undefined
  const pushConfig = () => (config ??= repository.putBlob(EMPTY_CONFIG))
  const digestFor = ({ platform }: Claim) =>
    platform ? parts.find((part) => part.platform === platform)?.descriptor.digest : root.digest
  // An image with one platform has no index, so its manifest is both the root and a part.
  const subjects = new Map([root, ...parts.map(({ descriptor }) => descriptor)].map((one) => [one.digest, one]))
  const attachToOne = (subject: Descriptor) => {
    const place = { repository, subject, signer, date, pushConfig }
    const sayings = [...(signer ? [SIGNATURE] : []), ...claims.filter((claim) => digestFor(claim) === subject.digest)]
    return Promise.all([attachStatements(place, sayings), signer && attachLegacySignature(place, signer)])
  }
  await pMap(subjects.values(), attachToOne, { concurrency: SUBJECTS_AT_ONCE })
}

/** With a signer, only what that one signed counts. */
export async function hasStatement(
  repository: RepositoryClient,
  subject: Descriptor,
  predicateType: string,
  signer?: Signer,
) {
  const place = { repository, subject, signer, pushConfig: async () => {} }
  return isSaid(place, await listReferrers(repository, subject.digest), {
    predicateType,
    predicate: {},
    onlyIfMissing: true,
  })
}

async function attachStatements(place: Place, sayings: Saying[]): Promise<void> {
  const { repository, subject } = place
  const listed = await listReferrers(repository, subject.digest)
  const pushed = await Promise.all(
    sayings.map(async (saying) => ((await isSaid(place, listed, saying)) ? [] : pushStatement(place, saying))),
  )
  const manifests = pushed.flat()
  if (manifests.length === 0) return
  await untilKept(place, async (isFirst) => {
    const kept = isFirst ? [] : await listReferrers(repository, subject.digest)
    const lost = manifests.filter(({ descriptor }) => !kept.some(({ digest }) => digest === descriptor.digest))
    return putReferrer(repository, ...lost)
  })
}

/** Pushes the blobs, and returns the manifest that is still to be pushed. */
async function pushStatement(place: Place, { predicateType, predicate }: Saying): Promise<Document> {
  const { repository, subject, signer, date } = place
  const statement = statementAbout(subject.digest, predicateType, predicate)
  const layer = signer
    ? documentOf(BUNDLE_MEDIA_TYPE, await signer.bundle(statement))
    : documentOf(STATEMENT_MEDIA_TYPE, statement)
  await Promise.all([place.pushConfig(), upload(repository, layer)])
  return attachmentManifest(subject, layer.descriptor, predicateType, date)
}

/** Signatures are randomised, so an earlier one has to be read and checked: its digest tells nothing. */
async function isSaid(place: Place, listed: Descriptor[], saying: Saying): Promise<boolean> {
  const { predicateType } = saying
  for (const entry of listed.filter((one) => (listedPredicateType(one) ?? predicateType) === predicateType)) {
    const bytes = await ownStatement(place, entry)
    const statement = bytes && parseStatement(bytes)
    if (statement?.predicateType !== predicateType || !digestsIn(statement).includes(place.subject.digest)) continue
    if (saying.onlyIfMissing || isDeepStrictEqual(essenceOf(statement.predicate), essenceOf(saying.predicate)))
      return true
  }
  return false
}

/** With a signer, only what it signed counts. Without one, any statement does. */
async function ownStatement({ repository, signer }: Place, entry: Descriptor): Promise<Buffer | undefined> {
  const isWanted = (layer: Descriptor) => isBundle(layer) || (!signer && layer.mediaType === STATEMENT_MEDIA_TYPE)
  const bytes = await readAttachment(repository, entry, isWanted)
  const bundle = bytes && jsonIn<object>(bytes)
  if (!bundle) return undefined
  if (!signer) return openBundle(bundle)?.statement ?? bytes
  return (await signer.madeBundle(bundle)) ? openBundle(bundle)?.statement : undefined
}

/** A predicate without what differs between two runs that found the same: the run's address, and a scan's times. */
function essenceOf(predicate: unknown): unknown {
  const { runDetails, metadata, ...rest } = jsonIn<Record<string, unknown>>(JSON.stringify(predicate ?? {})) ?? {}
  return rest.scanner ? rest : { ...rest, metadata }
}

async function attachLegacySignature(place: Place, signer: Signer): Promise<void> {
  const { repository, subject } = place
  const payload = documentOf(LEGACY_MEDIA_TYPE, legacyPayload(repository.name, subject.digest))
  const earlier = await legacyLayers(repository, subject.digest)
  for (const { digest, annotations = {} } of earlier) {
    if (digest === payload.descriptor.digest && (await signer.madeLegacy(payload.bytes, annotations))) return
  }
  const config = legacyConfig([...earlier, payload.descriptor])
  const [annotations] = await Promise.all([
    signer.legacy(payload.bytes),
    upload(repository, payload),
    upload(repository, config),
  ])
  const layer = { ...payload.descriptor, annotations }
  await untilKept(place, () => addLegacyLayer(repository, subject.digest, layer, config.descriptor))
}

/** These blobs are nearly always new, so the registry is not asked first whether it has them. */
function upload(repository: RepositoryClient, { descriptor, bytes }: Document): Promise<void> {
  return repository.uploadBlob(descriptor, async () => bytes)
}

/**
 * A registry cannot compare and set a tag in one step, so another release that read a list before we wrote it will
 * overwrite ours. That takes it about as long as our own write took. So we wait that long, look again, and add what was lost.
 * `write` returns false when it wrote no tag.
 */
async function untilKept({ repository, subject }: Place, write: (isFirst: boolean) => Promise<boolean>): Promise<void> {
  for (let round = 0; round < MOST_REPAIRS; round++) {
    const start = performance.now()
    if (!(await write(round === 0))) return
    const took = performance.now() - start
    // After a loss there is a rival for certain. Chance in the longer wait keeps the two from colliding again.
    await sleep(round === 0 ? Math.max(took, LEAST_WAIT_MILLISECONDS) : (took + 200) * (1 + round * Math.random()))
  }
  throw new Error(
    `${repository.name}@${subject.digest} does not keep what is attached to it. Another release may be writing to it.`,
  )
}
