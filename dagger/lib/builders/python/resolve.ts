// Has uv say which files a target needs.

import { posix } from "node:path"
import type { BuildResources } from "../../model/recipe.js"
import { warn } from "../../model/warnings.js"
import { printingHiddenLock } from "./logins.js"
import type { PythonProject } from "./project.js"
import { type Locked, parsePylock, withListedHashes } from "./pylock.js"
import { normalName, requirementName } from "./pyproject.js"
import { linesOf } from "./requirements.js"
import {
  type PythonTools,
  SOURCE,
  settingsOnly,
  versionVariables,
  visibleSource,
  withFreshSource,
  withIndexes,
  withProject,
} from "./uv.js"
import type { WheelTarget } from "./wheels.js"

/** The paths in the result start at the project's folder. */
export async function resolve(
  project: PythonProject,
  resources: BuildResources,
  toolchain: PythonTools,
  target: WheelTarget,
  development: boolean,
): Promise<Locked[]> {
  const visible = project.resolvesFromSource ? visibleSource(project, resources) : settingsOnly(project, resources)
  // Each is written anew, since uv does not read all the encodings that pip does.
  const source = [...project.requirements].reduce((tree, [path, text]) => tree.withNewFile(path, text), visible)
  const container = withProject(toolchain, project, resources, source)
  const command = project.lockFolder
    ? exportCommand(project, development)
    : compileCommand(project, target, development)
  const printing = [...command, "--format=pylock.toml", "--no-header"]
  const text = await (project.resolvesFromSource ? container.with(versionVariables(project)) : container)
    .withExec(withFreshSource(toolchain.logins.areInAddresses ? printingHiddenLock(printing) : printing))
    .stdout()
  // The engine hid a secret in a form that could not be put back.
  if (/url = "[^"]*\*\*\*/.test(text)) {
    throw new Error(
      "A package's address holds a secret, which would be recorded. Take it out of the address, and pass a netrc secret.",
    )
  }
  const isOwn = ({ directory }: Locked) =>
    directory && posix.resolve(SOURCE, project.folder, directory.path) === posix.join(SOURCE, project.folder)
  const locked = parsePylock(text).map((one) => checkHashes(one, project))
  const listed = [...locked, ...(await addedServer(locked, project, resources, toolchain, target))]
  if (!project.isPackage || listed.some(isOwn)) return listed
  return [...listed, { name: project.name, directory: { path: "." } }]
}

/** A web application needs a server, and a framework's starter files come with none. */
async function addedServer(
  locked: Locked[],
  project: PythonProject,
  resources: BuildResources,
  toolchain: PythonTools,
  target: WheelTarget,
): Promise<Locked[]> {
  const { added = [], origin } = project.start
  const missing = added.filter((line) => !locked.some(({ name }) => normalName(name) === requirementName(line)))
  if (!added[0] || missing[0] !== added[0]) return []
  warn(`No server for ${origin} is among the dependencies, so the image gets ${added[0]}. Add one to them to choose.`)
  const command = [
    "uv",
    "pip",
    "compile",
    "--no-deps",
    `--python-platform=${target.platform}`,
    "--format=pylock.toml",
    "--no-header",
    "/server.txt",
  ]
  const container = withProject(toolchain, project, resources, settingsOnly(project, resources)).withNewFile(
    "/server.txt",
    missing.join("\n"),
  )
  const printing = withIndexes(project, command)
  return parsePylock(
    await container.withExec(toolchain.logins.areInAddresses ? printingHiddenLock(printing) : printing).stdout(),
  )
}

function selection({ settings, development: needs }: PythonProject, development: boolean): string[] {
  return [
    ...[...(settings.extras ?? []), ...(development ? needs.extras : [])].map((name) => `--extra=${name}`),
    ...(development ? needs.groups : []).map((name) => `--group=${name}`),
  ]
}

/** `--locked` refuses a lock that is older than pyproject.toml. */
function exportCommand(project: PythonProject, development: boolean): string[] {
  return [
    "uv",
    "export",
    "--locked",
    "--no-editable",
    "--no-emit-project",
    ...(development ? [] : ["--no-default-groups"]),
    ...selection(project, development),
  ]
}

function compileCommand(project: PythonProject, target: WheelTarget, development: boolean): string[] {
  const lists = [...project.lists, ...(development ? project.development.lists : [])].map((path) =>
    posix.join(SOURCE, path),
  )
  // Poetry's export lists every package already.
  const chosen = project.usesPoetry ? ["--no-deps"] : selection(project, development)
  return ["uv", "pip", "compile", `--python-platform=${target.platform}`, ...chosen, ...lists]
}

function checkHashes(locked: Locked, { requirements }: PythonProject): Locked {
  const lines = [...requirements.values()]
    .flatMap(linesOf)
    .filter((line) => requirementName(line) === normalName(locked.name))
  const hashes = lines.flatMap((line) => [...line.matchAll(/--hash[= ](\w+:\w+)/g)].map(([, hash = ""]) => hash))
  return hashes.length > 0 ? withListedHashes(locked, new Set(hashes)) : locked
}
