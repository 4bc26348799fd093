// Every Dagger call that reaches a registry. The engine brings its own logins, mirrors and TLS.
import { randomUUID } from "node:crypto"
import { type Container, type ContainerPublishOpts, dag, type Secret, type Service } from "@dagger.io/dagger"
import { messageOf, printable } from "../model/errors.js"
import type { RegistryLogin } from "../model/host-environment.js"
import { containerFor } from "../model/platforms.js"
import { faultOf } from "./engine-faults.js"
import { hasFault, RegistryError, retrying } from "./faults.js"
import { denialHint } from "./hints.js"
import { withoutLogin } from "./login.js"
import { isDigest, type Reference } from "./reference.js"

export type Encoding = Pick<ContainerPublishOpts, "mediaTypes" | "forcedCompression">
export type ImageAddress = Omit<Reference, "host">

const ANY_DIGEST = `sha256:${"0".repeat(64)}`
const READ_LABEL = "dev.omniarch.read"

export function addressText({ name, tag = "latest", digest }: ImageAddress): string {
  return digest ? `${name}@${digest}` : `${name}:${tag}`
}

export class EngineRegistry {
  private secret?: Secret
  private session?: Promise<unknown>

  constructor(
    private readonly host: string,
    private readonly login?: RegistryLogin,
    private readonly registryService?: Service,
  ) {}

  /** Asks something of the image that an address points to now. Undefined if it lacks the platform. */
  async read<Answer>(address: ImageAddress, platform: string, ask: (image: Container) => Promise<Answer>) {
    return retrying(`Reading ${addressText(address)}`, () => this.readOnce(address, platform, ask))
  }

  async readOnce<Answer>(address: ImageAddress, platform: string, ask: (image: Container) => Promise<Answer>) {
    // Dagger resolves a tag once a session for each starting container, so a tag is read from a new one each time.
    // A digest needs no login on its container: the session keeps that of the read which found the digest.
    const start = address.digest
      ? containerFor(platform)
      : this.loggedIn(containerFor(platform).withLabel(READ_LABEL, randomUUID()))
    const image = start.from(addressText(address), { registryService: this.registryService })
    try {
      return { answer: await this.explaining(address, ask(image)) }
    } catch (error) {
      if (hasFault(error, "no-platform")) return undefined
      throw error
    }
  }

  /** Gives the session the login, for images that are read by digest alone. */
  async logIn(): Promise<void> {
    this.session ??= this.login && this.loggedIn(dag.container()).sync()
    await this.session
  }

  /** Pushes the containers as one image, and returns its digest. */
  async push(address: ImageAddress, containers: Container[], encoding: Encoding): Promise<string> {
    const text = addressText(address)
    const reference = await retrying(`Pushing ${address.digest ? address.name : text}`, () => {
      const options = { ...encoding, registryService: this.registryService }
      // A lone container that needs no login can publish itself, which saves a request.
      const lone = containers.length === 1 && !this.login ? containers[0] : undefined
      // The SDK overwrites the list that it is given.
      const pushing = lone
        ? lone.publish(text, options)
        : this.loggedIn(dag.container()).publish(text, { ...options, platformVariants: [...containers] })
      return this.explaining(address, pushing)
    })
    const digest = reference.slice(reference.indexOf("@") + 1)
    if (isDigest(digest) && digest !== ANY_DIGEST) return digest
    throw new RegistryError("other", `The engine pushed ${text}, but did not say with which digest: ${reference}`)
  }

  /** Pushes with no tag. Dagger does that for an address with any digest, and answers with the real one. */
  pushByDigest(name: string, containers: Container[], encoding: Encoding): Promise<string> {
    return this.push({ name, digest: ANY_DIGEST }, containers, encoding)
  }

  /** Only ever for an empty container: the login would spoil the cache of every step after it. */
  private loggedIn(empty: Container): Container {
    if (!this.login) return empty
    // Under a new name each time, since Dagger skips a login that it has seen, even if another has replaced it since.
    this.secret ??= dag.setSecret(`registry-password-${randomUUID()}`, this.login.password)
    return empty.withRegistryAuth(this.host, this.login.username, this.secret)
  }

  /** The SDK's error is left behind, because it holds the request. */
  private async explaining<Result>(address: ImageAddress, request: Promise<Result>): Promise<Result> {
    try {
      return await request
    } catch (error) {
      const message = messageOf(error).trim()
      const fault = faultOf(message, address)
      const lines = withoutLogin(message, this.login).split("\n").map(printable)
      if (fault === "unauthorized" || fault === "forbidden") lines.push(denialHint(this.host, this.login))
      throw new RegistryError(fault, lines.join("\n"))
    }
  }
}
