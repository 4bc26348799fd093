// The project's toolchain with its source, for `before` steps and the public `toolchain`.
import { type Directory, dag } from "@dagger.io/dagger"
import { awaitedRecipe } from "../builders/own.js"
import { InputError, NothingToBuild } from "../model/errors.js"
import type { Inputs } from "../model/inputs.js"
import type { ProjectBasics } from "../model/project.js"
import type { BuildResources, Workbench } from "../model/recipe.js"
import { listSource } from "../model/source/source-files.js"
import { plainBench, runBefore } from "./before.js"
import type { Settings } from "./config.js"
import { chooseMaterials, offeredVersion } from "./materials.js"
import { forTrial, planProject } from "./project.js"

type Secrets = BuildResources["secrets"]

export async function sourceAfterSteps(
  basics: ProjectBasics<Settings>,
  inputs: Inputs,
  source: Directory,
  secrets: Secrets,
) {
  const resources = await bareBuildResources(basics, inputs, source, secrets)
  return runBefore(basics, resources, (current) => workbenchOf(basics, inputs, current, secrets))
}

export async function workbenchOf(
  given: ProjectBasics<Settings>,
  inputs: Inputs,
  source: Directory,
  secrets: Secrets,
): Promise<Workbench> {
  const basics = forTrial(given)
  const ids = secrets.map(({ id }) => id)
  const project = await planProject(basics, await listSource(source), inputs.flags, ids, { isUnfinished: true }).catch(
    (error) => (error instanceof NothingToBuild ? undefined : Promise.reject(error)),
  )
  if (project?.recipe.workbench) {
    return project.recipe.workbench((await chooseMaterials(project, inputs, source, secrets)).resources)
  }
  const isGiven = inputs.toolchain && !(await offeredVersion(inputs.toolchain))
  const address = basics.settings.toolchain
  const toolchain = isGiven ? inputs.toolchain : address && dag.container().from(address)
  if (toolchain) return plainBench(toolchain, await bareBuildResources(given, inputs, source, secrets), basics.folder)
  throw new InputError(
    "This project has no toolchain of its own. Set `toolchain`, or give each `before` step an `image`.",
  )
}

async function bareBuildResources(
  basics: ProjectBasics<Settings>,
  inputs: Inputs,
  source: Directory,
  secrets: Secrets,
) {
  const planning = { isUnfinished: true, own: awaitedRecipe() }
  const project = await planProject(forTrial(basics), await listSource(source), inputs.flags, [], planning)
  return (await chooseMaterials(project, inputs, source, secrets)).resources
}
