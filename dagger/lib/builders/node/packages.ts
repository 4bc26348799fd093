// What is installed in node_modules, and what each package still needs for a target. Nothing here calls Dagger.

import { posix } from "node:path"
import semver from "semver"
import * as z from "zod"
import { ancestry, contains } from "../../model/source/paths.js"
import { isMeantToRun, misfit, namesProcessor, type Owner } from "../runtime/native-code.js"
import type { Survey } from "../runtime/survey.js"
import type { System } from "../runtime/system.js"

// Published manifests hold all sorts of things, so a field of another shape counts as absent.
const text = z.string().optional().catch(undefined)
const table = z.record(z.string(), z.string().catch("")).catch({})
const words = z.union([z.array(z.string()), z.string().transform((word) => [word])]).catch([])
const installedSchema = z.object({
  name: text,
  version: text,
  license: text,
  gypfile: z.boolean().catch(true),
  scripts: table,
  dependencies: table,
  optionalDependencies: table,
  os: words,
  cpu: words,
  libc: words,
})

export type Installed = z.output<typeof installedSchema> & Owner & { usesGyp: boolean }

const PACKAGE = /^(.*node_modules\/((?:@[^/]+\/)?[^/.@][^/]*))\/package\.json$/
const COMPILERS = /\b(node-gyp|node-pre-gyp|prebuild-install|cmake-js)/

export function installedPackages({ documents }: Survey): Installed[] {
  return [...documents].flatMap(([path, json]) => {
    const [, folder, folderName] = PACKAGE.exec(path) ?? []
    const manifest = folder && installedSchema.safeParse(parseJson(json)).data
    if (!manifest || !folderName) return []
    const usesGyp = manifest.gypfile && documents.has(`${folder}/binding.gyp`)
    return { ...manifest, name: manifest.name ?? folderName, folder, usesGyp }
  })
}

function parseJson(json: string): unknown {
  try {
    return JSON.parse(json.replace(/^\uFEFF/, ""))
  } catch {
    return undefined
  }
}

/** A file outside every package belongs to `project`. */
export function ownerFinder(packages: Owner[], project: Owner): (path: string) => Owner {
  const byFolder = new Map(packages.map((found) => [found.folder, found]))
  return (path) =>
    ancestry(path)
      .map((folder) => byFolder.get(folder))
      .find(Boolean) ?? project
}

/** Lockfiles from before npm 11 do not record C libraries, so npm installs an optional package's variants for both. */
export function unsuitablePackages(packages: Installed[], { target, libc }: System): Installed[] {
  const accepts = (list: string[], value: string) =>
    !list.includes(`!${value}`) &&
    (list.includes(value) || list.includes("any") || list.every((word) => word.startsWith("!")))
  const optional = new Set(packages.flatMap(({ optionalDependencies }) => Object.keys(optionalDependencies)))
  return packages.filter(
    (found) =>
      optional.has(found.name) &&
      !(accepts(found.os, "linux") && accepts(found.cpu, target.npm) && accepts(found.libc, libc.name)),
  )
}

/** For a package that gets its native code from an optional package for each platform, as sharp and esbuild do. */
export function companionsOf({ optionalDependencies }: Installed, packages: Installed[], { target, libc }: System) {
  const forLinux = Object.keys(optionalDependencies).filter((name) => /linux/.test(name))
  const otherLibc = libc.name === "musl" ? /gnu|glibc/ : /musl/
  const wanted = forLinux.filter((name) => namesProcessor(name, target.arch) && !otherLibc.test(name))
  const isInstalled = (name: string) => {
    const [, alias, range = ""] = /^(?:npm:(.[^@]*)@?)?(.*)/.exec(optionalDependencies[name] ?? "") ?? []
    const fits = (version = "") =>
      !semver.validRange(range) || semver.satisfies(version, range, { includePrerelease: true })
    return packages.some((other) => other.name === (alias ?? name) && fits(other.version))
  }
  const isFamily =
    forLinux.length > 0 && Object.keys(optionalDependencies).some((name) => /darwin|win32|windows/.test(name))
  return { isFamily, wanted, installed: wanted.some(isInstalled) }
}

export function ownBinaries({ folder }: Installed, { binaries }: Survey) {
  return binaries.filter(
    ({ path }) => contains(folder, path) && !posix.relative(folder, path).startsWith("node_modules/"),
  )
}

/** The arguments of npm that run the package's install scripts, as npm itself would. */
export function installScripts({ scripts, usesGyp }: Installed): string[][] {
  const events = ["preinstall", "install", "postinstall"].filter((event) => scripts[event])
  const implied = usesGyp && !scripts.preinstall && !scripts.install ? [["exec", "--call=node-gyp rebuild"]] : []
  return [...implied, ...events.map((event) => ["run-script", "--ignore-scripts", event])]
}

/** `unknown`: only running the script shows whether it has anything to do with the platform. */
export function needOf(
  found: Installed,
  packages: Installed[],
  tree: Survey,
  system: System,
): "nothing" | "target" | "unknown" {
  if (installScripts(found).length === 0) return "nothing"
  const binaries = ownBinaries(found, tree)
  const companions = companionsOf(found, packages, system)
  if (companions.installed || binaries.some((file) => !misfit(file, system))) return "nothing"
  const compiles =
    found.usesGyp ||
    ["preinstall", "install", "postinstall"].some((event) => COMPILERS.test(found.scripts[event] ?? ""))
  return compiles || companions.isFamily || binaries.some(isMeantToRun) ? "target" : "unknown"
}

/** Each after those that it depends on, since a script may use their results. */
export function inDependencyOrder(chosen: Installed[], packages: Installed[]): Installed[] {
  const seen = new Set<Installed>()
  const visit = (found: Installed): Installed[] => {
    if (seen.has(found)) return []
    seen.add(found)
    return [...packages.filter(({ name }) => Object.hasOwn(found.dependencies, name)).flatMap(visit), found]
  }
  return chosen.flatMap(visit).filter((found) => chosen.includes(found))
}
