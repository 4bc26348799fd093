// Merges the sections of omniarch.yaml and the flags, and records where each value came from, for `plan` and errors.

import { BUILDER_FLAGS, type Builder, type BuilderFlag } from "../builders/builder.js"
import { BUILDER_NAMES, BUILDERS, type BuilderName } from "../builders/index.js"
import { InputError, oneOf, quoted, suggest } from "../model/errors.js"
import type { KeyPath } from "../model/formats/yaml.js"
import type { Flags } from "../model/inputs.js"
import { flagOrigin } from "../model/inputs.js"
import type { ResolvedSettings } from "../model/project.js"
import { OWN_BUILDER } from "../model/recipe.js"
import type { Configs, Settings } from "./config.js"

/**
 * Returns the settings of each chosen project. They apply in this order, and later ones win: the top-level keys,
 * the project, the environment, the project's own environment, then the same four from code, and the flags.
 */
export function resolveSettings(configs: Configs, flags: Flags): ResolvedSettings<Settings>[] {
  const { environment } = flags
  requireKnown("environment", environment, environmentsOf(configs))
  const known = new Set(eachOf(configs).flatMap(({ value }) => Object.keys(value.projects ?? {})))
  const names = chosenProjects(flags.project, [...known])
  return (names.length > 0 ? names : [undefined]).map((project) => {
    const resolved: ResolvedSettings<Settings> = { project, settings: {}, origins: new Map() }
    for (const config of eachOf(configs)) {
      const { projects = {}, environments = {}, ...shared } = config.value
      const lay = (path: KeyPath, values: Settings = {}) =>
        overlay(resolved, values, (key) => config.locate([...path, ...key]))
      const { environments: ownEnvironments = {}, ...own } = (project && projects[project]) || {}
      lay([], shared)
      if (project) lay(["projects", project], own)
      if (environment) lay(["environments", environment], environments[environment])
      if (project && environment) lay(["projects", project, "environments", environment], ownEnvironments[environment])
    }

    const layFlag = (name: keyof Flags, values: Settings) => overlay(resolved, values, () => flagOrigin(flags, name))
    if (flags.platforms?.length) layFlag("platforms", { platforms: flags.platforms })
    if (flags.base) layFlag("base", { base: flags.base })
    if (flags.dockerfile) layFlag("dockerfile", { builder: oneOf("builder", "dockerfile", BUILDER_NAMES) })
    if (flags.builder) layFlag("builder", { builder: oneOf("builder", flags.builder, BUILDER_NAMES) })
    return resolved
  })
}

const eachOf = (configs: Configs) => (configs.code ? [configs, configs.code] : [configs])

export function environmentsOf(configs: Configs): string[] {
  const holders = eachOf(configs).flatMap(({ value }) => [value, ...Object.values(value.projects ?? {})])
  return [...new Set(holders.flatMap(({ environments = {} }) => Object.keys(environments)))]
}

/** `flag` is one project's name, or several with commas between. */
function chosenProjects(flag: string | undefined, known: string[]): string[] {
  if (!flag) return known
  const names = known.includes(flag) ? [flag] : flag.split(",").map((name) => name.trim() || flag)
  for (const name of names) requireKnown("project", name, known)
  return [...new Set(names)]
}

const keyOf = (builder: string, flag: BuilderFlag) =>
  (BUILDERS[builder as BuilderName] as Builder | undefined)?.flags[flag]

export function applyBuilderFlags(resolved: ResolvedSettings<Settings>, builder: BuilderName, flags: Flags): void {
  for (const flag of BUILDER_FLAGS) {
    const given = flag === "buildArg" ? flags.buildArg?.length && namedValues(flags.buildArg) : flags[flag]
    if (!given) continue
    const key = keyOf(builder, flag)
    const origin = flagOrigin(flags, flag)
    if (key) overlay(resolved, { [builder]: { [key]: given } }, () => origin)
    // A flag that this builder lacks is an error, unless several projects were chosen: it may be meant for another of them.
    else if (!resolved.project || flags.project === resolved.project) {
      throw new InputError(
        `${origin} is for the ${BUILDER_NAMES.filter((name) => keyOf(name, flag)).join(" or ")} builder, and this project uses ${builder}. ` +
          "Drop it, or choose with --builder.",
      )
    }
  }
}

/** The flags that choose this project alone, without those that were meant for another's builder. */
export function flagsFor({ project, builder }: { project?: string; builder: string }, flags: Flags): Flags {
  if (builder === OWN_BUILDER) return { ...flags, project }
  const foreign = BUILDER_FLAGS.filter((flag) => !keyOf(builder, flag)).map((flag) => [flag, undefined])
  return { ...flags, ...Object.fromEntries(foreign), project }
}

export function argumentNames(settings: Settings, builder: BuilderName): string[] {
  return Object.keys(Reflect.get(settings[builder] ?? {}, keyOf(builder, "buildArg") ?? "") ?? {}).sort()
}

function namedValues(pairs: string[]): Record<string, string> {
  return Object.fromEntries(
    pairs.map((pair) => {
      const equals = pair.indexOf("=")
      if (equals < 1) throw new InputError(`--build-arg ${quoted(pair)} has no value. Write NAME=VALUE.`)
      return [pair.slice(0, equals), pair.slice(equals + 1)]
    }),
  )
}

function requireKnown(kind: string, name: string | undefined, known: string[]): void {
  if (!name || known.includes(name)) return
  const remedy = known.length > 0 ? suggest(name, known) : `Define it under \`${kind}s\` in omniarch.yaml.`
  throw new InputError(`Unknown ${kind} ${quoted(name)}. ${remedy}`)
}

type Tree = Record<string, unknown>
const isTree = (value: unknown): value is Tree => typeof value === "object" && value !== null && !Array.isArray(value)

/** Mappings merge key by key; lists and single values replace. */
function overlay(resolved: ResolvedSettings<Settings>, values: Settings, originOf: (key: string[]) => string): void {
  const merge = (under: unknown, over: unknown, path: string[]): unknown => {
    const key = path.join(".")
    if (under !== undefined && isTree(under) !== isTree(over)) {
      for (const old of resolved.origins.keys()) if (`${old}.`.startsWith(`${key}.`)) resolved.origins.delete(old)
    }
    if (!isTree(over)) {
      resolved.origins.set(key, { key, value: over, origin: originOf(path) })
      return over
    }
    const kept = isTree(under) ? under : {}
    const merged = Object.entries(over).map(([name, value]) => [name, merge(kept[name], value, [...path, name])])
    return { ...kept, ...Object.fromEntries(merged) }
  }
  // A layer with one builder's section, such as `rust:`, chooses that builder, even if an earlier layer chose another.
  const [only, another] = BUILDER_NAMES.filter((name) => values[name])
  if (only && !another && !values.builder && resolved.settings.builder !== only) {
    resolved.settings.builder = only
    resolved.origins.set("builder", { key: "builder", value: only, origin: originOf([only]) })
  }
  resolved.settings = merge(resolved.settings, values, []) as Settings
}
