import type { Container, Directory, File, Secret } from "@dagger.io/dagger"
import type { Withheld } from "./inputs.js"
import type { Package, PackageList } from "./packages.js"
import type { Target } from "./platforms.js"

/** How one project is built. Its kind says what `build` gives. */
export type Recipe = BinaryRecipe | RuntimeRecipe | ImageRecipe

/** Compiles a program, which Omniarch puts on the project's base. */
export interface BinaryRecipe extends AnyRecipe {
  kind: "binary"
  toolchain: Toolchain
  build(target: Target, resources: BuildResources): Promise<{ binary: File; packages?: PackageList }>
}

/** Puts an interpreted program and its packages on a base that has the interpreter. */
export interface RuntimeRecipe extends AnyRecipe {
  kind: "runtime"
  toolchain: Toolchain
  defaultBase: string
  build(target: Target, resources: BuildResources): Promise<{ image: Container; packages: PackageList }>
}

/** Makes a whole image, to which no base or toolchain of the project's applies. */
export interface ImageRecipe extends AnyRecipe {
  kind: "image"
  /** The labels that the image gets from the project itself. They stay, unless the caller gives a value. */
  ownLabels(target: Target): string[]
  /** Whether `build` runs programs of the target's platform, which may take an emulator. */
  runsOnTarget: boolean
  /** `base` is the `name:tag@digest` that it was built on. */
  build(target: Target, resources: BuildResources): Promise<{ image: Container; base?: string }>
}

export interface Toolchain {
  /** Without one, the user has to name it. */
  image?: string
  /** Whether a Go toolchain of this version, offered by the caller, can stand in for `image`. */
  acceptsGo?(version: string): boolean
  /** An offered Go comes without a shell. This names a unit test that seems to need one, and what it runs. */
  testsNeedingShell?(): Promise<string | undefined>
}

interface AnyRecipe {
  /** What the language's own tool would call the binary. */
  name: string
  /** What was detected, for `plan`: a key of the builder's section, its value and the file that showed it. */
  detected?: { key: string; value: string; origin: string }[]
  /** All that decides the result besides the settings, the base and the toolchain. Without it, an image is always built. */
  ingredients?(resources: BuildResources, request: { targets: Target[]; withUnitTests: boolean }): Promise<Ingredients>
  /** Set if the command is known to be a web server's. Such an image is started before it is published. */
  server?: { port?: number }
  /** Folders that the program reads as it runs, from its working folder, each with the file that names it. */
  dataFolders?(): Promise<{ path: string; origin: string }[]>
  /** The compiler's command, for `plan`. */
  command?(target: Target): string[]
  /** Default platforms that the source itself names. */
  platforms?: { value: string[]; origin: string }
  /** What to do when the result is for another processor than the target. */
  wrongArchitectureRemedy(target: Target): string
  /** What to do about a dynamic binary whose loader the image lacks, if setting `base` is not it. */
  missingLibraryRemedy?(target: Target): string
  /** Throws an InputError for a platform that this builder cannot do, before anything is built. */
  checkTarget?(target: Target): void
  /** The builder's container on the build platform, with its caches and the source, for steps of the user's. */
  workbench?(resources: BuildResources): Promise<Workbench>
  /** The language's unit tests: on the build platform, or with a target, on that platform. */
  unitTests?(resources: BuildResources, target?: Target): Promise<Command[]>
  lint?(resources: BuildResources, targets: Target[]): Promise<Command[]>
  /** Returns the commands that upgrade the project's dependencies to these versions. */
  raise?(resources: BuildResources, upgrades: Upgrade[]): Promise<Remedy>
}

export interface Ingredients {
  /** Every file that the build can read. */
  files: Directory
  /** What was worked out or looked up, such as a package's version. It holds neither the commit nor its date. */
  facts?: unknown
  /** Whether the version is put into the image by other means than the settings. */
  stampsVersion?: boolean
  /** Why equal files need not give an equal image, as the end of a sentence. */
  doubt?: string
}

/** A container whose working folder is the project's. */
export interface Workbench {
  container: Container
  /** Where it has the source. */
  path: string
  /** For one that has only part of the source: that folder, what it shows of it, and patterns for its own files. */
  part?: { folder: string; shown: Directory; foreign: string[] }
}

/** The builder of images whose program or container the caller gives. */
export const OWN_BUILDER = "code"

/** What any kind gives. `packages` are those that the result does not name by itself, for the SBOM. */
export type Made = ({ binary: File } | { image: Container }) & {
  packages?: PackageList
  base?: string
  systemPackages?: Package[]
}

/** Everything that a recipe needs for a build: the source, the toolchain, the secrets and the base. */
export interface BuildResources {
  /** The whole source, less the user's `exclude`. A recipe narrows it, so that unrelated edits cause no rebuild. */
  source: Directory
  withheld: Withheld
  /** On the build platform. Empty for a builder that needs none. */
  toolchain: Container
  /** What it is pulled from, unless the caller gave a container, or a runtime's base may stand in for it. */
  toolchainAddress?: string
  /** False if it is the builder's default. */
  toolchainIsGiven: boolean
  /** With --no-cache, a word that no earlier build had. See caches.ts. */
  coldRun?: string
  secrets: { id: string; secret: Secret }[]
  /** `container.packages`, which the base has already. */
  systemPackages: string[]
  /** The project's base, where a target's unit tests find their C library. */
  base(target: Target): Promise<Container>
  /** What that is pulled from, unless the caller gave a container. */
  baseAddress(target: Target): string | undefined
}

/** A test or lint command that is ready to run. It has no secret mounted. */
export interface Command {
  name: string
  /** Absent when it is not about one platform. */
  platform?: string
  container: Container
  args: string[]
  /** For tools that list their findings and still exit 0: any output is a failure, with this remedy. */
  failOnOutput?: string
  /** For a linter whose findings a tool can repair, such as a format check: how, in the same container. */
  mend?: Omit<Remedy, "container">
}

/** Commands that edit the source in a container. `fix` takes over their changes. */
export interface Remedy {
  container: Container
  commands: string[][]
  /** Where the container has the source. */
  source: string
  /** Which folder of the source that is. Default: its root. */
  folder?: string
}

export interface Upgrade {
  name: string
  version: string
}
