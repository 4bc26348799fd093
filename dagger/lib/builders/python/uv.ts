// The containers in which uv runs.

import { posix } from "node:path"
import { type Container, type Directory, dag, type File } from "@dagger.io/dagger"
import { quote } from "shlex"
import { withVariables } from "../../image/variables.js"
import type { BuildResources } from "../../model/recipe.js"
import { ancestry, literalPattern } from "../../model/source/paths.js"
import { nativeToolchain, withGit } from "../runtime/containers.js"
import { findProgram, searchPath } from "../runtime/system.js"
import { withFreshTimes } from "../shared/fresh-source.js"
import { withDownloadCache } from "../shared/logins.js"
import { withNetrc } from "../shared/secrets.js"
import { emptyEnvironment, findInterpreter, type Interpreter, VENV, VENV_PYTHON } from "./interpreter.js"
import { type Logins, loginsFor } from "./logins.js"
import type { PythonProject } from "./project.js"
import { optionValues } from "./requirements.js"
import { uvRequirement } from "./uv-version.js"

export const SOURCE = "/src"
export const UV_CACHE = "/cache/uv"
const UV_FOLDER = "/opt/uv"

const UV_VARIABLES = {
  UV_CACHE_DIR: UV_CACHE,
  UV_LINK_MODE: "copy",
  UV_PYTHON: VENV_PYTHON,
  UV_PYTHON_DOWNLOADS: "never",
  UV_NO_PROGRESS: "1",
  // It would record times, and addresses that may hold a token.
  UV_NO_INSTALLER_METADATA: "1",
}

/** A container and its Python. */
export interface PythonTools {
  container: Container
  interpreter: Interpreter
  logins: Logins
}

export const officialImage = (version: string) => `docker.io/library/python:${version}-slim`

/** On the build platform, with uv, and with the base's release of Python, whose byte code is its own. */
export async function pythonToolchain(
  project: PythonProject,
  resources: BuildResources,
  minor?: number,
): Promise<PythonTools> {
  const suits = (image: Container) => isToolchain(image, minor)
  const usual = await nativeToolchain(
    resources,
    suits,
    minor ? dag.container().from(officialImage(`3.${minor}`)) : undefined,
  )
  const container = project.usesGit ? await withGit(usual, resources, project.settings) : usual
  const interpreter = await findInterpreter(container)
  if (!interpreter || !(await suits(container))) {
    const found = interpreter ? `It has Python 3.${interpreter.minor}` : "It has no Python"
    throw new Error(
      `The toolchain needs Python 3${minor ? `.${minor}, as the base has` : ""}, with sh, find, and pip or uv. ${found}. Set \`toolchain\` to another image.`,
    )
  }
  const logins = await loginsFor(project, resources)
  if (await findProgram(container, "uv")) return { container, interpreter, logins }
  const install = [
    "pip3",
    "install",
    "--quiet",
    "--no-cache-dir",
    "--no-compile",
    "--disable-pip-version-check",
    "--target=/out",
    "--requirement=/uv.txt",
  ]
  const uv = container
    .withNewFile("/uv.txt", uvRequirement(project.uvRange))
    .with(withNetrc(resources.secrets))
    .withExec(install)
    .file("/out/bin/uv")
  return { container: await withUv(container, uv), interpreter, logins }
}

export async function isToolchain(image: Container, minor?: number): Promise<boolean> {
  const found = await findInterpreter(image)
  const [sh, find, uv, pip] = await Promise.all(["sh", "find", "uv", "pip3"].map((name) => findProgram(image, name)))
  return Boolean(found && found.minor === (minor ?? found.minor) && sh && find && (uv || pip))
}

export async function withUv(container: Container, uv: File): Promise<Container> {
  return container
    .withMountedDirectory(UV_FOLDER, dag.directory().withFile("uv", uv, { permissions: 0o755 }))
    .withEnvVariable("PATH", `${UV_FOLDER}:${await searchPath(container)}`)
}

/** uv for another platform, which this platform's uv downloads. */
export function uvFor(toolchain: PythonTools, platform: string, resources: BuildResources, range?: string): File {
  return withEnvironment(toolchain, resources)
    .with(withNetrc(resources.secrets))
    .withNewFile("/uv.txt", uvRequirement(range))
    .withExec([
      "uv",
      "pip",
      "install",
      "--only-binary=:all:",
      `--python-platform=${platform}`,
      "--requirements=/uv.txt",
    ])
    .file(`${VENV}/bin/uv`)
}

/** With an empty environment, into which uv installs. */
export function withEnvironment({ container, interpreter, logins }: PythonTools, resources: BuildResources): Container {
  return container
    .with(withVariables(UV_VARIABLES))
    .with(withDownloadCache(resources, UV_CACHE, logins.areInAddresses))
    .withMountedDirectory(VENV, emptyEnvironment(interpreter))
}

/** Ready for uv to reach the project's indexes, in the project's folder of `source`. */
export function withProject(
  tools: PythonTools,
  project: PythonProject,
  resources: BuildResources,
  source: Directory,
): Container {
  return withEnvironment(tools, resources)
    .with(tools.logins.add)
    .withMountedDirectory(SOURCE, source)
    .withWorkdir(posix.join(SOURCE, project.folder))
}

/** uv keeps what it learnt from a local folder or archive until their times change, which the engine's need not. */
export const withFreshSource = (command: string[]) => withFreshTimes(SOURCE, command)

/** Has a command of uv's use the indexes that the requirements files name, whose addresses may hold secret variables. */
export function withIndexes({ requirements }: PythonProject, command: string[]): string[] {
  const asWord = (text: string) =>
    text
      .split(/\$\{(\w+)\}/)
      .map((part, index) => (index % 2 ? `"\${${part}}"` : quote(part)))
      .join("")
  const assignments = Object.entries({
    UV_INDEX_URL: /-i\b|--index-url/,
    UV_EXTRA_INDEX_URL: /--extra-index-url/,
    UV_INSECURE_HOST: /--trusted-host/,
  }).flatMap(([name, option]) => {
    const values = new Set([...requirements.values()].flatMap((text) => optionValues(text, option)))
    return values.size > 0 ? `export ${name}=${asWord([...values].join(" "))};` : []
  })
  return assignments.length > 0 ? ["sh", "-ec", `${assignments.join(" ")} exec "$@"`, "sh", ...command] : command
}

export function visibleSource({ hidden }: PythonProject, { source }: BuildResources): Directory {
  return source.filter({ exclude: [...hidden] })
}

/** uv's settings and the given files, without the code, so that an edit to that causes no install. */
export function settingsOnly(project: PythonProject, resources: BuildResources, paths: string[] = []): Directory {
  const settings = ancestry(project.folder).flatMap((place) =>
    ["pyproject.toml", "uv.toml"].map((name) => posix.join(place, name)),
  )
  return resources.source.filter({ include: [...settings, ...paths].map(literalPattern) })
}

/** The source has no .git, from which setuptools-scm and hatch-vcs would take the version. */
export function versionVariables({ stamp }: PythonProject) {
  const version = /^v?(\d+(\.\d+)*(-?(a|b|rc)\.?\d+)?)$/.exec(stamp.version ?? "")?.[1] ?? "0.0.0"
  return withVariables({ SETUPTOOLS_SCM_PRETEND_VERSION: version, PDM_BUILD_SCM_VERSION: version })
}
