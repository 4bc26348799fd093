import type { Container, Directory, File, Secret } from "@dagger.io/dagger"
import type { UserCheck } from "./checks.js"
import { InputError } from "./errors.js"
import type { Inputs, NamedService } from "./inputs.js"
import type { Making } from "./packages.js"
import type { Scanning } from "./scanning.js"
import type { TextFile } from "./source/local-copy.js"
import type { Stamp } from "./stamp.js"
import { kebab } from "./words.js"

/** One project's images, built and checked: what testing and publishing work on. */
export interface ImageSet {
  project: string
  /** What the set was made from, with only this project chosen. A later call loads the project again from it. */
  inputs: Inputs
  /** Whether the unit tests are a gate. They never are for images that were built elsewhere. */
  gatesOnUnitTests: boolean
  /** Whether the `starts` gate runs. A `server` is expected to keep running, and any other `program` may end. */
  starts?: "server" | "program"
  /** In the order asked for. */
  variants: Variant[]
  binaries: Binary[]
  /** Platforms that have a binary and no image, and why. */
  withoutImage: { platform: string; reason: string }[]
  /** For a set that the caller fills: the platforms that need an image before it is tested or published. */
  wanted?: string[]
  suite: Suite
  checks: UserCheck[]
  destination: Destination
  stamp: Stamp
  /** For images that were put on a newer base: the release that they came from. */
  rebasedFrom?: { name: string; digest: string }
  sbom: SbomSettings
  scanning: Scanning
  /** Those that were given to the call that made the set. No image may hold one. */
  secrets: NamedSecret[]
  concurrency: number
  /** From the call that made the set, so that a later `publish` can report them too. */
  warnings: string[]
}

export interface Variant {
  platform: string
  container: Container
  /** For an unchanged copy of a pushed image: where that is, and its documents in base64. */
  pushed?: { repository: string; manifest: string; config: string }
  /** Why it cannot run by design, if so. */
  unrunnable?: string
  /** Absent for an image that was built elsewhere. */
  making?: Making
  /** The containers that this one has replaced. A check of one of those says nothing about this one. */
  replaced?: Container[]
}

/** `name` is how a message calls it, such as `--password`. */
export interface NamedSecret {
  name: string
  secret: Secret
}

/** The secrets among a function's arguments. */
export function secretsAmong(given: Record<string, Secret | undefined>): NamedSecret[] {
  return Object.entries(given).flatMap(([name, secret]) => (secret ? { name: `--${kebab(name)}`, secret } : []))
}

export interface Binary {
  platform: string
  name: string
  file: File
}

export interface Suite {
  spec?: TextFile
  /** Where the spec's mounts come from. */
  root: Directory
  /** The caller's services. */
  services: NamedService[]
}

/** What the settings say about publishing. `publish` has arguments that override `images`. */
export interface Destination {
  images: string[]
  tagPrefix?: string
  tagSuffix?: string
  tagV?: (typeof TAG_V)[number]
  refName?: string
  /** The version in a git tag that names this project, as `api/v1.2.3` does. */
  version?: string
  /** The other project that the git tag names. */
  tagOwner?: string
  /** The commit's time, in seconds since 1970. It replaces the clock in the image's history. */
  date?: number
  attest?: boolean
  /** Whether a version that is published already may not be replaced. */
  immutable?: boolean
}

export const TAG_V = ["keep", "drop", "both"] as const

export const SBOM_FORMATS = ["spdx", "cyclonedx"] as const
export type SbomFormat = (typeof SBOM_FORMATS)[number]

/** The `sbom` section of the settings. */
export interface SbomSettings {
  format?: SbomFormat
  scanner?: string
  supplier?: string
}

/** A platform that was asked for is never left out of an image silently. */
export function requireImages(withoutImage: ImageSet["withoutImage"]): void {
  if (withoutImage.length === 0) return
  throw new InputError(withoutImage.map(({ platform, reason }) => `${platform}: ${reason}`).join("\n"))
}

export function variantFor(set: ImageSet, platform: string): Variant {
  requireImages(set.withoutImage.filter((entry) => entry.platform === platform))
  const variant = set.variants.find((candidate) => candidate.platform === platform)
  if (variant) return variant
  const built = set.variants.map((candidate) => candidate.platform).join(", ")
  throw new InputError(
    `There is no image for ${platform}, only for ${built}. Choose one of those, or add it to the platforms.`,
  )
}

export function requireFilled({ wanted = [], variants, withoutImage }: ImageSet): void {
  const missing = wanted.filter((platform) => ![...variants, ...withoutImage].some((one) => one.platform === platform))
  if (missing.length === 0) return
  throw new InputError(
    `There is no image for ${missing.join(", ")} yet. Give one with withBinary or withContainer, or change --platforms.`,
  )
}
