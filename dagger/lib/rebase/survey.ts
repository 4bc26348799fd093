// Which of a published image's layers are its base's, and whether that base has moved on. It reads only documents.

import { Readable } from "node:stream"
import { gunzipSync } from "node:zlib"
import { documentsIn, membersOf } from "../image/archive.js"
import { OCI } from "../image/labels.js"
import { bestFor } from "../image/lower-variants.js"
import { asset } from "../model/assets.js"
import { messageOf } from "../model/errors.js"
import { findTarget, type Target } from "../model/platforms.js"
import type { Registries } from "../registry/access.js"
import {
  type Configuration,
  type Descriptor,
  type Document,
  parseConfiguration,
  parseManifest,
} from "../registry/documents.js"
import { hasFault, RegistryError } from "../registry/faults.js"
import { parseReference } from "../registry/reference.js"
import type { RepositoryClient } from "../registry/repository.js"
import { readSourceImage, type SourceImage } from "../release/promotion.js"
import { CannotRebase } from "./refusal.js"

export interface Layered extends Omit<Configuration, "history"> {
  config?: { Labels?: Record<string, string>; Env?: string[]; Entrypoint?: string[] }
  rootfs?: { type: string; diff_ids: string[] }
  history?: { empty_layer?: boolean; comment?: string; created_by?: string }[]
}

interface PinnedBase {
  /** `name:tag@digest` */
  address: string
  configuration: Layered
}

/** One platform of the release. */
export interface Surveyed {
  target: Target
  layers: Descriptor[]
  configuration: Layered
  /** Absent for the default base. */
  oldBase?: PinnedBase
  /** How many of the layers are the base's. */
  depth: number
  /** The address to pull, if not the default base. It has a digest, since the engine may remember the tag's old one. */
  newBase?: string
  isStale: boolean
}

const BUILD_AGAIN = "Build the release again from its source."
const LARGEST_DEFAULT_BASE = 8 * 1024 * 1024

const idsOf = (configuration: Layered) => configuration.rootfs?.diff_ids ?? []
const startsWith = (ids: string[], first: string[]) => first.every((id, index) => ids[index] === id)

/** `baseFor` gives the settings' own base for a platform, which replaces the one that the image names. */
export async function surveyImage(
  image: SourceImage,
  registries: Registries,
  baseFor: (platform: string) => string | undefined,
): Promise<Surveyed[]> {
  const surveyed: Surveyed[] = []
  for (const { platform, manifest } of image.parts) {
    const refuse = (problem: string) =>
      new CannotRebase(`${image.reference.name} (${platform}) cannot be rebased: ${problem}`)
    const target = findTarget(platform)
    if (target?.os !== "linux") throw refuse(`only Linux images can. ${BUILD_AGAIN}`)
    const configuration = await configurationIn(image.repository, manifest)
    const { layers = [] } = parseManifest(manifest)
    const own = { target, layers, configuration }
    const ids = idsOf(configuration)
    const { [`${OCI}base.name`]: name, [`${OCI}base.digest`]: digest } = configuration.config?.Labels ?? {}
    const asked = baseFor(platform)
    const isBuiltIn = asked === "default" || asked === "scratch"
    if (asked && isBuiltIn === Boolean(name && digest))
      throw refuse(
        `it is ${name ? `on ${name}` : "on no named base"}, and the settings ask for ${asked}. ${BUILD_AGAIN}`,
      )
    if (!name || !digest) {
      const current = idsOf(parseConfiguration((await documentsIn(asset("base.tar"))).config))
      const isStale = !startsWith(ids, current)
      if (isStale && !(await isDefaultBase(image.repository, layers[0]))) {
        throw refuse(
          `it names no base that Omniarch put it on. A Dockerfile's steps may depend on theirs, and scratch has nothing to patch. ${BUILD_AGAIN}`,
        )
      }
      surveyed.push({ ...own, depth: 1, isStale })
      continue
    }
    const read = (address: string) =>
      readBase(address, target, registries).catch((error) => {
        // An outage or a denial must fail the job, or a stale image would pass unnoticed.
        throw hasFault(error.cause ?? error, "missing", "no-platform")
          ? refuse(`${messageOf(error)}\n${BUILD_AGAIN}`)
          : error
      })
    const oldBase = await read(`${name}@${digest}`)
    const depth = idsOf(oldBase.configuration).length
    const above = configuration.history?.slice(oldBase.configuration.history?.length)
    if (
      !startsWith(ids, idsOf(oldBase.configuration)) ||
      above?.some(({ comment }) => comment?.includes("dockerfile"))
    ) {
      throw refuse(
        `it was not put straight on ${name}, and a Dockerfile's steps may depend on their base. ${BUILD_AGAIN}`,
      )
    }
    const current = await read(asked ?? name)
    const isStale = String(idsOf(current.configuration)) !== String(idsOf(oldBase.configuration))
    surveyed.push({ ...own, oldBase, depth, newBase: current.address, isStale })
  }
  return surveyed
}

async function configurationIn(repository: RepositoryClient, manifest: Document): Promise<Layered> {
  return parseConfiguration(await repository.getBlob(parseManifest(manifest).config as Descriptor))
}

async function readBase(address: string, target: Target, registries: Registries): Promise<PinnedBase> {
  const reference = parseReference(address)
  const { repository, root, parts } = await readSourceImage(registries.client(reference.name), reference)
  const best = bestFor(
    parts.map(({ platform }) => platform),
    target,
  )
  const part = parts.find(({ platform }) => platform === best)
  if (!part) throw new RegistryError("no-platform", `${address} has no image for this platform.`)
  const tagged = `${reference.name}:${reference.tag ?? "latest"}`
  return {
    address: reference.digest ? address : `${tagged}@${root.descriptor.digest}`,
    configuration: await configurationIn(repository, part.manifest),
  }
}

/** An earlier release's default base has other contents, so it is known by its own folder of licences. */
async function isDefaultBase(repository: RepositoryClient, layer?: Descriptor): Promise<boolean> {
  if (!layer || layer.size > LARGEST_DEFAULT_BASE || layer.mediaType.endsWith("zstd")) return false
  const bytes = await repository.getBlob(layer)
  const tar = layer.mediaType.endsWith("gzip") ? gunzipSync(bytes) : bytes
  for await (const { name, body } of membersOf(Readable.toWeb(Readable.from([tar])) as ReadableStream<Uint8Array>)) {
    await body.cancel()
    if (name.includes("usr/share/doc/omniarch-base")) return true
  }
  return false
}
