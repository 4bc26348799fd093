// One target's node_modules: downloaded natively, completed, and checked.

import type { Container, Directory } from "@dagger.io/dagger"
import type { BuildResources } from "../../model/recipe.js"
import { contains, literalPattern } from "../../model/source/paths.js"
import { warn } from "../../model/warnings.js"
import { announceBuilds, buildContainer } from "../runtime/containers.js"
import { checkNativeCode, type Examination, misfit, titleOf, warnOfMissingLibraries } from "../runtime/native-code.js"
import { type Survey, survey } from "../runtime/survey.js"
import { libcTitle, type System } from "../runtime/system.js"
import { download, nodeToolchain, scriptFilterOf } from "./install.js"
import { looksForProject, runInTarget, tryNatively, withMirrors } from "./install-scripts.js"
import {
  companionsOf,
  type Installed,
  inDependencyOrder,
  installedPackages,
  needOf,
  ownBinaries,
  ownerFinder,
  unsuitablePackages,
} from "./packages.js"
import type { NodeProject } from "./project.js"

export interface Job {
  project: NodeProject
  resources: BuildResources
  base: Container
  system: System
}

export interface Dependencies {
  /** Only the node_modules folders. */
  tree: Directory
  packages: Installed[]
  /** Whether any had to be built in the target's container. */
  hasCompiled: boolean
}

/** The managers' own records, which hold the time of the install and list packages that were left out. */
const RECORDS = [
  ".package-lock.json",
  ".modules.yaml",
  ".pnpm-workspace-state*.json",
  ".pnpm/lock.yaml",
  ".yarn-integrity",
  ".yarn-state.yml",
].map((name) => `**/node_modules/${name}`)

export async function installDependencies(job: Job, development = false): Promise<Dependencies> {
  const { project, resources, system } = job
  const platform = { cpu: system.target.npm, libc: system.libc.name }
  const downloaded = await download(project, resources, { platform, development })
  const before = await suitablePart(downloaded, system)
  const { tree, hasCompiled } = await runScripts(job, downloaded, before)
  const { found, packages, unsuitable } = tree === downloaded ? before : await suitablePart(tree, system)

  for (const one of packages) requireCompanion(one, packages, found, job)
  const examination = examinationOf(job, packages)
  const spare = checkNativeCode(found, examination)
  warnOfMissingLibraries(found, examination)
  const exclude = [...RECORDS, ...[...unsuitable, ...spare].map(literalPattern)]
  return { tree: tree.filter({ include: ["**/node_modules"], exclude }), packages, hasCompiled }
}

export function examinationOf({ project, system }: Job, packages: Installed[]): Examination {
  const ownerOf = ownerFinder(packages, { name: project.name, folder: "." })
  return { system, ownerOf, section: "node", allowed: project.settings.allowForeign }
}

async function suitablePart(tree: Directory, system: System) {
  const whole = await survey(tree)
  const all = installedPackages(whole)
  const unsuitable = unsuitablePackages(all, system).map(({ folder }) => folder)
  const stays = (path: string) => path.includes("node_modules/") && !unsuitable.some((folder) => contains(folder, path))
  const found = { ...whole, binaries: whole.binaries.filter(({ path }) => stays(path)) }
  return { found, packages: all.filter(({ folder }) => stays(folder)), unsuitable }
}

async function runScripts(
  job: Job,
  downloaded: Directory,
  { found, packages }: { found: Survey; packages: Installed[] },
) {
  const { project, resources, base, system } = job
  const { settings, manager } = project
  const allows = (await scriptFilterOf(project, resources)) ?? (() => true)
  const toolchain = (await nodeToolchain(resources)).with(withMirrors(settings))
  const needs = new Map<Installed, "target" | "unknown">()
  for (const one of packages) {
    const isGenerated = project.frameworks.some(
      (framework) => framework.generated && framework.packages.includes(one.name),
    )
    const need = isGenerated ? "nothing" : needOf(one, packages, found, system)
    if (settings.rebuild?.includes(one.name)) needs.set(one, "target")
    else if (need !== "nothing" && allows(one)) needs.set(one, need)
    else if (need === "target") {
      warn(
        `${titleOf(one)} has to be built, but this project does not let ${manager.name} run its scripts. If the program needs it, list it under \`node.rebuild\`.`,
      )
    }
  }

  let tree = downloaded
  const built: Installed[] = []
  for (const one of inDependencyOrder([...needs.keys()], packages)) {
    const tried = needs.get(one) === "unknown" && (await tryNatively(one, tree, toolchain))
    if (tried && project.preparation.length === 0 && (await looksForProject(one, downloaded, toolchain))) {
      warn(
        `The install script of ${titleOf(one)} ran without the project's files. If it reads them, add a \`postinstall\` script that runs \`npm rebuild ${one.name}\`.`,
      )
    }
    if (tried) tree = tried
    else built.push(one)
  }
  if (built.length === 0) return { tree, hasCompiled: false }
  await announceBuilds(built.map(titleOf), system.target)
  const builder = (await buildContainer(base, system.target, settings, resources)).with(withMirrors(settings))
  for (const one of built) tree = await runInTarget(one, tree, builder)
  return { tree, hasCompiled: true }
}

/** npm leaves other platforms' optional packages out of a lockfile that it writes beside an existing node_modules. */
function requireCompanion(one: Installed, packages: Installed[], found: Survey, { project, system }: Job): void {
  const { isFamily, wanted, installed } = companionsOf(one, packages, system)
  if (!isFamily || installed || project.settings.allowForeign?.includes(one.name)) return
  if (ownBinaries(one, found).some((file) => !misfit(file, system))) return
  const { lockName, manager } = project.workspace
  const problem =
    wanted.length > 0
      ? `gets its native code from ${wanted.join(" or ")}, which was not installed.\n` +
        `If ${lockName} lacks it, delete the lockfile and node_modules, and run \`${manager} install\`. ` +
        `Otherwise it could not be downloaded, or is not made for ${libcTitle(system.libc)} or this version of Node.`
      : `has no native code for this platform with ${libcTitle(system.libc)}.\nChoose another base, or drop the platform.`
  throw new Error(`${titleOf(one)} ${problem} If it works without, list it under \`node.allowForeign\`.`)
}
