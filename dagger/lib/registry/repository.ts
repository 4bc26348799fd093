// The client for one repository, after the OCI distribution specification. All that it reads is checked against its digest.
import { createHash } from "node:crypto"
import { open } from "node:fs/promises"
import { formatBytes } from "../model/quantities.js"
import type { Call, Connection } from "./connection.js"
import { type Descriptor, type Document, digestOf, jsonIn, type Manifest, MEDIA_TYPES } from "./documents.js"
import { hasFault, isDenial, RegistryError, retrying } from "./faults.js"
import { isDigest } from "./reference.js"
import type { Answer } from "./transport.js"

const { ociIndex, ociManifest, dockerIndex, dockerManifest } = MEDIA_TYPES
const ACCEPT = { accept: [ociIndex, ociManifest, dockerIndex, dockerManifest].join(", ") }
const BINARY = { "content-type": "application/octet-stream" }
const BLOB_BYTES = 64 * 1024 * 1024
const PIECE_BYTES = 16 * 1024 * 1024
const CHUNK_BYTES = 1024 * 1024
const MOST_TAG_PAGES = 20

export class RepositoryClient {
  readonly host: string
  private readonly path: string
  private actions = "pull"
  /** Reading a manifest counts against a registry's pull limit, so none is read twice. */
  private readonly manifests = new Map<string, Promise<Document | undefined>>()

  constructor(
    /** With its host. */
    readonly name: string,
    private readonly connect: () => Promise<Connection>,
  ) {
    this.host = name.slice(0, name.indexOf("/"))
    this.path = name.slice(this.host.length + 1)
  }

  /** Reads then ask for the same token as writes, which saves one. */
  forWriting(): this {
    this.actions = "pull,push"
    return this
  }

  async hasLogin(): Promise<boolean> {
    return (await this.connect()).hasLogin
  }

  /** Starts an upload and cancels it. A registry has no other way to say whether a login may write. */
  async tryWriting(): Promise<void> {
    const { headers } = await retrying(`Checking the login for ${this.name}`, () => this.startUpload())
    // Not every registry can cancel an upload. An empty one expires by itself.
    if (headers.location) await this.send({ method: "DELETE", path: headers.location }).catch(() => {})
  }

  async headManifest(reference: string): Promise<Descriptor | undefined> {
    const call = { method: "HEAD", path: `manifests/${reference}`, headers: ACCEPT, allow: [404, 405] }
    const { status, headers } = await this.request(`Reading ${this.address(reference)}`, call)
    if (status === 404) return undefined
    const digest = isDigest(reference) ? reference : String(headers["docker-content-digest"])
    const size = Number(headers["content-length"])
    if (status === 200 && isDigest(digest) && size > 0) return { mediaType: typeIn(headers), digest, size }
    return (await this.getManifest(reference))?.descriptor
  }

  /** A repository that may not be read yet holds nothing that we know of. */
  holds(digest: string): Promise<boolean> {
    return this.headManifest(digest).then(Boolean, (error) =>
      isDenial(error) || hasFault(error, "blocked") ? false : Promise.reject(error),
    )
  }

  /** Empty for a registry that will not list them. */
  async listTags(): Promise<string[]> {
    const tags: string[] = []
    for (let page = 0, path = "tags/list?n=1000"; path && page < MOST_TAG_PAGES; page++) {
      const answer = await this.send({ method: "GET", path }).catch(() => undefined)
      const listed = answer && jsonIn<{ tags?: unknown }>(answer.body)?.tags
      if (Array.isArray(listed)) for (const tag of listed) tags.push(String(tag))
      path = String(answer?.headers.link ?? "")
    }
    return tags
  }

  async getManifest(reference: string): Promise<Document | undefined> {
    if (!isDigest(reference)) return this.readManifest(reference)
    const reading = this.manifests.get(reference) ?? this.readManifest(reference)
    this.manifests.set(reference, reading)
    let document: Document | undefined
    try {
      document = await reading
      return document
    } finally {
      if (!document) this.manifests.delete(reference)
    }
  }

