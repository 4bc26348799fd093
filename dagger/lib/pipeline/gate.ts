import type { Claim } from "../model/claims.js"
import type { ImageSet } from "../model/image-set.js"
import type { Result } from "../model/report.js"

export interface Findings {
  results?: Result[]
  /** What the gate attests, besides its results. */
  claims?: Claim[]
  /** How its failure is told in a format, where the report of tests would not do. */
  explain?(format: string): string
}

export interface Gate {
  /** Whether --skip-tests leaves it out. */
  isTest: boolean
  /** Judges the very containers that are about to be pushed. */
  run(sets: ImageSet[]): Promise<Findings>
}
