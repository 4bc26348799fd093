// The image half of the engine.
import { uniqueName } from "../hash.js"
import type { Store } from "../store.js"
import { Archive, extractArchive, writeArchive } from "./archive.js"
import { Dockerfiles } from "./dockerfile/index.js"
import { type Encoded, encode } from "./encode.js"
import { Layers } from "./layers/index.js"
import { RegistryClient } from "./registry/client.js"
import { Puller } from "./registry/pull.js"
import { Pusher } from "./registry/push.js"
import { parseReference } from "./registry/reference.js"
import { Skopeo } from "./skopeo.js"
import { readChunks } from "./tar.js"
import type { Access, Format, Image, Lifetime, Log, Platform } from "./types.js"

/** One for each Dagger session. */
export class Images {
  private readonly layers: Layers
  private readonly puller: Puller
  private readonly pusher: Pusher
  readonly dockerfiles: Dockerfiles

  constructor(
    private readonly store: Store,
    log: Log,
    lifetime: Lifetime,
  ) {
    const skopeo = new Skopeo(store, log.notice)
    const client = new RegistryClient(store, skopeo, log)
    this.layers = new Layers(store, skopeo)
    this.puller = new Puller(store, client, this.layers.fromBlob, log)
    this.pusher = new Pusher(store, client)
    this.dockerfiles = new Dockerfiles(store, this.layers, this.pull.bind(this), log, lifetime)
  }

  /** `ref` has the digest that the address names. */
  async pull(address: string, platform: Platform, access: Access): Promise<Image & { ref: string }> {
    return this.puller.pull(parseReference(address), platform, access)
  }

  encode(images: Image[], format: Format): Promise<Encoded> {
    return encode(images, format, this.layers)
  }

  /** Returns `name:tag@digest`. */
  async push(address: string, images: Image[], format: Format, access: Access): Promise<string> {
    const reference = parseReference(address)
    const encoded = await this.encode(images, format)
    const pushing = this.pusher.push(reference, encoded, access).finally(() => this.puller.forgetTags())
    return (await Promise.all([pushing, this.puller.keep(encoded)]))[0]
  }

  async writeArchive(images: Image[], format: Format, destination: string): Promise<void> {
    await writeArchive(await this.encode(images, format), destination)
  }

  /** With a key for the file's content, it is read only once. */
  async readArchive(file: string, platform: Platform, tag?: string, contentKey = uniqueName()): Promise<Image> {
    const folder = await this.store.entry("archive", contentKey, (entry) => extractArchive(readChunks(file), entry))
    return new Archive(folder, this.layers.fromBlob).image(platform, tag)
  }
}
