// After an edit, the registry usually lacks only an image's top layer. Sending that takes less time than the engine's
// push takes to start.
import pMap from "p-map"
import { parseManifest } from "../registry/documents.js"
import type { RepositoryClient } from "../registry/repository.js"
import { dated } from "./image-documents.js"
import type { KnownPart } from "./known-parts.js"

const PARALLEL_READS = 4

export class Edits {
  /** By repository and digest, since platforms may have the same top layer. */
  private readonly uploads = new Map<string, Promise<void>>()

  /** Returns false, having written nothing, if the registry lacks more than the top layer. */
  async push(part: KnownPart | undefined, date: number | undefined, client: RepositoryClient): Promise<boolean> {
    if (!part?.topLayer) return false
    const { manifest, config } = dated(part, date)
    const [top, ...below] = (parseManifest(manifest).layers ?? []).toReversed()
    if (!top || below.length === 0) return false
    const has = ({ digest }: typeof top) => client.hasBlob(digest)
    const [hasTop, ...hasBelow] = await pMap([top, ...below], has, { concurrency: PARALLEL_READS })
    if (hasBelow.includes(false)) return false
    const key = `${client.name}@${top.digest}`
    if (!hasTop && !this.uploads.has(key)) this.uploads.set(key, client.uploadBlob(top, part.topLayer))
    await Promise.all([this.uploads.get(key), client.putBlob(config)])
    await client.putManifest(manifest)
    return true
  }
}
