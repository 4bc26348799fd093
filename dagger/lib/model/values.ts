// The plain values that callers get. dagger/src/index.ts declares the same for Dagger, which reads only that folder.

/** One platform, in the spelling of each tool that has to name it. */
export interface BuildTarget {
  /** Such as linux/arm/v7. */
  platform: string
  /** linux, darwin or windows. It is Go's GOOS too. */
  os: string
  /** Such as arm64. It is Go's GOARCH too. */
  arch: string
  /** Such as v7, or empty. */
  variant: string
  /** Go's variables as NAME=VALUE, with the one for the variant. */
  goEnv: string[]
  /** Rust's target. Empty if it has none. */
  rust: string
  zig: string
  gnu: string
  /** Debian's architecture, such as armhf. */
  debian: string
  /** npm's `cpu`, such as x64. */
  npm: string
}

/** What one gate found on one platform. */
export interface GateResult {
  project: string
  platform: string
  kind: "build" | "unit" | "spec" | "check" | "lint" | "scan"
  test: string
  status: "passed" | "failed" | "skipped"
  seconds: number
  /** Whether it started a program of the image. */
  ranImage: boolean
  /** Why it failed or was skipped. */
  message: string
}

export interface PlatformImage {
  platform: string
  digest: string
  /** What a pull downloads, in bytes. */
  size: number
}

export interface Plan {
  projects: PlannedProject[]
  /** For a CI system's matrix. */
  matrix: { include: { name: string; project: string; platform: string; slug: string; runner: string }[] }
  warnings: string[]
}

export interface PlannedProject {
  name: string
  /** The other project that the git tag releases. */
  tagOwner?: string
  platforms: string[]
  unavailable: string[]
  binaryOnly: string[]
  /** The compiler's. */
  command?: string[]
  tests: string[]
  /** For each stage, the platforms whose programs it runs. */
  runs: Record<"build" | "spec" | "unitTests" | "unitGate", string[]>
  tags: string[]
  settings: { key: string; value: unknown; origin: string }[]
}

/** One thing that two images have differently. A side that lacks it has no value. */
export interface Difference {
  name: string
  from?: string
  to?: string
}

export interface FileDifference {
  path: string
  change: "added" | "removed" | "changed"
  /** The file's size on each side, in bytes. */
  from: number
  to: number
}

export interface PlatformDiff {
  platform: string
  /** The size of all files, in bytes. */
  size: { from: number; to: number }
  config: Difference[]
  packages: Difference[]
  /** The largest change first. */
  files: FileDifference[]
}

export interface ImageDiff {
  from: string
  to: string
  addedPlatforms: string[]
  removedPlatforms: string[]
  /** Those that both have. */
  platforms: PlatformDiff[]
}
