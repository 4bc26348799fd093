import type * as z from "zod"
import type { Recipe } from "../model/recipe.js"
import type { SourceFiles } from "../model/source/source-files.js"
import type { Stamp } from "../model/stamp.js"
import type { SiteSettings } from "./static/settings.js"

/** Flags whose meaning depends on the builder. */
export const BUILDER_FLAGS = ["main", "dockerfile", "target", "buildArg"] as const
export type BuilderFlag = (typeof BUILDER_FLAGS)[number]

/** Checks that a builder's code takes what its schema gives. */
export const defineBuilder = <Schema extends z.ZodType>(parts: Builder<Schema>) => parts

/** One way to turn source into a binary or an image. Checks, tests and publishing are the same for all. */
export interface Builder<Schema extends z.ZodType = z.ZodType> {
  /** Its section in omniarch.yaml. Every key is optional, because environments and projects override single keys. */
  schema: Schema
  /** File names that show, in the project's folder, that this builder applies. Without any, only its section chooses it. */
  markers: string[]
  /** Rarer spellings of those. */
  otherMarkers?: RegExp
  /** The key of its section that each flag sets, such as `bin` for --main. */
  flags: Partial<Record<BuilderFlag, string>>
  /** True if projects of other kinds often hold these files too. They count only where no other builder's are found. */
  lastResort?: boolean
  /** Settles whether the project is this builder's, where a later builder's files lie in the same folder. */
  claims?(files: SourceFiles, folder: string): Promise<boolean>
  /** Imports the builder's code, so that a project pays only for the builder that it uses. */
  load(): Promise<{
    /** Reads the source and decides everything, without running a container. Bad input is an InputError. */
    plan(request: PlanRequest<z.output<Schema>>): Promise<Recipe>
  }>
}

export interface PlanRequest<Settings> {
  /** The builder's section, with the flags already applied. */
  settings: Settings
  files: SourceFiles
  /** The project's folder in the source; "." for the root. Paths in `settings` start there. */
  folder: string
  stamp: Stamp
  /** The ids of the secrets that the caller passed. */
  secretIds: string[]
  /** `container.entrypoint`, which spares a builder from finding a command. */
  entrypoint?: string[]
  /** The platforms that the settings ask for, if any. */
  platforms?: string[]
  /** The `static` section, which makes a Node project a site. */
  site?: SiteSettings
  /** True if the `before` steps have not run, so that files may yet appear. */
  isUnfinished?: boolean
}
