// Images whose program or container the caller gives. They take the same checks and the same path as built ones.
import type { Container, File } from "@dagger.io/dagger"
import { givenBinary, givenImage } from "../builders/own.js"
import { spellingsOf } from "../builders/shared/platform-values.js"
import { baseOf } from "../image/origin.js"
import { type BuildContext, withinTime, wrongResult } from "../model/callback.js"
import { InputError } from "../model/errors.js"
import type { ImageSet } from "../model/image-set.js"
import type { Inputs } from "../model/inputs.js"
import { parseTarget, platformOf, type Target } from "../model/platforms.js"
import type { Recipe } from "../model/recipe.js"
import { listFor } from "../model/state.js"
import type { BuildTarget } from "../model/values.js"
import { collectingWarnings } from "../model/warnings.js"
import { loadProjects, onlyOne } from "../settings/load.js"
import { buildProjects } from "./build.js"

const loadOwn = async (inputs: Inputs) => onlyOne(await loadProjects(inputs, { isOwn: true }))

export async function targetsOf(inputs: Inputs): Promise<BuildTarget[]> {
  const projects = await loadProjects(inputs, { isOwn: true, runsNothing: true })
  const buildable = projects.flatMap(({ targets, unavailable }) =>
    targets.filter(({ platform }) => !unavailable.has(platform)),
  )
  return [...new Map(buildable.map((target) => [target.platform, spellingsOf(target)])).values()]
}

export async function toolchainOf(inputs: Inputs): Promise<Container> {
  const [project, { workbenchOf }] = await Promise.all([loadOwn(inputs), import("../settings/workbench.js")])
  const { source, secrets } = project.resources
  return (await workbenchOf(project, project.inputs, source, secrets)).container
}

/** It holds only the placeholders. */
export function emptyImages(inputs: Inputs): Promise<ImageSet> {
  return collectingWarnings(async () => {
    const project = await loadOwn(inputs)
    const targets = project.targets.filter(({ platform }) => project.unavailable.has(platform))
    const [set] = await buildProjects([{ ...project, targets }])
    return { ...(set as ImageSet), wanted: project.targets.map(({ platform }) => platform) }
  })
}

export function buildWith(
  inputs: Inputs,
  build: (context: BuildContext) => unknown,
  timeout: string,
): Promise<ImageSet> {
  return collectingWarnings(async () => {
    const project = await loadOwn(inputs)
    const { source } = project.resources
    const [set] = await buildProjects([project], (target) =>
      withinTime(timeout, async (signal) =>
        recipeOf(await build({ source, target: spellingsOf(target), signal }), project.binaryName, target),
      ),
    )
    return set as ImageSet
  })
}

/** A set of that one platform, made as a built-in builder would have. */
export async function imageFrom({ inputs }: ImageSet, platform: string, given: File | Container): Promise<ImageSet> {
  const project = await loadOwn({ ...inputs, flags: { ...inputs.flags, platforms: [parseTarget(platform).platform] } })
  const available = { ...project, unavailable: new Set<string>() }
  const [set] = await buildProjects([available], (target) => recipeOf(given, project.binaryName, target))
  return set as ImageSet
}

async function recipeOf(given: unknown, name: string, target: Target): Promise<Recipe> {
  if (listFor(given) === "heldFiles") return givenBinary(name, await (given as File).sync())
  if (listFor(given) !== "heldContainers") throw wrongResult(given, "buildWith", "a File or a Container")
  const image = await (await requirePlatform(given as Container, target)).sync()
  return givenImage(name, image, await baseOf(image))
}

export async function requirePlatform(container: Container, { platform }: Target): Promise<Container> {
  const found = await platformOf(container)
  if (found === platform) return container
  throw new InputError(
    `The container is for ${found}, not ${platform}. Start from the image, or from dag.container({ platform: target.platform }).`,
  )
}
