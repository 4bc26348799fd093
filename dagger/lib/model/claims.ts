import type { File, Secret } from "@dagger.io/dagger"

/** Something to attest about an image. It becomes an in-toto statement once the image has a digest. */
export interface Claim {
  project: string
  /** Absent for a claim about the image as a whole. */
  platform?: string
  predicateType: string
  predicate: object
  /** If true, the claim is skipped when the image has any statement of this type, and not only an equal one. */
  onlyIfMissing?: boolean
}

export const PREDICATE_TYPES = {
  signature: "https://sigstore.dev/cosign/sign/v1",
  spdx: "https://spdx.dev/Document",
  cyclonedx: "https://cyclonedx.org/bom",
  provenance: "https://slsa.dev/provenance/v1",
  tests: "https://in-toto.io/attestation/test-result/v0.1",
} as const

/** The `execution` of a test result whose tests only looked at the image. */
export const NOT_RUN = "not run"

/** The arguments of `publish` that say how to sign. */
export interface SigningOptions {
  signKey?: Secret
  signKeyPassword?: Secret
  identityToken?: Secret
  identityTokenUrl?: string
  fulcioUrl?: string
  rekorUrl?: string
}

export interface AttestOptions extends SigningOptions {
  /** Absent to follow each project's settings. */
  attest?: boolean
  runUrl?: string
}

/** The arguments of `verify` and `promote` that say what an image must prove. */
export interface TrustOptions {
  key?: File
  identity?: string
  identityPattern?: string
  issuer?: string
  trustedRoot?: File
  requireTests: boolean
}
