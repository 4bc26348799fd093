// Images in a tar file: an OCI layout, with the list that `docker load` reads beside it.
import { readFileSync, renameSync, statSync, writeFileSync } from "node:fs"
import { writeFile } from "node:fs/promises"
import { join, posix } from "node:path"
import { hexOf, Meter } from "./digests.js"
import { type Configuration, DOCUMENT_LIMIT, imageOf, type MakeLayer, parseJson, parseManifest } from "./documents.js"
import { documentOf, type Encoded, layerFiles } from "./encode.js"
import { epoch } from "./epoch.js"
import { sniffCompression } from "./layers/compression.js"
import { isForeign, layerType, MEDIA_TYPES } from "./media-types.js"
import { bestMatch, formatPlatform, HOST_PLATFORM } from "./platform.js"
import { type Entry, readTar, writeTar } from "./tar.js"
import type { Descriptor, Image, Platform } from "./types.js"

const TAG_ANNOTATION = "org.opencontainers.image.ref.name"
const NAMES = "names.json"

interface DockerListing {
  Config: string
  RepoTags?: string[] | null
  Layers: string[]
}

const blobName = (digest: string) => `blobs/sha256/${hexOf(digest)}`

export async function writeArchive(encoded: Encoded, destination: string): Promise<void> {
  const { root, variants } = encoded
  const contents = new Map<string, Buffer | string>()
  for (const [digest, path] of await layerFiles(encoded)) contents.set(blobName(digest), path)
  for (const { descriptor, bytes } of [root, ...variants.flatMap(({ manifest, config }) => [manifest, config])]) {
    contents.set(blobName(descriptor.digest), bytes)
  }
  // Docker's list has room for one platform.
  const listing = [bestMatch(variants, HOST_PLATFORM) ?? variants[0] ?? []].flat().map(
    ({ config, layers }): DockerListing => ({
      Config: blobName(config.descriptor.digest),
      RepoTags: null,
      Layers: layers.map(({ descriptor }) => blobName(descriptor.digest)),
    }),
  )
  const mediaType = MEDIA_TYPES.oci.index
  contents.set("index.json", documentOf(mediaType, { schemaVersion: 2, mediaType, manifests: [root.descriptor] }).bytes)
  contents.set("manifest.json", Buffer.from(JSON.stringify(listing)))
  contents.set("oci-layout", Buffer.from(JSON.stringify({ imageLayoutVersion: "1.0.0" })))

  const mtime = epoch()
  const folders = ["blobs/", "blobs/sha256/"].map((name): Entry => ({ header: { name, type: "directory", mtime } }))
  const files = [...contents].map(([name, content]): Entry => {
    const size = typeof content === "string" ? statSync(content).size : content.length
    return { header: { name, type: "file", size, mtime }, content }
  })
  await writeFile(destination, writeTar([...folders, ...files]))
}

/** Files each member under the digest that it really has. The archive's own names never reach the disk. */
export async function extractArchive(chunks: AsyncIterable<Buffer>, folder: string): Promise<void> {
  const digests = new Map<string, string | undefined>()
  const links = new Map<string, string>()
  const partial = join(folder, "partial")
  await readTar(chunks, async ({ name, type, linkname }, content) => {
    const path = posix.resolve("/", name)
    // `docker save` writes a layer that occurs twice as a link.
    if (linkname) links.set(path, posix.resolve(type === "symlink" ? posix.dirname(path) : "/", linkname))
    if (type !== "file") return
    const meter = new Meter()
    await writeFile(partial, meter.pass(content))
    renameSync(partial, join(folder, hexOf(meter.digest)))
    digests.set(path, meter.digest)
  }).catch((error) => {
    throw new Error(`image archive import: ${error.message}`)
  })
  for (const [path, target] of links) digests.set(path, digests.get(target))
  writeFileSync(join(folder, NAMES), JSON.stringify(Object.fromEntries(digests)))
}

/** An archive that `extractArchive` has taken apart. */
export class Archive {
  private readonly digests: Map<string, string>

  constructor(
    private readonly folder: string,
    private readonly makeLayer: MakeLayer,
  ) {
    this.digests = new Map(Object.entries(JSON.parse(readFileSync(join(folder, NAMES), "utf8"))))
  }

  async image(platform: Platform, tag = ""): Promise<Image> {
    const index = this.digests.get("/index.json")
    const image = index ? this.fromLayout(index, platform, tag) : await this.fromDockerListing(platform, tag)
    if (image) return image
    throw new Error(`no manifest for platform ${formatPlatform(platform)} and tag ${tag}`)
  }

  private fromLayout(digest: string, platform: Platform, tag: string): Image | undefined {
    const document = parseManifest(this.read(digest), `The archive's manifest ${digest}`)
    if ("config" in document) return this.imageOf(document.config.digest, document.layers, platform)
    // Like Dagger, this takes the first image that the platform can run, not the best.
    const chosen = document.manifests.find(
      (entry) => bestMatch([entry], platform) && (!tag || entry.annotations?.[TAG_ANNOTATION] === tag),
    )
    return chosen && this.fromLayout(chosen.digest, platform, "")
  }

  private async fromDockerListing(platform: Platform, tag: string): Promise<Image | undefined> {
    // This is the only document that is a list.
    const { listings } = parseJson<{ listings: DockerListing[] }>(
      Buffer.from(`{"listings":${this.read(this.digestOf("manifest.json"))}}`),
      "The archive's manifest.json",
    )
    const chosen = listings.find(({ RepoTags }) => !tag || RepoTags?.some((name) => name.endsWith(`:${tag}`)))
    if (!chosen) return undefined
    const layers = chosen.Layers.map(async (name) => {
      const digest = this.digestOf(name)
      const path = this.pathOf(digest)
      return { mediaType: layerType("oci", await sniffCompression(path)), digest, size: statSync(path).size }
    })
    return this.imageOf(this.digestOf(chosen.Config), await Promise.all(layers), platform)
  }

  private imageOf(configDigest: string, layers: Descriptor[], platform: Platform): Image {
    const configuration = parseJson<Configuration>(this.read(configDigest), "The image's configuration")
    for (const layer of layers) if (!isForeign(layer)) this.pathOf(layer.digest, layer.size)
    const blobs = layers.map((descriptor) => ({ descriptor, file: async () => this.pathOf(descriptor.digest) }))
    return imageOf(configuration, blobs, platform, this.makeLayer)
  }

  private digestOf(name: string): string {
    const digest = this.digests.get(posix.resolve("/", name))
    if (digest) return digest
    throw new Error(`image archive import: it holds no ${JSON.stringify(name)}. Give an OCI or Docker archive.`)
  }

  private pathOf(digest: string, size?: number): string {
    const path = join(this.folder, hexOf(digest))
    const stats = statSync(path, { throwIfNoEntry: false })
    if (stats && stats.size === (size ?? stats.size)) return path
    throw new Error(`image archive import: the blob ${digest} is missing, or does not match its digest and size.`)
  }

  private read(digest: string): Buffer {
    const path = this.pathOf(digest)
    if (statSync(path).size <= DOCUMENT_LIMIT) return readFileSync(path)
    throw new Error(`image archive import: the document ${digest} is larger than ${DOCUMENT_LIMIT} bytes.`)
  }
}
