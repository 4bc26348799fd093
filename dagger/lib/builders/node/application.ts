// The project's own scripts, which run once, on the build platform, with every dependency installed.

import { posix } from "node:path"
import { type Container, type Directory, dag, ReturnType } from "@dagger.io/dagger"
import type { BuildResources, Workbench } from "../../model/recipe.js"
import { literalPattern } from "../../model/source/paths.js"
import { finishBuild, nativeBuildContainer, withBuildVariables } from "../runtime/containers.js"
import { resetTimes } from "../runtime/image.js"
import { APP, folderOf, omittedPatterns } from "../runtime/source.js"
import type { System } from "../runtime/system.js"
import { changesIn } from "./changes.js"
import { download, nodeToolchain, scriptFilterOf, withManager } from "./install.js"
import { withHeaders, withMirrors } from "./install-scripts.js"
import { quietly } from "./managers/manager.js"
import { manifestIn } from "./manifest.js"
import { type Installed, ownerFinder } from "./packages.js"
import type { NodeProject, ScriptRun } from "./project.js"
import { neededMembers } from "./workspace.js"

/** What tools keep for their next run. */
const BUILD_CACHES = ["**/.next/cache", "**/.turbo", "**/.nx", "**/*.tsbuildinfo", "**/.yarn/install-state.gz"]

export function visibleSource({ workspace, hidden }: NodeProject, { source }: BuildResources): Directory {
  return folderOf(source, workspace.root).filter({ exclude: [...hidden] })
}

/** The source with all its dependencies, after the given scripts. It has no login. */
export async function developmentContainer(
  project: NodeProject,
  resources: BuildResources,
  scripts: ScriptRun[],
): Promise<Container> {
  const installed = await developmentTree(project, resources)
  const ready = (await withManager(await nodeToolchain(resources), project, resources))
    .withMountedDirectory(APP, installed.withDirectory(".", visibleSource(project, resources)))
    .with(await withBuildVariables(project.settings, project.stamp))
  return scripts
    .reduce(
      (next, { folder, script, isLine }) =>
        next
          .withWorkdir(posix.join(APP, folder))
          .withExec(isLine ? ["sh", "-ec", script] : [project.manager.name, "run", script]),
      ready,
    )
    .withWorkdir(posix.join(APP, project.workspace.own))
}

export async function workbench(
  project: NodeProject,
  resources: BuildResources,
  scripts: ScriptRun[],
): Promise<Workbench> {
  const part = {
    folder: project.workspace.root,
    shown: visibleSource(project, resources),
    foreign: ["**/node_modules", ...BUILD_CACHES],
  }
  return { container: await developmentContainer(project, resources, scripts), path: APP, part }
}

/** Install scripts run in the toolchain. Only if they fail there, as they do without a compiler, is a larger image pulled. */
async function developmentTree(project: NodeProject, resources: BuildResources): Promise<Directory> {
  const { settings } = project
  const [toolchain, tree] = await Promise.all([
    nodeToolchain(resources),
    download(project, resources, { development: true }),
  ])
  const rebuild = await rebuildCommand(project, resources, toolchain.withMountedDirectory(APP, tree).withWorkdir(APP))
  if (!rebuild) return tree
  const script = ["sh", "-ec", `"$@" || exit 1; ${resetTimes(APP)}`, "sh", ...rebuild]
  const prepare = async (container: Container) =>
    (await withHeaders(await withManager(container, project, resources)))
      .with(withMirrors(settings))
      .withMountedDirectory(APP, tree)
      .withWorkdir(APP)
  const first = (await prepare(toolchain)).withExec(script, { expect: ReturnType.Any })
  if ((await first.exitCode()) === 0) return first.directory(APP)

  const builder = await nativeBuildContainer(toolchain, resources, settings)
  const second = (await prepare(builder.with(quietly))).withExec(script)
  return (await finishBuild(second, "A package that the project's scripts need", "node")).directory(APP)
}

const WITH_SCRIPTS = ["preinstall", "install", "postinstall"].map((event) => `:attr(scripts, [${event}])`).join()

/** Undefined if the project allows no package's scripts. */
async function rebuildCommand(
  project: NodeProject,
  resources: BuildResources,
  installed: Container,
): Promise<string[] | undefined> {
  const allows = await scriptFilterOf(project, resources)
  if (!allows) return ["npm", "rebuild"]
  if (project.manager.rebuild) return project.manager.ignoresScripts ? undefined : project.manager.rebuild
  const listed: Installed[] = JSON.parse(
    await installed.withExec(["npm", "query", `${WITH_SCRIPTS},:attr([gypfile])`]).stdout(),
  )
  const allowed = listed.filter(allows).map(({ name, version }) => `${name}@${version}`)
  return allowed.length > 0 ? ["npm", "rebuild", "--", ...allowed] : undefined
}

export interface Application {
  /** The project's own files as the image gets them, and what its scripts wrote into the installed packages. */
  files: Directory
  /** What its scripts deleted from them. */
  deleted: string[]
}

export async function buildApplication(
  project: NodeProject,
  resources: BuildResources,
  packages: Installed[],
  system?: System,
): Promise<Application> {
  const scripts = [...project.preparation, ...project.builds]
  if (scripts.length === 0) return { files: shippedPart(project, visibleSource(project, resources)), deleted: [] }
  const built = project.frameworks.reduce(
    (next, { finish }) => (system && finish ? finish(next, system) : next),
    await developmentContainer(project, resources, scripts),
  )
  const whole = built.directory(APP)
  const own = shippedPart(project, whole)
  if (packages.length === 0) return { files: own, deleted: [] }
  const { written, deleted } = await changesIn(
    built.withoutEnvVariable("NODE_OPTIONS"),
    await developmentTree(project, resources),
  )

  // As patch-package and `prisma generate` do. A tool's cache, such as node_modules/.cache, belongs to no package.
  const nobody = { name: "", folder: "." }
  const ownerOf = ownerFinder(packages, nobody)
  const isShipped = (path: string) => ownerOf(path) !== nobody
  const include = [
    ...written.filter(isShipped).map(literalPattern),
    ...project.frameworks.flatMap(({ generated }) => generated ?? []),
  ]
  return {
    files: include.length > 0 ? own.withDirectory(".", whole.filter({ include })) : own,
    deleted: deleted.filter(isShipped),
  }
}

/** A node_modules beside one of the source's manifests is an install. Any other is part of what the build made. */
export function shippedPart({ workspace, settings, hidden, installFolders }: NodeProject, tree: Directory): Directory {
  const members = neededMembers(workspace, false)
  const include = members.includes(".") ? [] : [manifestIn("."), ...members].map(literalPattern)
  const exclude = [
    ...omittedPatterns(workspace.own, settings.omit),
    ...BUILD_CACHES,
    ...hidden.filter((pattern) => pattern !== "**/node_modules"),
    ...installFolders.map(literalPattern),
  ]
  return dag.directory().withDirectory(".", tree, { include, exclude })
}
