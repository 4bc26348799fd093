import { availableParallelism, totalmem } from "node:os"
import {
  type Container,
  type Directory,
  dag,
  type File,
  type Secret,
  type Service,
  type Workspace,
} from "@dagger.io/dagger"
import { InputError } from "./errors.js"
import type { ScanInputs } from "./scanning.js"
import { kebab } from "./words.js"

/** The constructor's plain arguments. */
export interface Flags {
  project?: string
  environment?: string
  platforms?: string[]
  builder?: string
  main?: string
  base?: string
  dockerfile?: string
  buildArg?: string[]
  target?: string
  secretId?: string[]
  serviceName?: string[]
  refName?: string
  revision?: string
  concurrency?: number
  sourceDate?: string
  sourceUrl?: string
  noCache?: boolean
  /** For an argument that was not typed as a flag, where its value came from. */
  origins?: Record<string, string>
}

/** Everything that the caller gave the constructor. */
export interface Inputs extends ScanInputs {
  source: Directory
  /** "workspace" if it is to be read from Dagger's current workspace. Absent for a source that was given whole. */
  withheld?: Withheld | "workspace"
  flags: Flags
  config?: File
  /** What the library was given in code, still unchecked. It overrides the settings file. */
  settings?: unknown
  tests?: File
  root?: Directory
  toolchain?: Container
  bases: Container[]
  secrets: Secret[]
  services: Service[]
}

/** What was left out of the source, as folders with the source's layout. Neither is read until a Dockerfile needs it. */
export interface Withheld {
  git?: Directory
  dotenv?: Directory
  dotenvIsSecret?: boolean
}

export interface NamedService {
  name: string
  service: Service
}

/**
 * Reads the caller's current folder. Dagger's `defaultPath` cannot, since it reads the module's own repository.
 * Git-ignored files are kept, because projects embed build output.
 */
export function callerFolder(workspace: Workspace | undefined): Directory {
  if (workspace) return workspace.directory(".", { exclude: [".git"] })
  throw new InputError("There is no source. Pass the project's folder as `source`.")
}

/**
 * What `callerFolder` leaves out. An object's field cannot hold the workspace, and a field that holds .git has every call
 * read it. So that is done only where Dagger hides its current workspace from modules, as 1.0 does.
 */
export function callerHistory(workspace: Workspace | undefined): Inputs["withheld"] {
  return "currentWorkspace" in dag || !workspace ? "workspace" : historyIn(workspace)
}

export function historyIn(workspace: Workspace): Withheld {
  return { git: workspace.directory(".", { include: [".git"] }) }
}

const COMPILER_BYTES = 1.5 * 2 ** 30

/** One more than the cores, so that none idles while a linker runs alone, as far as memory allows. */
export function concurrencyOf({ concurrency }: Flags): number {
  if (concurrency === undefined) {
    const memory = Math.min(totalmem(), process.constrainedMemory?.() || Number.POSITIVE_INFINITY)
    return Math.max(1, Math.min(availableParallelism() + 1, Math.floor(memory / COMPILER_BYTES)))
  }
  if (Number.isInteger(concurrency) && concurrency >= 1) return concurrency
  throw new InputError(`--concurrency is ${concurrency}. Give a whole number, 1 or more.`)
}

export function flagOrigin(flags: Flags, name: string): string {
  return flags.origins?.[name] ?? `--${kebab(name)}`
}

/** Dagger needs a name for every secret. Names that we make up start with this, and never count as an id. */
export const NAMELESS_SECRET = "omniarch-nameless-"
