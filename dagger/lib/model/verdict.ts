// What `verify` finds.

export interface PlatformVerdict {
  platform: string
  digest: string
  signedBy: string
  issuer?: string
  /** False if only the index that lists it is signed. */
  signedItself: boolean
  commit?: string
  source?: string
  tests: TestRun[]
  /** The predicate types of its signed attestations, and those of the index. */
  attestations: string[]
}

export interface TestRun {
  result: string
  passed: string[]
  failed: string[]
  execution?: string
  /** Those of the passed tests that started the image. */
  ran?: string[]
  skipped?: number
  specDigest?: string
}

export interface Verdict {
  /** name@digest. */
  image: string
  digest: string
  platforms: PlatformVerdict[]
}
