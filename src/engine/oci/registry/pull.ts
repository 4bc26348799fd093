// Reads images from registries. All that has a digest is verified and kept, so only tags need the network again.
import { existsSync, mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs"
import { rm } from "node:fs/promises"
import { homedir } from "node:os"
import { join, resolve } from "node:path"
import { keyOf } from "../../hash.js"
import { type Lazy, lazy, remember } from "../../lazy.js"
import type { Store } from "../../store.js"
import { digestOf, hexOf, measure, verify } from "../digests.js"
import { type Configuration, imageOf, type MakeLayer, type Manifest, parseJson, parseManifest } from "../documents.js"
import type { Encoded } from "../encode.js"
import { isForeign } from "../media-types.js"
import { bestMatch, formatPlatform } from "../platform.js"
import { readChunks } from "../tar.js"
import type { Access, Descriptor, Image, Log, Platform } from "../types.js"
import { credentialFor, type RegistryClient } from "./client.js"
import type { Action } from "./failures.js"
import { formatReference, type Reference } from "./reference.js"

type Pinned = Reference & { digest: string }

const BLOB = "blob"
const PULLED = "pulled"

export class Puller {
  /** As in Dagger, a tag is resolved once a session for each starting container. Here its platforms share the answer. */
  private readonly resolving = new Map<string, Lazy<string>>()
  private readonly downloading = new Map<string, Promise<void>>()

  constructor(
    private readonly store: Store,
    private readonly client: RegistryClient,
    private readonly makeLayer: MakeLayer,
    private readonly log: Log,
  ) {}

  async pull(reference: Reference, platform: Platform, access: Access): Promise<Image & { ref: string }> {
    const root = { ...reference, digest: reference.digest ?? (await this.resolve(reference, access)) }
    const [pinned, manifest] = await this.select("resolve", root, platform, access)
    const bytes = await this.document(manifest.config.digest, () => this.inspect("pull", pinned, access, "--config"))
    const configuration = parseJson<Configuration>(bytes, `The configuration of ${formatReference(reference)}`)
    const blobs = manifest.layers.map((descriptor) => ({
      descriptor,
      file: lazy(() => this.layerFile(descriptor, pinned, manifest, access)),
    }))
    return { ...imageOf(configuration, blobs, platform, this.makeLayer), ref: formatReference(root) }
  }

  /** An answer that was asked for before a push must not serve those who ask after it. */
  forgetTags(): void {
    this.resolving.clear()
  }

  /** The next release reads this one's labels, and then needs only to resolve the tag. */
  async keep({ variants }: Encoded): Promise<void> {
    for (const { descriptor, bytes } of variants.flatMap(({ manifest, config }) => [manifest, config])) {
      await this.document(descriptor.digest, async () => bytes)
    }
  }

  private resolve(reference: Reference, access: Access): Promise<string> {
    const key = keyOf(reference, access.via, credentialFor(reference, access), access.asker)
    const read = async () => {
      const bytes = await this.inspect("resolve", reference, access)
      await this.document(digestOf(bytes), async () => bytes)
      return digestOf(bytes)
    }
    return remember(this.resolving, key, () => lazy(read))()
  }

  private async select(
    action: Action,
    pinned: Pinned,
    platform: Platform,
    access: Access,
  ): Promise<[Pinned, Manifest]> {
    const bytes = await this.document(pinned.digest, () => this.fetchManifest(action, pinned, platform, access))
    const document = parseManifest(bytes, formatReference(pinned))
    if ("config" in document) return [pinned, document]
    const chosen = bestMatch(document.manifests, platform)
    if (chosen) return this.select("pull", { ...pinned, digest: chosen.digest }, platform, access)
    throw new Error(`no manifest matches requested platform ${formatPlatform(platform)} for ${formatReference(pinned)}`)
  }

  /**
   * Every run of skopeo reads the manifest, and each read counts against a pull limit, so one run fetches all.
   * That run can skip no layer. It is not for Windows' foreign layers, nor for a repository whose layers may be here.
   */
  private async fetchManifest(action: Action, image: Pinned, platform: Platform, access: Access): Promise<Buffer> {
    const source = keyOf(image.host, image.repository, platform)
    if (platform.os === "windows" || this.store.find(PULLED, source)) return this.inspect(action, image, access)
    const folder = this.store.temp()
    try {
      await this.copy(action, image, access, ["--preserve-digests", "--multi-arch=index-only"], `dir:${folder}`, folder)
    } catch (error) {
      // skopeo cannot copy every index unchanged. crane makes such ones.
      if (/Manifest list must be converted/.test((error as Error).message)) return this.inspect(action, image, access)
      throw error
    }
    const bytes = readFileSync(join(folder, "manifest.json"))
    const manifest = parseManifest(bytes, formatReference(image))
    if (!("config" in manifest)) return bytes
    for (const blob of [manifest.config, ...manifest.layers])
      await this.keepBlob(blob, join(folder, hexOf(blob.digest)), image)
    await this.store.entry(PULLED, source, async () => {})
    return bytes
  }

  private inspect(action: Action, reference: Reference, access: Access, ...options: string[]): Promise<Buffer> {
    return this.client.run(action, reference, access, (image, flags) => [
      "inspect",
      "--raw",
      ...options,
      ...flags(),
      image,
    ])
  }

  private async document(digest: string, fetch: () => Promise<Buffer>): Promise<Buffer> {
    const entry = await this.store.entry(BLOB, digest, async (folder) => {
      const bytes = await fetch()
      verify("What the registry sent", digest, digestOf(bytes))
      writeFileSync(join(folder, BLOB), bytes)
    })
    return readFileSync(join(entry, BLOB))
  }

  private cached(digest: string): string | undefined {
    const entry = this.store.find(BLOB, digest)
    return entry && join(entry, BLOB)
  }

  private async layerFile({ digest }: Descriptor, image: Pinned, manifest: Manifest, access: Access): Promise<string> {
    if (!this.cached(digest)) {
      const start = () => this.download(image, manifest, access).finally(() => this.downloading.delete(image.digest))
      await remember(this.downloading, image.digest, start)
    }
    const path = this.cached(digest)
    if (path) return path
    throw new Error(
      `The layer ${digest} of ${formatReference(image)} is kept outside its registry, and cannot be read.`,
    )
  }

  /** skopeo copies whole images, but skips the blobs that it finds in place. */
  private async download(image: Pinned, manifest: Manifest, access: Access): Promise<void> {
    const folder = this.store.temp()
    const pathOf = (digest: string) => join(folder, "sha256", hexOf(digest))
    mkdirSync(join(folder, "sha256"))
    const missing: Descriptor[] = []
    for (const layer of new Map(manifest.layers.map((layer) => [layer.digest, layer])).values()) {
      const path = this.cached(layer.digest)
      if (path) symlinkSync(path, pathOf(layer.digest))
      else if (!isForeign(layer)) missing.push(layer)
    }
    try {
      const options = ["--dest-oci-accept-uncompressed-layers", "--dest-shared-blob-dir=."]
      await this.copy("pull", image, access, options, "oci:layout", folder)
      for (const layer of missing) await this.keepBlob(layer, pathOf(layer.digest), image)
    } finally {
      await rm(folder, { recursive: true, force: true })
    }
  }

  private copy(action: Action, image: Pinned, access: Access, options: string[], target: string, folder: string) {
    this.log.notice(`pulling ${formatReference({ ...image, digest: image.tag ? undefined : image.digest })}`)
    const start = [...policyFlags(), "copy", "--quiet", "--remove-signatures", ...options]
    return this.client.run(
      action,
      image,
      access,
      (source, flags) => [...start, ...flags("src-"), source, target],
      folder,
    )
  }

  private keepBlob({ digest, size }: Descriptor, path: string, image: Pinned): Promise<string> {
    return this.store.entry(BLOB, digest, async (entry) => {
      const actual = await measure(readChunks(path))
      verify(
        `A layer of ${formatReference(image)}`,
        `${digest} (${size} bytes)`,
        `${actual.digest} (${actual.size} bytes)`,
      )
      renameSync(path, join(entry, BLOB))
    })
  }
}

/** A signature policy is obeyed where there is one. skopeo would refuse to work without. */
function policyFlags(): string[] {
  const { CONTAINERS_POLICY_JSON, XDG_CONFIG_HOME } = process.env
  const folders = [XDG_CONFIG_HOME || [], join(homedir(), ".config"), "/etc", "/usr/share"].flat()
  const path =
    CONTAINERS_POLICY_JSON || folders.map((folder) => join(folder, "containers/policy.json")).find(existsSync)
  return [path ? `--policy=${resolve(path)}` : "--insecure-policy"]
}
