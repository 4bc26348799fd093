// The project's own `test` and `lint` scripts.

import { posix } from "node:path"
import type { Target } from "../../model/platforms.js"
import type { BuildResources, Command } from "../../model/recipe.js"
import { forWork } from "../runtime/containers.js"
import { APP } from "../runtime/source.js"
import { systemOf } from "../runtime/system.js"
import { developmentContainer } from "./application.js"
import { installDependencies } from "./dependencies.js"
import { quietly } from "./managers/manager.js"
import type { NodeProject } from "./project.js"
import { ownManifest } from "./workspace.js"

/** The usual names of the script that mends what a linter finds, and then of the formatter. */
const REPAIRS = [
  ["lint:fix", "fix"],
  ["format:fix", "format:write", "format", "fmt"],
]

export async function unitTests(project: NodeProject, resources: BuildResources, target?: Target): Promise<Command[]> {
  const script = ownManifest(project.workspace).scripts?.test
  // `npm init` writes a script that only fails.
  if (!script || script.includes("Error: no test specified")) return []
  const built = await developmentContainer(project, resources, [...project.preparation, ...project.builds])
  const { name } = project.manager
  if (!target) return [{ name: `${name} test`, container: built, args: [name, "run", "test"] }]

  const base = await resources.base(target)
  const { tree } = await installDependencies({ project, resources, base, system: await systemOf(base, target) }, true)
  const container = forWork(base, resources)
    .with(quietly)
    .withMountedDirectory(APP, tree.withDirectory(".", built.directory(APP), { exclude: ["**/node_modules"] }))
    .withWorkdir(posix.join(APP, project.workspace.own))
  return [{ name: "npm test", platform: target.platform, container, args: ["npm", "run", "test"] }]
}

export async function lint(project: NodeProject, resources: BuildResources): Promise<Command[]> {
  const { scripts = {} } = ownManifest(project.workspace)
  if (!scripts.lint) return []
  const { name } = project.manager
  const container = await developmentContainer(project, resources, project.preparation)
  const commands = REPAIRS.flatMap((names) => names.find((script) => scripts[script]) ?? []).map((script) => [
    name,
    "run",
    script,
  ])
  const mend = commands.length > 0 ? { source: APP, folder: project.workspace.root, commands } : undefined
  return [{ name: `${name} run lint`, container, args: [name, "run", "lint"], mend }]
}
