// Settings and the source's files become one validated project. Nothing here calls Dagger.

import { posix } from "node:path"
import type { Builder } from "../builders/builder.js"
import { BUILDER_NAMES, BUILDERS, type BuilderName } from "../builders/index.js"
import { InputError, NothingToBuild, quoted } from "../model/errors.js"
import type { Destination, ImageSet } from "../model/image-set.js"
import type { Flags } from "../model/inputs.js"
import { DEFAULT_PLATFORMS, parseTarget, parseTargets, type Target } from "../model/platforms.js"
import type { AddedFile, Origin, Project, ProjectBasics, ResolvedSettings } from "../model/project.js"
import { OWN_BUILDER, type Recipe } from "../model/recipe.js"
import { ancestry, requireWithin } from "../model/source/paths.js"
import type { SourceFiles } from "../model/source/source-files.js"
import { stampOf } from "../model/stamp.js"
import { warn } from "../model/warnings.js"
import type { Settings } from "./config.js"
import { applyBuilderFlags, argumentNames } from "./layers.js"
import { dockerfilesBelow, warnOfUnusedDockerfile } from "./passed-over.js"
import { refuseForeignPlaceholders } from "./placeholders.js"
import { stampFrom } from "./stamp.js"

const FILE_NAME = /^(?!\.\.?$)[^/\\\p{Cc}]{1,200}$/u

export function projectBasics(resolved: ResolvedSettings<Settings>, flags: Flags): ProjectBasics<Settings> {
  const folder = blame(resolved, "source", () => requireWithin(".", resolved.settings.source ?? ".", "source"))
  return { ...resolved, folder, stamp: stampFrom(flags) }
}

export interface Planning {
  /** True if the `before` steps have not run, so that files may yet appear. */
  isUnfinished?: boolean
  /** Takes the place of any builder. */
  own?: Recipe
}

export async function planProject(
  basics: ProjectBasics<Settings>,
  files: SourceFiles,
  flags: Flags,
  secretIds: string[],
  { isUnfinished, own }: Planning = {},
): Promise<Project<Settings>> {
  const { folder, stamp } = basics
  if (folder !== "." && !files.paths.has(`${folder}/`)) {
    throw new InputError(`source: there is no folder ${quoted(folder)}. Give its path from the source's root.`)
  }
  const record = (origin: Origin) => basics.origins.has(origin.key) || basics.origins.set(origin.key, origin)
  const given = blame(basics, "platforms", () => parseTargets(basics.settings.platforms ?? []))
  const planBuilder = async () => {
    const chosen = basics.settings.builder ?? (await detectBuilder(basics, files, record))
    // A site with a package.json is built by the node builder, with that one's settings.
    const name = chosen === "static" && files.paths.has(posix.join(folder, "package.json")) ? "node" : chosen
    if (!basics.settings.builder) warnOfUnusedDockerfile(files, folder, name)
    applyBuilderFlags(basics, name, flags)
    refuseForeignPlaceholders(basics.origins.values())
    const { plan } = await (BUILDERS[name] as Builder).load()
    const { [name]: section = {}, container: { entrypoint } = {} } = basics.settings
    const recipe = await plan({
      settings: section,
      files,
      folder,
      stamp,
      secretIds,
      entrypoint,
      isUnfinished,
      site: basics.settings.static,
      platforms: given.map(({ platform }) => platform),
    })
    for (const found of recipe.detected ?? []) record({ ...found, key: `${name}.${found.key}` })
    return { builder: name, recipe, argumentNames: argumentNames(basics.settings, name) }
  }
  if (own) refuseForeignPlaceholders(basics.origins.values())
  const planned = own ? { builder: OWN_BUILDER, recipe: own, argumentNames: [] } : await planBuilder()
  const { recipe } = planned
  const { settings } = basics

  const fallback = recipe.platforms ?? { value: DEFAULT_PLATFORMS, origin: "default" }
  record({ key: "platforms", ...fallback })
  const asked = settings.platforms ? given : parseTargets(fallback.value)
  const placeholders = blame(basics, "unavailable", () => parseTargets(settings.unavailable ?? []).map(requireLinux))
  const unavailable = new Set(placeholders.map(({ platform }) => platform))
  // A flag names all the platforms wanted, as when each runner builds one.
  const targets = parseTargets([
    ...asked.map(({ platform }) => platform),
    ...(flags.platforms?.length ? [] : unavailable),
  ])
  if (targets.length === 0) throw new InputError("`platforms` is empty. Name at least one, such as linux/amd64.")
  for (const target of targets) if (!unavailable.has(target.platform)) recipe.checkTarget?.(target)

  warnOfUnreadPort(settings.container)
  const binaryName = settings.name ?? recipe.name
  if (!FILE_NAME.test(binaryName)) {
    throw new InputError(`${quoted(binaryName)} cannot be a file's name. Set \`name\` to one with no slash.`)
  }
  if (recipe.kind === "image" && settings.base) {
    throw new InputError(
      `${basics.origins.get("base")?.origin ?? "base"}: a Dockerfile names its own base with FROM. Drop \`base\`.`,
    )
  }
  return {
    ...basics,
    name: basics.project ?? binaryName,
    binaryName,
    ...planned,
    targets,
    unavailable,
    bases: basesByPlatform(settings.base, targets),
    addedFiles: isUnfinished ? [] : addedFiles(basics, files),
  }
}

