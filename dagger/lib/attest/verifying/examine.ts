// Verifies one image in a registry.

import pMap from "p-map"
import { UNAVAILABLE_LABEL } from "../../image/labels.js"
import { findTarget } from "../../model/platforms.js"
import type { Verdict } from "../../model/verdict.js"
import { type Document, parseConfiguration, parseManifest, platformText } from "../../registry/documents.js"
import type { RepositoryClient } from "../../registry/repository.js"
import { type Evidence, evidenceAbout } from "./evidence.js"
import type { Trust } from "./trust.js"
import { platformVerdict, requireInPlace, requirePassedTests, requireSignature } from "./verdict.js"

/** Throws unless the image is verified. It is given as a document, so that a tag cannot move between this and its use. */
export async function examine(
  repository: RepositoryClient,
  root: Document,
  trust: Trust,
  requireTests: boolean,
): Promise<Verdict> {
  const { digest } = root.descriptor
  const image = `${repository.name}@${digest}`
  const rootEvidence = await evidenceAbout(repository, digest, trust)
  const signature = requireSignature(image, rootEvidence, trust.description)

  const examinePart = async (part: Part) => {
    const evidence: Evidence =
      part.digest === digest ? rootEvidence : await evidenceAbout(repository, part.digest, trust)
    requireInPlace(`${image} (${part.platform})`, evidence.misplaced)
    return platformVerdict({ ...part, evidence }, rootEvidence, signature)
  }
  const parts = await partsOf(repository, root)
  const verdict = { image, digest, platforms: await pMap(parts, examinePart, AT_ONCE) }
  if (verdict.platforms.length === 0) throw new Error(`${image} is signed, but it holds no platform's image.`)
  const unrunnable = parts.filter(
    ({ platform, labels }) => platform.startsWith("windows/") || labels[UNAVAILABLE_LABEL],
  )
  if (requireTests)
    requirePassedTests(
      verdict,
      unrunnable.map(({ platform }) => platform),
    )
  return verdict
}

const AT_ONCE = { concurrency: 4 }

interface Part {
  platform: string
  digest: string
  labels: Record<string, string>
}

async function partsOf(repository: RepositoryClient, document: Document, listedAs?: string): Promise<Part[]> {
  const { manifests, config } = parseManifest(document)
  if (manifests) {
    // buildx lists its own attestations as images for this platform.
    const images = manifests.filter(({ platform }) => platform?.os !== "unknown")
    const read = async ({ digest, platform }: (typeof images)[number]) =>
      partsOf(repository, await repository.requireManifest(digest), platform && platformText(platform))
    return (await pMap(images, read, AT_ONCE)).flat()
  }
  if (!config) return []
  const configuration = parseConfiguration(await repository.getBlob(config))
  const spelling = listedAs ?? platformText(configuration)
  const platform = findTarget(spelling)?.platform ?? spelling
  return [{ platform, digest: document.descriptor.digest, labels: configuration.config?.Labels ?? {} }]
}
