// Looks in the registry for an image that was made from the same inputs. If in doubt, it finds none.
import pMap from "p-map"
import type { Signer } from "../attest/signing/signer.js"
import { PREDICATE_TYPES } from "../model/claims.js"
import { messageOf } from "../model/errors.js"
import type { Destination } from "../model/image-set.js"
import { stampOf } from "../model/stamp.js"
import { parseManifest } from "../registry/documents.js"
import { labelOf } from "../registry/pushed-labels.js"
import { parseReference } from "../registry/reference.js"
import type { RepositoryClient } from "../registry/repository.js"
import { releaseIn } from "../release/guard.js"
import { readSourceImage, type SourceImage } from "../release/promotion.js"
import { affixed, legalTag } from "../release/tags.js"
import { isNewer } from "../release/versions.js"
import { FINGERPRINT_LABEL, type Fingerprint, fingerprintIn } from "./fingerprint.js"

export interface Demands {
  destination: Destination
  platforms: string[]
  /** Only the parts that it has are compared. */
  fingerprint: Fingerprint
  signer?: Signer
  attest?: boolean
}

/** Either the image, or why there is none, as the end of a sentence. */
export async function findEarlier(client: RepositoryClient, demands: Demands): Promise<SourceImage | string> {
  const reasons: string[] = []
  const seen = new Set<string>()
  try {
    for await (const tag of candidates(client, demands.destination)) {
      const digest = (await client.headManifest(tag))?.digest
      if (!digest || seen.has(digest)) continue
      seen.add(digest)
      const found = await examine(client, tag, digest, demands)
      if (typeof found !== "string") return found
      reasons.push(found)
    }
  } catch (error) {
    reasons.unshift(`its earlier images could not be read: ${messageOf(error).split("\n")[0]}`)
  }
  return reasons[0] ?? `${client.name} has no earlier image of this branch or release`
}

/** The ref's own tag, the last release's, and for a new branch or a pull request those of the usual main branches. */
async function* candidates(client: RepositoryClient, destination: Destination): AsyncGenerator<string> {
  const own = stampOf(destination.refName, undefined).version
  for (const name of [...(own ? [legalTag(own)] : []), "latest", "main", "master"]) yield affixed(name, destination)
  const releases = (await client.listTags()).map((name) => ({ name, numbers: releaseIn(name, destination) ?? [] }))
  const [newest] = releases.sort((a, b) => (isNewer(a.numbers, b.numbers) ? -1 : 1))
  if (newest?.numbers.length) yield newest.name
}

async function examine(
  client: RepositoryClient,
  tag: string,
  digest: string,
  demands: Demands,
): Promise<SourceImage | string> {
  const { fingerprint, platforms, signer, attest } = demands
  const label = await labelOf(client, digest, FINGERPRINT_LABEL)
  if (!label) return `:${tag} was published without --skip-unchanged`
  const earlier = fingerprintIn(label)
  const changed = Object.keys(fingerprint).filter((part) => fingerprint[part] !== earlier[part])
  if (changed.length > 0) return `it differs from :${tag} in: ${changed.join(", ")}`
  const image = await readSourceImage(client, { ...parseReference(client.name), tag, digest })
  if (String(image.parts.map(({ platform }) => platform).sort()) !== String([...platforms].sort()))
    return `:${tag} has other platforms`
  if (!(await isWhole(image))) return `the registry has lost a layer of :${tag}`
  const says = async (type: string) =>
    (await import("../attest/attach.js")).hasStatement(client, image.root.descriptor, type, signer)
  if (signer && !(await says(PREDICATE_TYPES.signature))) return `:${tag} is not signed by this key or identity`
  if (attest && !(await says(PREDICATE_TYPES.provenance))) return `:${tag} has no attestations`
  return image
}

async function isWhole({ repository, parts }: SourceImage): Promise<boolean> {
  const digests = new Set(
    parts.flatMap(({ manifest }) => parseManifest(manifest).layers ?? []).map(({ digest }) => digest),
  )
  return !(await pMap(digests, (digest) => repository.hasBlob(digest), { concurrency: 4 })).includes(false)
}
