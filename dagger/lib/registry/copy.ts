// Copies manifests and blobs between repositories byte for byte, so that every digest stays the same.
import { mkdtemp, rm } from "node:fs/promises"
import { join } from "node:path"
import pMap from "p-map"
import { hostEnvironment } from "../model/host-environment.js"
import { type Descriptor, type Document, documentOf, parseManifest } from "./documents.js"
import { RegistryError } from "./faults.js"
import { listReferrers, putReferrer, referrersTag } from "./referrers.js"
import type { RepositoryClient } from "./repository.js"

const PARALLEL_BLOBS = 3
const PARALLEL_READS = 4
/** A larger blob waits in a file, so that memory does not grow with the image. */
const BYTES_IN_MEMORY = 4 * 1024 * 1024
/** Far above real use. A registry that makes up ever more manifests must not keep a copy going for ever. */
const MOST_MANIFESTS = 5000
/** cosign's older way to attach things: a tag named after the digest. */
const LEGACY_SUFFIXES = ["sig", "att", "sbom"]

export class Copier {
  /** Every manifest that was looked at, so that what is attached to each can follow. */
  private readonly digests = new Set<string>()
  private readonly blobs = new Map<string, Promise<void>>()

  constructor(
    private readonly from: RepositoryClient,
    private readonly to: RepositoryClient,
  ) {}

  /** Copies a manifest by digest, after all that it lists, of whatever platform or type. */
  async copy(digest: string): Promise<void> {
    if (this.digests.has(digest)) return
    const isThere = await this.to.holds(digest)
    const document = await this.copyContent(digest)
    if (!isThere) await this.to.putManifest(document)
  }

  /** Copies the signatures and attestations of all that was copied, and theirs in turn. */
  async copyAttachments(): Promise<void> {
    if (this.from === this.to) return
    const done = new Set<string>()
    while (done.size < this.digests.size) {
      const subjects = [...this.digests].filter((digest) => !done.has(digest))
      for (const digest of subjects) done.add(digest)
      await pMap(subjects, (digest) => this.copyAttachedTo(digest), { concurrency: PARALLEL_READS })
    }
  }

  private async copyAttachedTo(subject: string): Promise<void> {
    const referrers = await listReferrers(this.from, subject)
    const listed = referrers.length > 0 ? await listReferrers(this.to, subject) : []
    const unlisted: Document[] = []
    for (const { digest } of referrers) {
      // A list in a tag is not updated when a manifest is deleted.
      if (!(await this.from.getManifest(digest))) continue
      const isThere = listed.some((entry) => entry.digest === digest) && (await this.to.holds(digest))
      const document = await this.copyContent(digest)
      if (!isThere) unlisted.push(document)
    }
    await putReferrer(this.to, ...unlisted)
    await Promise.all(LEGACY_SUFFIXES.map((suffix) => this.copyLegacyTag(`${referrersTag(subject)}.${suffix}`)))
  }

  /** Each signature is a layer, and those that the destination has of its own are kept. */
  private async copyLegacyTag(tag: string): Promise<void> {
    const source = await this.from.headManifest(tag)
    const present = source && (await this.to.headManifest(tag))
    if (!source || present?.digest === source.digest) return
    const document = await this.from.requireManifest(source.digest)
    await this.copyBlobs(document)
    if (!present || tag.endsWith(".sbom")) return void (await this.to.putManifest(document, tag))

    const own = parseManifest(await this.to.requireManifest(present.digest))
    const identity = ({ digest, annotations }: Descriptor) =>
      JSON.stringify([digest, Object.entries(annotations ?? {}).sort()])
    const known = new Set(own.layers?.map(identity))
    const added = (parseManifest(document).layers ?? []).filter((layer) => !known.has(identity(layer)))
    if (added.length === 0) return
    await this.to.putManifest(documentOf(present.mediaType, { ...own, layers: [...(own.layers ?? []), ...added] }), tag)
  }

  /** A manifest that is there is still looked into, since a clean-up may have removed its parts or layers. */
  private async copyContent(digest: string): Promise<Document> {
    if (this.digests.add(digest).size > MOST_MANIFESTS) {
      throw new RegistryError(
        "other",
        `The image has more than ${MOST_MANIFESTS} manifests, with what is attached to it.`,
      )
    }
    const document = await this.from.requireManifest(digest)
    for (const entry of parseManifest(document).manifests ?? []) await this.copy(entry.digest)
    await this.copyBlobs(document)
    return document
  }

  private async copyBlobs(document: Document): Promise<void> {
    const { config, layers = [] } = parseManifest(document)
    const once = (blob: Descriptor) => {
      if (!this.blobs.has(blob.digest)) this.blobs.set(blob.digest, this.copyBlob(blob))
      return this.blobs.get(blob.digest)
    }
    await pMap(config ? [...layers, config] : layers, once, { concurrency: PARALLEL_BLOBS })
  }

  private async copyBlob(blob: Descriptor): Promise<void> {
    const { from, to } = this
    if (await to.hasBlob(blob.digest)) return
    // Windows' base layers may be kept outside any registry.
    if (blob.urls?.length && !(await from.hasBlob(blob.digest))) return
    let folder: string | undefined
    const content = async () => {
      if (blob.size <= BYTES_IN_MEMORY) return from.getBlob(blob)
      folder ??= await mkdtemp(join(hostEnvironment().scratch, "omniarch-blob-"))
      await from.downloadBlob(blob, join(folder, "blob"))
      return join(folder, "blob")
    }
    try {
      await to.uploadBlob(blob, content, from.host === to.host ? from : undefined)
    } finally {
      if (folder) await rm(folder, { recursive: true, force: true })
    }
  }
}
