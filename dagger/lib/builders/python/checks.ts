// The project's own commands, which run with its development dependencies and no login.

import { posix } from "node:path"
import type { Container } from "@dagger.io/dagger"
import { withVariables } from "../../image/variables.js"
import { buildPlatform, type Target } from "../../model/platforms.js"
import type { BuildResources, Command } from "../../model/recipe.js"
import { argumentsOf, forWork, withBuildVariables } from "../runtime/containers.js"
import { searchPath } from "../runtime/system.js"
import { install, jobFor } from "./install.js"
import { findInterpreter, VENV } from "./interpreter.js"
import { compiledLayer, dependencyTree } from "./layers.js"
import type { PythonProject } from "./project.js"
import { isToolchain, pythonToolchain, SOURCE, visibleSource } from "./uv.js"

/** Without a target, on the build platform. */
export async function developmentContainer(
  project: PythonProject,
  resources: BuildResources,
  target?: Target,
  development = true,
): Promise<Container> {
  const place = target ?? (await buildPlatform())
  const base = target ? await resources.base(target) : await nativeBase(project, resources)
  const job = await jobFor(project, resources, base, place)
  const { dependencies, own } = await install(job, development)
  const installed = dependencyTree(job, dependencies)
  // The image has byte code for its own packages anyway, and without it Python would compile them after each edit.
  const tree = development ? installed : compiledLayer(job, installed)
  return forWork(base, resources)
    .withMountedDirectory(VENV, tree.directory(VENV).withDirectory(".", own))
    .withMountedDirectory(SOURCE, visibleSource(project, resources))
    .withWorkdir(posix.join(SOURCE, project.folder))
    .with(
      withVariables({
        ...(await environmentVariables(project, base, posix.join(SOURCE, project.folder))),
        PYTHONDONTWRITEBYTECODE: "1",
      }),
    )
    .with(await withBuildVariables(project.settings, project.stamp))
}

/** The base where it can serve as the toolchain, because only then is it known which image has compilers for it. */
async function nativeBase(project: PythonProject, resources: BuildResources): Promise<Container> {
  const base = await resources.base(await buildPlatform()).catch(() => undefined)
  if (base && !resources.toolchainIsGiven && (await isToolchain(base))) return base
  return (await pythonToolchain(project, resources, base && (await findInterpreter(base))?.minor)).container
}

export async function environmentVariables(
  { isPackage, hasSourceFolder }: PythonProject,
  base: Container,
  workdir: string,
) {
  return {
    VIRTUAL_ENV: VENV,
    PATH: `${VENV}/bin:${await searchPath(base)}`,
    // Without it, a program's output reaches the container's log late, or not at all.
    PYTHONUNBUFFERED: "1",
    PYTHONPATH: hasSourceFolder && !isPackage ? posix.join(workdir, "src") : undefined,
  }
}

export async function unitTests(
  project: PythonProject,
  resources: BuildResources,
  target?: Target,
): Promise<Command[]> {
  const { test, build } = project.settings
  if (!test && !project.development.names.has("pytest")) return []
  const container = await developmentContainer(project, resources, target)
  return [
    {
      name: test ? "python.test" : "pytest",
      platform: target?.platform,
      container: build ? container.withExec(argumentsOf(build)) : container,
      args: argumentsOf(test ?? ["python", "-m", "pytest"]),
    },
  ]
}

export async function lint(project: PythonProject, resources: BuildResources): Promise<Command[]> {
  const linters = lintersOf(project)
  if (linters.length === 0) return []
  const container = await developmentContainer(project, resources)
  return linters.map(({ repair, ...linter }) => ({
    ...linter,
    container,
    mend: repair && { source: SOURCE, commands: [repair] },
  }))
}

export function lintersOf({
  settings,
  development,
  pyproject,
}: PythonProject): { name: string; args: string[]; repair?: string[] }[] {
  if (settings.lint) return [{ name: "python.lint", args: argumentsOf(settings.lint) }]
  const [ruff, black] = ["ruff", "black"].map((name) => development.names.has(name))
  return [
    ruff && {
      name: "ruff check",
      args: ["ruff", "check", "--no-cache"],
      repair: ["ruff", "check", "--no-cache", "--fix-only"],
    },
    // Many projects use Ruff as a linter alone.
    ruff &&
      pyproject.tool?.ruff?.format !== undefined && {
        name: "ruff format",
        args: ["ruff", "format", "--no-cache", "--check"],
        repair: ["ruff", "format", "--no-cache"],
      },
    black && { name: "black", args: ["black", "--check", "."], repair: ["black", "."] },
  ].flatMap((linter) => linter || [])
}
