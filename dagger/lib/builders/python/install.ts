// One target's packages: wheels are installed natively, and the rest is built where it has to be.

import { posix } from "node:path"
import { type Container, type Directory, dag, ReturnType } from "@dagger.io/dagger"
import { withBuildFolder } from "../../model/caches.js"
import { isExecFailure } from "../../model/errors.js"
import type { Target } from "../../model/platforms.js"
import type { BuildResources } from "../../model/recipe.js"
import { announceBuilds, buildContainer, finishBuild, withBuildVariables } from "../runtime/containers.js"
import { titleOf } from "../runtime/native-code.js"
import { survey } from "../runtime/survey.js"
import { libcTitle, type System, systemOf } from "../runtime/system.js"
import { findInterpreter, type Interpreter, installedBy } from "./interpreter.js"
import { readingHiddenLock } from "./logins.js"
import { withExportedLock } from "./poetry.js"
import type { PythonProject } from "./project.js"
import { isKnownToCompile, type Locked, localFiles, prebuilt, renderPylock } from "./pylock.js"
import { resolve } from "./resolve.js"
import { withTrackedFiles } from "./setuptools.js"
import {
  type PythonTools,
  pythonToolchain,
  SOURCE,
  settingsOnly,
  UV_CACHE,
  uvFor,
  versionVariables,
  visibleSource,
  withFreshSource,
  withIndexes,
  withProject,
  withUv,
} from "./uv.js"
import { type WheelTarget, wheelTarget } from "./wheels.js"

export interface Job {
  project: PythonProject
  resources: BuildResources
  base: Container
  system: System
  interpreter: Interpreter
  wheels: WheelTarget
  toolchain: PythonTools
}

/** Both are parts of the virtual environment. */
export interface Installed {
  dependencies: Directory
  /** The project's own packages, which change with each edit. */
  own: Directory
  /** Whether any had to be built in the target's container. */
  hasCompiled: boolean
}

const PYLOCK = "pylock.omniarch.toml"
const BUILD_AND_INSTALL = `uv build --wheel --out-dir=/tmp/wheel "$1"; uv pip install --no-deps --no-cache /tmp/wheel/*.whl`
const LACKS_COMPILER =
  /\b(gcc|g\+\+|cc|c\+\+|clang|compiler|cargo|rust|cmake|ninja|Python\.h|x86_64-linux-gnu-gcc|aarch64-linux-gnu-gcc)\b/i

export async function jobFor(
  project: PythonProject,
  resources: BuildResources,
  base: Container,
  target: Target,
): Promise<Job> {
  const interpreter = await findInterpreter(base)
  if (!interpreter || interpreter.minor < 9) {
    throw new Error(
      "The base has no CPython from 3.9 on as python3 on its PATH. Set `base` to an image such as python:3.13-slim.",
    )
  }
  const [system, toolchain] = await Promise.all([
    systemOf(base, target),
    pythonToolchain(project, resources, interpreter.minor),
  ])
  return { project, resources, base, system, interpreter, toolchain, wheels: wheelTarget(system, interpreter.minor) }
}

async function withExport(job: Job, development: boolean): Promise<Job> {
  const { project, resources, toolchain } = job
  return project.usesPoetry
    ? { ...job, project: await withExportedLock(project, resources, toolchain, development) }
    : job
}

/** What `install` would install. */
export async function resolvedFor(job: Job, development: boolean): Promise<Locked[]> {
  const { project, resources, toolchain, wheels } = await withExport(job, development)
  return resolve(project, resources, toolchain, wheels, development)
}

export async function install(given: Job, development = false): Promise<Installed> {
  const job = await withExport(given, development)
  const { project, resources, toolchain, wheels, system } = job
  const locked = await resolve(project, resources, toolchain, wheels, development)
  const ready = locked.flatMap((one) => prebuilt(one, wheels) ?? [])
  const [downloaded, unbuilt] = await Promise.all([
    installedBy(installStep(job, toolchain, ready, [`--python-platform=${wheels.platform}`])).sync(),
    thoseNeeded(
      job,
      locked.filter((one) => !prebuilt(one, wheels)),
    ),
  ])

  const trees = new Map<Locked, Directory | undefined>()
  for (const one of unbuilt) trees.set(one, isKnownToCompile(one) ? undefined : await tryNatively(job, one))
  const compiled = unbuilt.filter((one) => !trees.get(one))
  if (compiled.length > 0) {
    await announceBuilds(compiled.map(titleOf), system.target)
    const tools = await targetTools(job)
    for (const one of compiled) {
      trees.set(
        one,
        installedBy(await finishBuild(await buildStep(job, tools, one, ownCache(job)), titleOf(one), "python")),
      )
    }
  }
  const merged = (start: Directory, isOwn: boolean) =>
    [...trees].reduce(
      (all, [one, tree]) => (tree && Boolean(one.directory) === isOwn ? all.withDirectory(".", tree) : all),
      start,
    )
  return {
    dependencies: merged(downloaded, false),
    own: merged(dag.directory(), true),
    hasCompiled: compiled.length > 0,
  }
}

type Change = (container: Container) => Container