  /** For a manifest that another one lists. */
  async requireManifest(digest: string): Promise<Document> {
    const document = await this.getManifest(digest)
    if (document) return document
    throw new RegistryError("other", `${this.address(digest)} is part of the image, but the registry does not have it.`)
  }

  /** Saves reading a manifest whose content is known. */
  remember(document: Document): void {
    this.manifests.set(document.descriptor.digest, Promise.resolve(document))
  }

  /** `listsSubject` says that the registry lists the manifest among its subject's referrers by itself. */
  async putManifest(document: Document, tag?: string): Promise<{ listsSubject: boolean }> {
    const { mediaType, digest } = document.descriptor
    const reference = tag ?? digest
    const call = { method: "PUT", path: `manifests/${reference}`, headers: { "content-type": mediaType } }
    const { headers } = await this.forWriting().request(`Pushing ${this.address(reference)}`, {
      ...call,
      body: document.bytes,
    })
    const stored = String(headers["docker-content-digest"])
    if (isDigest(stored) && stored !== digestOf(document.bytes, stored)) {
      throw new RegistryError("other", `${this.host} changed ${digest}, and stored it as ${stored}.`)
    }
    this.remember(document)
    return { listsSubject: "oci-subject" in headers }
  }

  async hasBlob(digest: string): Promise<boolean> {
    const call = { method: "HEAD", path: `blobs/${digest}`, allow: [404] }
    // A registry that hides a new repository denies this too. If it means it, it will deny the upload.
    const answer = await this.request(`Reading ${this.address(digest)}`, call).catch((error) => {
      if (!isDenial(error)) throw error
    })
    return answer?.status === 200
  }

  async getBlob({ digest, size }: Pick<Descriptor, "digest" | "size">): Promise<Buffer> {
    if (size > BLOB_BYTES) {
      throw new RegistryError("other", `${this.address(digest)} is larger than ${formatBytes(BLOB_BYTES)}.`)
    }
    const call = { method: "GET", path: `blobs/${digest}`, limit: size }
    const { body } = await this.request(`Reading ${this.address(digest)}`, call)
    this.verify(digest, digestOf(body, digest))
    return body
  }

  /** For a blob of any size. */
  downloadBlob({ digest, size }: Descriptor, path: string): Promise<void> {
    return retrying(`Reading ${this.address(digest)}`, async () => {
      const [algorithm = ""] = digest.split(":")
      const hash = createHash(algorithm)
      const file = await open(path, "w")
      let received = 0
      const receive = (chunk: Uint8Array) => {
        received += chunk.length
        return hash.update(chunk) && file.appendFile(chunk)
      }
      const fetchAll = async () => {
        // Bun reads an answer as fast as it comes, and holds what is not written yet. So there it is asked for in pieces.
        const inPieces = process.versions.bun && size > PIECE_BYTES
        for (let start = -1; start < received && received < Math.max(size, 1); ) {
          start = received
          const headers = inPieces ? { range: `bytes=${start}-${Math.min(start + PIECE_BYTES, size) - 1}` } : undefined
          const { status } = await this.send({
            method: "GET",
            path: `blobs/${digest}`,
            limit: size,
            receive,
            ...(headers && { headers }),
          })
          if (status !== 206) return
        }
      }
      await fetchAll().finally(() => file.close())
      this.verify(digest, `${algorithm}:${hash.digest("hex")}`)
    })
  }

  async putBlob({ descriptor, bytes }: Document): Promise<void> {
    if (!(await this.forWriting().hasBlob(descriptor.digest))) await this.uploadBlob(descriptor, async () => bytes)
  }