/** Looks in the project's folder, then above it, since a package of a larger module has no marker of its own. */
async function detectBuilder(
  { settings, folder }: ProjectBasics<Settings>,
  files: SourceFiles,
  record: (origin: Origin) => void,
): Promise<BuilderName> {
  const sections = BUILDER_NAMES.filter((name) => settings[name])
  if (sections.join() === "node,static") return "node"
  if (sections.length > 1) {
    throw new InputError(`There are sections for ${sections.join(" and ")}. Choose one with \`builder\` or --builder.`)
  }
  for (const lastResort of [false, true]) {
    for (const place of ancestry(folder)) {
      const marked = markedBuilders(files, place, lastResort)
      for (const [index, { builder, marker }] of marked.entries()) {
        const rival = marked[index + 1]
        const isRival = rival && (!lastResort || BUILDERS[rival.builder].markers.includes(posix.basename(rival.marker)))
        if (isRival && (await BUILDERS[builder].claims?.(files, place)) === false) continue
        record({ key: "builder", value: builder, origin: marker })
        return builder
      }
    }
  }
  const names = BUILDER_NAMES.flatMap((name) => BUILDERS[name].markers)
  throw new NothingToBuild(
    `There is nothing to build here: no ${names.slice(0, -1).join(", ")} or ${names.at(-1)}.\n` +
      "Run from the project's folder, pass it as --source, or describe a `command` in omniarch.yaml." +
      dockerfilesBelow(files, folder),
  )
}

function markedBuilders(files: SourceFiles, folder: string, lastResort: boolean) {
  const paths = [...files.paths].filter((path) => !path.endsWith("/") && posix.dirname(path) === folder)
  return BUILDER_NAMES.filter((builder) => Boolean(BUILDERS[builder].lastResort) === lastResort).flatMap((builder) => {
    const { markers, otherMarkers } = BUILDERS[builder]
    const marker =
      paths.find((path) => markers.includes(posix.basename(path))) ??
      paths.find((path) => otherMarkers?.test(posix.basename(path)))
    return marker ? { builder, marker } : []
  })
}

/** These lists are used as they stand. */
function warnOfUnreadPort({ entrypoint = [], args = [] }: NonNullable<Settings["container"]> = {}): void {
  const words = [...entrypoint, ...args]
  if (words.includes("-c") || !words.some((word) => /\$\{?PORT\b/.test(word))) return
  warn(
    "Nothing fills in $PORT in `container.entrypoint` or `container.args`. Use `node.command` or `python.command`, or start with [sh, -c].",
  )
}

function requireLinux(target: Target): Target {
  if (target.os === "linux") return target
  throw new InputError(`unavailable: there are placeholders for only Linux, not ${target.platform}. Leave it out.`)
}

function basesByPlatform(base: Settings["base"], targets: Target[]): Map<string, string> {
  if (typeof base === "string") return new Map(targets.map(({ platform }) => [platform, base]))
  return new Map(Object.entries(base ?? {}).map(([platform, address]) => [parseTarget(platform).platform, address]))
}

function addedFiles(basics: ProjectBasics<Settings>, files: SourceFiles): AddedFile[] {
  return Object.entries(basics.settings.container?.files ?? {}).map(([path, given]) =>
    blame(basics, `container.files.${path}`, () => {
      const source = requireWithin(basics.folder, given, "container.files")
      const isFolder = source === "." || files.paths.has(`${source}/`)
      if (!isFolder && !files.paths.has(source)) {
        throw new InputError(
          `container.files: there is no ${quoted(source)}. Create it before the build, or correct the path.`,
        )
      }
      const destination = !isFolder && path.endsWith("/") ? path + posix.basename(source) : path
      return { destination, source, isFolder }
    }),
  )
}

/** Starts an input error with the place where the offending setting was given. */
function blame<Result>({ origins }: ResolvedSettings<Settings>, key: string, read: () => Result): Result {
  try {
    return read()
  } catch (error) {
    const origin = origins.get(key)?.origin
    throw error instanceof InputError && origin ? new InputError(`${origin}: ${error.message}`) : error
  }
}

export function destinationOf({ settings, stamp, tagOwner }: ProjectBasics<Settings>, flags: Flags): Destination {
  const refName = flags.refName || undefined
  const version = stamp.version === stampOf(refName, undefined).version ? undefined : stamp.version
  return {
    images: settings.image ?? [],
    tagPrefix: settings.tagPrefix,
    tagSuffix: settings.tagSuffix?.replace(/^-/, ""),
    tagV: settings.tagV,
    refName,
    version,
    tagOwner,
    date: stamp.date,
    attest: settings.attest,
    immutable: settings.immutable,
  }
}

/** Planning notes what it finds, and a trial's findings must not outlast it. */
export function forTrial(basics: ProjectBasics<Settings>): ProjectBasics<Settings> {
  return { ...basics, origins: new Map(basics.origins) }
}

export function startsOf({ settings, recipe }: { settings: Settings; recipe?: Recipe }): ImageSet["starts"] {
  if (settings.starts === false) return undefined
  return recipe?.server ? "server" : settings.starts ? "program" : undefined
}
