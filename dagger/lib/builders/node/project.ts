// All that is decided about a Node project before a container runs.

import { posix } from "node:path"
import { InputError, quoted, suggest } from "../../model/errors.js"
import { note } from "../../model/progress.js"
import type { Stamp } from "../../model/stamp.js"
import { warn } from "../../model/warnings.js"
import type { PlanRequest } from "../builder.js"
import type { Start } from "../runtime/command.js"
import { privatePatterns } from "../runtime/source.js"
import type { Framework } from "./frameworks/framework.js"
import { frameworksOf } from "./frameworks/index.js"
import { LOGIN_FILES, type ProjectManager, readManager } from "./managers/index.js"
import { programsOf } from "./manifest.js"
import type { NodeSettings } from "./settings.js"
import { findStart } from "./start.js"
import { type NodeVersion, nodeVersion } from "./version.js"
import { type NodeWorkspace, neededMembers, ownManifest, readWorkspace } from "./workspace.js"

const INSTALL_INPUT =
  /^(pnpm-workspace\.yaml|\.pnpmfile\.[cm]js|bunfig\.toml|\.yarn\/(releases|plugins)\/)$|\.(patch|diff)$/

export interface ScriptRun {
  folder: string
  script: string
  /** True for a line for sh, in place of a script's name. */
  isLine?: boolean
}

export interface NodeProject {
  name: string
  settings: NodeSettings
  stamp: Stamp
  workspace: NodeWorkspace
  manager: ProjectManager
  frameworks: Framework[]
  version: NodeVersion
  start: Start
  /** The scripts that come before the package's own build: install scripts, and other members' builds. */
  preparation: ScriptRun[]
  builds: ScriptRun[]
  /** Besides the manifests, what an install reads. Other edits cause no install. */
  installInputs: string[]
  /** Where an install puts packages: beside each package.json of the source. */
  installFolders: string[]
  hidden: string[]
}

export async function readProject(request: PlanRequest<NodeSettings>): Promise<NodeProject> {
  const { settings, files, folder, stamp } = request
  const workspace = await readWorkspace(files, folder)
  const { root, own } = workspace
  const [manager, version] = await Promise.all([
    readManager(files, workspace),
    nodeVersion(files, workspace, settings.version, request.platforms),
  ])
  const builds = buildScripts(workspace, settings).map((script) => ({ folder: own, script }))
  if (builds.length > 0 && files.paths.has(posix.join(root, own, ".env.production"))) {
    warn(
      "The build does not see .env.production, so that nothing in it reaches the image. Put what it needs under `node.env`.",
    )
  }
  const name = [ownManifest(workspace).name ?? "", posix.join(root, own)]
    .map((path) => posix.basename(path))
    .find((word) => /^\w/.test(word))
  const inRoot = [...files.paths].map((path) => posix.relative(root, path))
  const manifestsOf = (folders: string[]) => folders.map((member) => workspace.manifests.get(member) ?? {})
  const members = neededMembers(workspace, false)
  // A workspace often has its database's client in a member of its own.
  const frameworks = frameworksOf(manifestsOf(members)).filter(
    (one) => one.generate || frameworksOf(manifestsOf([own])).includes(one),
  )
  const generated = members.flatMap((member) =>
    frameworksOf(manifestsOf([member])).flatMap(({ generate }) =>
      generate ? { folder: member, script: generate, isLine: true } : [],
    ),
  )
  const preparation = preparationOf(workspace)
  // A project that runs a generator itself knows best how.
  const generates = [...preparation, ...builds].some((run) => /\bprisma generate\b/.test(textOf(run, workspace) ?? ""))
  nameSkippedPrepare(workspace, builds)
  return {
    name: name ?? "app",
    frameworks,
    settings,
    stamp,
    workspace,
    manager,
    version,
    start: await findStart(request, workspace, builds.length > 0),
    preparation: [...(generates ? [] : generated), ...preparation],
    installFolders: inRoot
      .filter((path) => posix.basename(path) === "package.json")
      .map((path) => posix.join(path, "../node_modules")),
    builds,
    installInputs: installInputs(workspace, inRoot),
    hidden: privatePatterns(request, root),
  }
}

const textOf = ({ folder, script }: ScriptRun, { manifests }: NodeWorkspace) => manifests.get(folder)?.scripts?.[script]

/** It mostly installs git hooks, which fails without .git. Some projects build with it, though. */
function nameSkippedPrepare(workspace: NodeWorkspace, builds: ScriptRun[]): void {
  const line = ownManifest(workspace).scripts?.prepare
  if (!line || builds.some(({ script }) => script === "prepare")) return
  const isHarmless = /^(husky|lefthook|simple-git-hooks|svelte-kit sync)\b[^&;]*$/.test(line)
  ;(isHarmless ? note : warn)(
    `The script prepare (${quoted(line)}) is not run. If the image needs it, list it under \`node.build\`.`,
  )
}

function buildScripts(workspace: NodeWorkspace, { build }: NodeSettings): string[] {
  const known = Object.keys(ownManifest(workspace).scripts ?? {})
  const unknown = build?.find((script) => !known.includes(script))
  if (unknown === undefined) return build ?? known.filter((script) => script === "build")
  const remedy = known.length > 0 ? suggest(unknown, known) : "Add it, or drop the key."
  throw new InputError(`node.build: package.json has no script ${quoted(unknown)}. ${remedy}`)
}

function preparationOf(workspace: NodeWorkspace): ScriptRun[] {
  const members = neededMembers(workspace, true)
  const having = (script: string, folders: string[]) =>
    folders.filter((folder) => workspace.manifests.get(folder)?.scripts?.[script]).map((folder) => ({ folder, script }))
  const others = members.filter((folder) => folder !== workspace.own && folder !== ".")
  return [...having("postinstall", [...new Set([".", ...members])]), ...having("build", others)]
}

function installInputs({ lock, lockName, manifests, own }: NodeWorkspace, paths: string[]): string[] {
  // A member's program is linked into node_modules/.bin only if its file is there.
  const programs = [...manifests]
    .filter(([folder]) => folder !== own && folder !== ".")
    .flatMap(([folder, manifest]) => Object.values(programsOf(manifest)).map((file) => posix.join(folder, file)))
  const isInput = (path: string) => LOGIN_FILES.includes(path) || INSTALL_INPUT.test(path)
  return [lockName, ...paths.filter((path) => isInput(path) && !path.startsWith("../")), ...lock.copied, ...programs]
}