  /**
   * `content` gives the bytes, or the path of a file that holds them. It is not called if the registry can take the
   * blob from `neighbour`, another of its repositories.
   */
  uploadBlob(blob: Descriptor, content: () => Promise<Buffer | string>, neighbour?: RepositoryClient): Promise<void> {
    let loaded: Buffer | string | undefined
    return retrying(`Pushing ${this.address(blob.digest)}`, async () => {
      const mounted = neighbour && (await this.mount(blob, neighbour))
      let { status, headers } = mounted ?? (await this.startUpload())
      if (mounted && status === 201) return
      loaded ??= await content()
      const source = loaded
      if (typeof source === "string") {
        // One PATCH with the whole blob is what Docker sends, so every registry takes it.
        const body = () => chunksOf(source)
        const length = process.versions.bun ? undefined : { "content-length": String(blob.size) }
        const call = { method: "PATCH", path: headers.location ?? "", headers: { ...BINARY, ...length }, body }
        headers = (await this.send(call)).headers
      }
      const location = headers.location ?? ""
      const path = `${location}${location.includes("?") ? "&" : "?"}digest=${encodeURIComponent(blob.digest)}`
      await this.send({ method: "PUT", path, headers: BINARY, body: typeof source === "string" ? Buffer.of() : source })
    })
  }

  /** Sends a call, whose path starts after the repository's name, and tries again after a passing fault. */
  request(what: string, call: Omit<Call, "scopes">): Promise<Answer> {
    return retrying(what, () => this.send(call))
  }

  private get scope(): string {
    return `repository:${this.path}:${this.actions}`
  }

  private async send(call: Omit<Call, "scopes">, ...otherScopes: string[]): Promise<Answer> {
    const path = /^https?:/.test(call.path) ? call.path : `/v2/${this.path}/${call.path}`
    return (await this.connect()).send({ ...call, path, scopes: [this.scope, ...otherScopes] })
  }

  private startUpload(): Promise<Answer> {
    return this.forWriting().send({ method: "POST", path: "blobs/uploads/", body: Buffer.of() })
  }

  /** A registry that will not mount the blob starts an upload, or refuses. */
  private mount({ digest }: Descriptor, from: RepositoryClient): Promise<Answer | undefined> {
    const path = `blobs/uploads/?${new URLSearchParams({ mount: digest, from: from.path })}`
    return this.forWriting()
      .send({ method: "POST", path, body: Buffer.of() }, `repository:${from.path}:pull`)
      .catch((error) => (hasFault(error, "passing") ? Promise.reject(error) : undefined))
  }

  private async readManifest(reference: string): Promise<Document | undefined> {
    const call = { method: "GET", path: `manifests/${reference}`, headers: ACCEPT, allow: [404] }
    const { status, headers, body: bytes } = await this.request(`Reading ${this.address(reference)}`, call)
    if (status === 404) return undefined
    const stated = [reference, String(headers["docker-content-digest"])].find(isDigest)
    const digest = digestOf(bytes, stated)
    if (stated) this.verify(stated, digest)
    // The digest covers the document's own word on its type, but not the header.
    const mediaType = jsonIn<Manifest>(bytes)?.mediaType ?? typeIn(headers)
    const document = { descriptor: { mediaType, digest, size: bytes.length }, bytes }
    this.remember(document)
    return document
  }

  private verify(expected: string, actual: string): void {
    if (actual === expected) return
    throw new RegistryError(
      "other",
      `${this.host} sent content with the digest ${actual} for ${this.address(expected)}.`,
    )
  }

  private address(reference: string): string {
    return `${this.name}${isDigest(reference) ? "@" : ":"}${reference}`
  }
}

/** Node sends a chunk before it asks for the next, so one buffer serves for all. Bun may still hold it. */
async function* chunksOf(path: string): AsyncGenerator<Buffer> {
  const file = await open(path)
  const shared = process.versions.bun ? undefined : Buffer.allocUnsafe(CHUNK_BYTES)
  try {
    for (;;) {
      const { buffer, bytesRead } = await file.read(shared ?? Buffer.allocUnsafe(CHUNK_BYTES))
      if (bytesRead === 0) return
      yield buffer.subarray(0, bytesRead)
    }
  } finally {
    await file.close()
  }
}

function typeIn(headers: Answer["headers"]): string {
  return headers["content-type"]?.split(";")[0]?.trim() ?? ""
}
