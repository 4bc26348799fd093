// A project, from its settings to everything that a build needs. `Settings` is the part of omniarch.yaml that a stage reads.

import type { Container } from "@dagger.io/dagger"
import type { ImageSet, Suite } from "./image-set.js"
import type { Inputs } from "./inputs.js"
import type { Package } from "./packages.js"
import type { Target } from "./platforms.js"
import type { BuildResources, Recipe } from "./recipe.js"
import type { Scanning } from "./scanning.js"
import type { Stamp } from "./stamp.js"

export interface Origin {
  key: string
  value: unknown
  origin: string
}

export interface ResolvedSettings<Settings> {
  /** The key under `projects`, if there are any. */
  project?: string
  settings: Settings
  /** By dotted key, such as `go.main`. */
  origins: Map<string, Origin>
}

/** What is known of a project without its builder, which images made elsewhere do not have. */
export interface ProjectBasics<Settings> extends ResolvedSettings<Settings> {
  folder: string
  stamp: Stamp
  /** The other project that the git tag names, as `api/v1.2.3` does. This one is then not released. */
  tagOwner?: string
}

export interface Project<Settings> extends ProjectBasics<Settings> {
  /** The key under `projects`, else the binary's name. */
  name: string
  binaryName: string
  recipe: Recipe
  builder: string
  /** Of its build arguments. Never their values, which may be confidential. */
  argumentNames: string[]
  /** In the order asked for, with the unavailable ones. */
  targets: Target[]
  unavailable: Set<string>
  /** The `base` setting for each platform that has one. */
  bases: Map<string, string>
  addedFiles: AddedFile[]
}

/** An entry of `container.files`, found in the source. */
export interface AddedFile {
  destination: string
  source: string
  isFolder: boolean
  /** Links in the folder that are left out, because other entries add what they lead to. */
  replacedLinks?: string[]
  /** Its other links, each with its text. */
  keptLinks?: [string, string][]
}

export type BaseChoice =
  | { kind: "default" }
  | { kind: "scratch" }
  | { kind: "address"; address: string }
  | { kind: "container"; container: Container }

export interface Base {
  container: Container
  /** Whether it may already hold files where ours go. */
  foreign: boolean
  /** `name:tag@digest`, for a base that was pulled. */
  reference?: string
  /** What `container.packages` added. */
  systemPackages?: Package[]
}

export interface BuildMaterials {
  resources: BuildResources
  baseChoices: Map<string, BaseChoice>
  /** A target's base with the project's system packages, made once. */
  loadedBase(target: Target): Promise<Base>
  /** The platforms that get a binary and no image, and why. */
  withoutImage: Map<string, string>
}

/** A project that is valid in every way that can be known without running a container. */
export type LoadedProject<Settings = unknown> = Project<Settings> &
  BuildMaterials & { suite: Suite; scanning: Scanning; inputs: Inputs }

export function platformsWithoutImage({ withoutImage }: LoadedProject): ImageSet["withoutImage"] {
  return [...withoutImage].map(([platform, reason]) => ({ platform, reason }))
}