function installStep(
  { project, resources }: Job,
  tools: PythonTools,
  packages: Locked[],
  flags: string[],
  change: Change = (same) => same,
  expect?: ReturnType,
): Container {
  const { folder } = project
  const files = localFiles(packages).map((path) => posix.relative(SOURCE, posix.resolve(SOURCE, folder, path)))
  const source = settingsOnly(project, resources, files).withNewFile(posix.join(folder, PYLOCK), renderPylock(packages))
  const lock = posix.join(SOURCE, folder, PYLOCK)
  const install = withIndexes(project, [
    "uv",
    "pip",
    "install",
    "--preview-features=pylock",
    ...flags,
    `--requirements=${lock}`,
  ])
  const command = withFreshSource(tools.logins.areInAddresses ? readingHiddenLock(lock, install) : install)
  return withProject(tools, project, resources, source).with(change).withExec(command, { expect })
}

/** A lock covers every system, and a marker says where a package applies. Only uv reads markers as uv does. */
async function thoseNeeded(job: Job, packages: Locked[]): Promise<Locked[]> {
  const conditional = packages.filter(({ marker }) => marker)
  if (conditional.length === 0) return packages
  // Stand-ins that uv never opens, since a dry run with the real entries would stop at the first that has no wheel.
  const probes = conditional.map(({ marker }, index) => ({
    name: `probe-${index}`,
    version: "1",
    marker,
    wheels: [{ url: `https://omniarch.invalid/probe_${index}-1-py3-none-any.whl`, hashes: { sha256: "0".repeat(64) } }],
  }))
  const planned = await installStep(job, job.toolchain, probes, [
    "--dry-run",
    "--offline",
    `--python-platform=${job.wheels.platform}`,
  ]).stderr()
  const applies = (one: Locked) => new RegExp(`\\+ probe-${conditional.indexOf(one)}\\b`).test(planned)
  return packages.filter((one) => !one.marker || applies(one))
}

async function buildStep(
  job: Job,
  tools: PythonTools,
  { marker: _, wheels, ...locked }: Locked,
  change: Change = (same) => same,
  expect?: ReturnType,
): Promise<Container> {
  const { project, resources } = job
  if (!locked.directory) {
    if (locked.sdist || locked.archive || locked.vcs) return installStep(job, tools, [locked], [], change, expect)
    throw new Error(
      `${titleOf(locked)} has no source, and no wheel for this platform with Python 3.${job.interpreter.minor} and ${libcTitle(job.system.libc)}.\n` +
        "Use another release of it or another base, or drop the platform.",
    )
  }
  // uv's cache would not notice an edit to a folder that it installs from, so a wheel is built first.
  const command = ["sh", "-ec", BUILD_AND_INSTALL, "sh", posix.resolve(SOURCE, project.folder, locked.directory.path)]
  const visible = visibleSource(project, resources)
  return withProject(
    tools,
    project,
    resources,
    project.usesScm ? await withTrackedFiles(visible, project.folder) : visible,
  )
    .with(change)
    .with(versionVariables(project))
    .with(await withBuildVariables(project.settings, project.stamp))
    .withExec(withIndexes(project, command), { expect })
}

/** Many packages without a wheel are plain Python, and one build on this platform serves all. Undefined for any other. */
async function tryNatively(job: Job, locked: Locked): Promise<Directory | undefined> {
  if (!locked.sdist && !locked.archive && !locked.vcs && !locked.directory) return undefined
  const step = locked.directory
    ? await tryOwnPackage(job, locked)
    : await buildStep(job, job.toolchain, locked, undefined, ReturnType.Any)
  if (!step || (await step.exitCode()) !== 0) return undefined
  const tree = installedBy(step)
  const { binaries, documents } = await survey(tree)
  const tags = [...documents].flatMap(([path, text]) => (path.endsWith("/WHEEL") && text.match(/^Tag: .*/gm)) || [])
  return binaries.length === 0 && tags.every((tag) => tag.trim().endsWith("-any")) ? tree : undefined
}

/** A mistake in the project is reported at once, and not after a second try under emulation. */
async function tryOwnPackage(job: Job, locked: Locked): Promise<Container | undefined> {
  return (await buildStep(job, job.toolchain, locked)).sync().catch((error) => {
    if (isExecFailure(error) && LACKS_COMPILER.test(error.stdout + error.stderr)) return undefined
    throw error
  })
}

async function targetTools({
  project,
  resources,
  base,
  system,
  interpreter,
  toolchain,
  wheels,
}: Job): Promise<PythonTools> {
  const container = await buildContainer(base, system.target, project.settings, resources)
  const found = await findInterpreter(container)
  if (found?.minor !== interpreter.minor) {
    throw new Error(`python.buildBase needs Python 3.${interpreter.minor}, as the base has. Choose another image.`)
  }
  return {
    container: await withUv(container, uvFor(toolchain, wheels.platform, resources, project.uvRange)),
    interpreter: found,
    logins: toolchain.logins,
  }
}

/** uv would reuse a wheel that it compiled for the same processor, whatever libraries that was linked against. */
function ownCache({ project, resources, system, wheels, toolchain }: Job): Change {
  if (toolchain.logins.areInAddresses) return (same) => same
  const { buildBase = "", setup = "", buildPackages = [] } = project.settings
  return withBuildFolder(
    resources,
    UV_CACHE,
    "uv",
    wheels.platform,
    libcTitle(system.libc),
    buildBase,
    String(setup),
    ...resources.systemPackages,
    ...buildPackages,
  )
}
