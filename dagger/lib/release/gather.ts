// Gathers every platform of images that are already pushed, for `merge`.

import type { Container } from "@dagger.io/dagger"
import pMap from "p-map"
import { InputError } from "../model/errors.js"
import type { Variant } from "../model/image-set.js"
import { findTarget } from "../model/platforms.js"
import { note } from "../model/progress.js"
import { warn } from "../model/warnings.js"
import { type Access, type Registries, withRegistries } from "../registry/access.js"
import { askForPlatforms, mislabelled } from "../registry/askable.js"
import { parseConfiguration, parseManifest, platformText } from "../registry/documents.js"
import { addressText } from "../registry/engine-registry.js"
import { RegistryError } from "../registry/faults.js"
import { obstacleIn } from "../registry/obstacle.js"
import { parseReference, type Reference } from "../registry/reference.js"
import type { RepositoryClient } from "../registry/repository.js"
import { type Entry, entriesOf, naming, readRoot, spelt } from "../registry/source-image.js"
import { type LabelledPart, ORIGIN_LABELS } from "./one-commit.js"

interface Found extends Pick<Variant, "platform" | "pushed"> {
  /** As the user named it. */
  reference: Reference
  digest: string
}

const PARALLEL = { concurrency: 8 }

export async function gatherVariants(addresses: string[], access: Access): Promise<(Variant & LabelledPart)[]> {
  if (addresses.length === 0) throw new InputError("There are no images to merge. Give their addresses.")
  const references = addresses.map(parseReference)
  const hosts = references.map(({ host }) => host)
  return withRegistries(hosts, access, async (registries) => {
    const list = (reference: Reference) => naming(reference, listImage(reference, registries))
    const found = (await pMap(references, list, PARALLEL)).flat()
    for (const one of found) requireUsable(one, found)
    const pull = async (one: Found) => {
      const container = await naming(one.reference, download(one, registries))
      const read = async (name: string) => [name, (await container.label(name)) || undefined] as const
      const labels = Object.fromEntries(await Promise.all(ORIGIN_LABELS.map(read)))
      return { platform: one.platform, container, pushed: one.pushed, address: addressText(one.reference), labels }
    }
    return pMap(found, pull, PARALLEL)
  })
}

async function listImage(reference: Reference, registries: Registries): Promise<Found[]> {
  const client = registries.client(reference.name)
  const found = await listByClient(reference, client).catch(async (error): Promise<Found[]> => {
    const obstacle = await obstacleIn(error, client)
    if (!obstacle) throw error
    const { digest, platforms } = await askForPlatforms(registries.engine(reference.name), reference)
    warn(
      `${obstacle.reason}, so the engine is asked for each platform that Omniarch knows. ` +
        `Any other, and any second Windows version, is left out unseen.\n${obstacle.remedy}`,
    )
    return platforms.map((platform) => ({ reference, digest, platform }))
  })
  note(`${addressText(reference)} has ${found.map(({ platform }) => platform).join(", ")}.`)
  return found
}

async function listByClient(reference: Reference, client: RepositoryClient): Promise<Found[]> {
  const describe = async ({ descriptor: { digest }, platform: listed }: Entry): Promise<Found> => {
    if (listed && !findTarget(listed)) return { reference, digest, platform: listed }
    const manifest = await client.requireManifest(digest)
    const { config } = parseManifest(manifest)
    if (!config || !/image/.test(config.mediaType)) throw new RegistryError("other", `${digest} is no container image.`)
    const bytes = await client.getBlob(config)
    const platform = spelt(platformText(parseConfiguration(bytes)))
    if (listed && listed !== platform) throw mislabelled(listed, platform)
    const pushed = {
      repository: client.name,
      manifest: manifest.bytes.toString("base64"),
      config: bytes.toString("base64"),
    }
    return { reference, digest, platform, pushed }
  }
  const entries = await entriesOf(client, await readRoot(client, reference))
  const isSecondWindows = ({ platform }: Entry, index: number) =>
    platform?.startsWith("windows/") && entries.findIndex((other) => other.platform === platform) < index
  if (entries.some(isSecondWindows)) {
    warn(
      `${addressText(reference)}: only the first Windows version of each architecture is merged. \`promote\` copies all.`,
    )
  }
  if (entries.length === 0) throw new RegistryError("other", "its index lists no image.")
  return pMap(
    entries.filter((entry, index) => !isSecondWindows(entry, index)),
    describe,
    PARALLEL,
  )
}

function requireUsable(one: Found, all: Found[]): void {
  const { platform } = one
  const source = addressText(one.reference)
  if (!findTarget(platform)) {
    throw new InputError(
      `${source} has an image for ${platform}, which Omniarch cannot check.\n` +
        "To copy the image whole, use `promote`. To leave that platform out, name each of the others by its digest.",
    )
  }
  const other = all.find((candidate) => candidate !== one && candidate.platform === platform)
  if (!other) return
  throw new InputError(
    `${source} and ${addressText(other.reference)} both have ${platform}. Give one for each platform.`,
  )
}

/** Fetches the layers now, under the retries, and before a later login to this host can replace ours. */
async function download({ reference: { name }, digest, platform }: Found, registries: Registries): Promise<Container> {
  const engine = registries.engine(name)
  await engine.logIn()
  const read = await engine.read({ name, digest }, platform, (image) => image.sync())
  if (read) return read.answer
  throw new RegistryError("other", `its ${platform} image is listed under another platform.`)
}
