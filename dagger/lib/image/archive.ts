// Writes and reads the OCI archives that an engine imports and exports. Dagger's API has no other way to an image's bytes.

import { createHash } from "node:crypto"
import { createReadStream } from "node:fs"
import { Readable } from "node:stream"
import type { Container, File } from "@dagger.io/dagger"
import { createTarDecoder, packTar, type TarEntry } from "modern-tar"
import { fileFromBytes } from "../model/assets.js"
import { addStreamSignals } from "../model/bun-gaps.js"
import { containerFor } from "../model/platforms.js"
import { withLocalCopy } from "../model/source/local-copy.js"

export interface Member {
  name: string
  size: number
  /** Read it to its end, or cancel it, before asking for the next member. */
  body: ReadableStream<Uint8Array>
}

const LARGEST_DOCUMENT = 4 * 1024 * 1024
const CHUNK_BYTES = 1024 * 1024

/** The members of a tar stream, one at a time, so that no layer has to fit in memory. */
export async function* membersOf(tar: ReadableStream<Uint8Array>): AsyncGenerator<Member> {
  addStreamSignals()
  for await (const { header, body } of tar.pipeThrough(createTarDecoder())) {
    yield { name: header.name, size: header.size, body }
  }
}

export function withMembers<Result>(archive: File, read: (members: AsyncGenerator<Member>) => Promise<Result>) {
  const open = (path: string) => Readable.toWeb(createReadStream(path, { highWaterMark: CHUNK_BYTES }))
  return withLocalCopy(archive, (path) => read(membersOf(open(path) as ReadableStream<Uint8Array>)))
}

/** The manifest and the configuration in the archive of one platform's image. */
export function documentsIn(archive: File): Promise<{ manifest: Buffer; config: Buffer }> {
  return withMembers(archive, async (members) => {
    const small = new Map<string, Buffer>()
    for await (const { name, size, body } of members) {
      if (size > LARGEST_DOCUMENT) await body.cancel()
      else small.set(name, Buffer.from(await new Response(body).arrayBuffer()))
    }
    const blob = ({ digest }: { digest: string }) => small.get(`blobs/${digest.replace(":", "/")}`) as Buffer
    let manifest = small.get("index.json") as Buffer
    for (;;) {
      const { manifests, config } = JSON.parse(manifest.toString())
      if (!manifests) return { manifest, config: blob(config) }
      manifest = blob(manifests[0])
    }
  })
}

/** A container with this very configuration and layer, which Dagger's own calls could not make. */
export async function importImage(
  platformText: string,
  configuration: unknown,
  layer?: TarEntry[],
): Promise<Container> {
  const [os, architecture, variant] = platformText.split("/")
  const platform = { os, architecture, variant }
  const layers = layer ? [blobOf("layer.v1.tar", await packTar(layer))] : []
  const rootfs = { type: "layers", diff_ids: layers.map(({ descriptor }) => descriptor.digest) }
  const config = blobOf("config.v1+json", JSON.stringify({ ...platform, config: configuration, rootfs }))
  const content = { config: config.descriptor, layers: layers.map(({ descriptor }) => descriptor) }
  const manifest = blobOf(MANIFEST, JSON.stringify({ schemaVersion: 2, mediaType: PREFIX + MANIFEST, ...content }))
  const archive = await packTar([
    fileOf("oci-layout", JSON.stringify({ imageLayoutVersion: "1.0.0" })),
    fileOf("index.json", JSON.stringify({ schemaVersion: 2, manifests: [{ ...manifest.descriptor, platform }] })),
    ...[config, manifest, ...layers].map(({ file }) => file),
  ])
  return containerFor(platformText).import_(await fileFromBytes(archive))
}

const PREFIX = "application/vnd.oci.image."
const MANIFEST = "manifest.v1+json"

function blobOf(type: string, body: string | Uint8Array) {
  const hash = createHash("sha256").update(body).digest("hex")
  return {
    file: fileOf(`blobs/sha256/${hash}`, body),
    descriptor: { mediaType: PREFIX + type, digest: `sha256:${hash}`, size: Buffer.byteLength(body) },
  }
}

/** A fixed time keeps the archive the same from run to run, so that later steps stay cached. */
function fileOf(name: string, body: string | Uint8Array): TarEntry {
  return { header: { name, size: Buffer.byteLength(body), mtime: new Date(1000) }, body }
}
