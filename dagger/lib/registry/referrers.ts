// What is attached to an image. A registry without the referrers API keeps the list in an index tagged sha256-<digest>.
import pMap from "p-map"
import {
  type Descriptor,
  type Document,
  documentOf,
  jsonIn,
  type Manifest,
  MEDIA_TYPES,
  parseManifest,
} from "./documents.js"
import { onceVisible, RegistryError } from "./faults.js"
import type { RepositoryClient } from "./repository.js"

/** What registries answer when they lack the API. */
const NO_API = [400, 404, 405, 406, 501]
const MOST_PAGES = 100
const TRIES = 5

/** The update of each list that is under way in this process. */
const updates = new Map<string, Promise<unknown>>()

const withoutApi = new WeakSet<RepositoryClient>()

export function referrersTag(digest: string): string {
  const [algorithm, hex = ""] = digest.split(":")
  return `${algorithm}-${hex.slice(0, 64)}`
}

export async function listReferrers(repository: RepositoryClient, digest: string): Promise<Descriptor[]> {
  return (await fromApi(repository, digest)) ?? (await fromTag(repository, digest))
}

/**
 * Each manifest has a `subject`, and its blobs are pushed already. Those given together cost one update of a list.
 * Returns true if that list is a tag, which another writer can still overwrite.
 */
export async function putReferrer(repository: RepositoryClient, ...manifests: Document[]): Promise<boolean> {
  const unlisted = new Map<string, Descriptor[]>()
  const answers = await pMap(manifests, (manifest) => repository.putManifest(manifest), { concurrency: 4 })
  for (const [index, manifest] of manifests.entries()) {
    const { subject, artifactType, config, annotations } = parseManifest(manifest)
    if (!subject || answers[index]?.listsSubject) continue
    const entry = { ...manifest.descriptor, artifactType: artifactType ?? config?.mediaType, annotations }
    unlisted.set(subject.digest, [...(unlisted.get(subject.digest) ?? []), entry])
  }
  let usedTag = false
  for (const [digest, entries] of unlisted) {
    // Some registries have the API, but do not say so when they take a manifest.
    const listed = await fromApi(repository, digest)
    if (listed && lacking(listed, entries).length === 0) continue
    const key = `${repository.name}@${digest}`
    const update = Promise.allSettled([updates.get(key)]).then(() => addToTag(repository, digest, entries))
    updates.set(key, update)
    await update.finally(() => updates.get(key) === update && updates.delete(key))
    usedTag = true
  }
  return usedTag
}

async function fromApi(repository: RepositoryClient, digest: string): Promise<Descriptor[] | undefined> {
  if (withoutApi.has(repository)) return undefined
  const what = `Listing what is attached to ${repository.name}@${digest}`
  const found: Descriptor[] = []
  let path = `referrers/${digest}`
  for (let page = 0; page < MOST_PAGES; page++) {
    const call = { method: "GET", path, headers: { accept: MEDIA_TYPES.ociIndex }, allow: page === 0 ? NO_API : [] }
    // GHCR lacks the API, and redirects the request to its website, which may answer anything.
    const first = { ...call, allowOtherHost: page === 0 }
    const { status, headers, body } = await repository.request(what, first)
    const isIndex = headers["content-type"]?.startsWith(MEDIA_TYPES.ociIndex) || jsonIn<Manifest>(body)?.manifests
    if (page === 0 && (status !== 200 || !isIndex)) {
      // A registry that has the API gives an empty list for an unknown image, and says so if the repository is unknown.
      if (!body.includes("NAME_UNKNOWN")) withoutApi.add(repository)
      return undefined
    }
    found.push(...(parseManifest(documentOf(MEDIA_TYPES.ociIndex, body)).manifests ?? []))
    if (!headers.link) return found
    path = String(headers.link)
  }
  throw new RegistryError("other", `${repository.name}@${digest} has more than ${MOST_PAGES} pages of attachments.`)
}

async function fromTag(repository: RepositoryClient, digest: string): Promise<Descriptor[]> {
  // A HEAD is free of the pull limit, and a list that we wrote ourselves then needs no reading.
  const head = await repository.headManifest(referrersTag(digest))
  const index = head && (await repository.getManifest(head.digest))
  return (index && parseManifest(index).manifests) ?? []
}

/** A registry cannot compare and set a tag in one step, so the list is read back in case another writer replaced it. */
async function addToTag(repository: RepositoryClient, digest: string, entries: Descriptor[]): Promise<void> {
  let listed = await fromTag(repository, digest)
  for (let tries = 0; tries < TRIES; tries++) {
    const added = lacking(listed, entries)
    if (added.length === 0) return
    const index = { schemaVersion: 2, mediaType: MEDIA_TYPES.ociIndex, manifests: [...listed, ...added] }
    await repository.putManifest(documentOf(index.mediaType, index), referrersTag(digest))
    const before = JSON.stringify(listed)
    const changed = await onceVisible(async () => {
      const now = await fromTag(repository, digest)
      return JSON.stringify(now) === before ? undefined : now
    })
    listed = changed ?? listed
  }
  if (lacking(listed, entries).length === 0) return
  throw new RegistryError("other", `${repository.name}:${referrersTag(digest)} does not keep what is added to it.`)
}

function lacking(listed: Descriptor[], wanted: Descriptor[]): Descriptor[] {
  return wanted.filter(({ digest }) => !listed.some((entry) => entry.digest === digest))
}
