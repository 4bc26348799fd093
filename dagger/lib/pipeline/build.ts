import { posix } from "node:path"
import { loadBase } from "../image/base.js"
import type { Built } from "../image/built.js"
import { collect, startedBinary, WINDOWS_IS_NOT_RUN } from "../image/built.js"
import { checkEntrypoint, checkProgram } from "../image/checks.js"
import { type AddFiles, binaryPath, fileName, prepareFiles, withBinary } from "../image/compose.js"
import { warnOfMissingData } from "../image/data-folders.js"
import { inspectFile } from "../image/executable.js"
import { finishImage } from "../image/finish.js"
import { placeholderProgram } from "../image/placeholder.js"
import { checkUser } from "../image/user.js"
import { eachPlatform } from "../model/each-platform.js"
import type { ImageSet } from "../model/image-set.js"
import type { Inputs } from "../model/inputs.js"
import { concurrencyOf } from "../model/inputs.js"
import type { Target } from "../model/platforms.js"
import { reportStage } from "../model/progress.js"
import type { LoadedProject } from "../model/project.js"
import { platformsWithoutImage } from "../model/project.js"
import type { Made, Recipe } from "../model/recipe.js"
import { collectingWarnings, warningsSoFar } from "../model/warnings.js"
import type { Settings } from "../settings/config.js"
import { loadProjects, onlyOne } from "../settings/load.js"
import { titledSecrets } from "../settings/named.js"
import { destinationOf, startsOf } from "../settings/project.js"
import { PACKAGES_SETTING } from "../settings/system-packages.js"
import { makingOf } from "./making.js"

export function buildImages(inputs: Inputs): Promise<ImageSet> {
  return collectingWarnings(async () => {
    const [set] = await buildProjects([onlyOne(await loadProjects(inputs))])
    return set as ImageSet
  })
}

/** Builds and checks every platform of every project, under one bound on the compilers. */
export async function buildProjects(
  projects: LoadedProject<Settings>[],
  recipeFor?: (target: Target) => Promise<Recipe>,
): Promise<ImageSet[]> {
  const concurrency = concurrencyOf(projects[0]?.inputs.flags ?? {})
  const jobsOf = async (owner: LoadedProject<Settings>) => {
    const addFiles = await prepareFiles(owner.resources.source, owner.addedFiles, owner.stamp)
    return owner.targets.map((target) => ({ project: owner.name, platform: target.platform, owner, target, addFiles }))
  }
  const jobs = (await Promise.all(projects.map(jobsOf))).flat()
  const results = await eachPlatform(jobs, concurrency, async ({ owner, target, addFiles }) => {
    reportStage(owner.name, target.platform, "building")
    const recipe = recipeFor && !owner.unavailable.has(target.platform) ? await recipeFor(target) : owner.recipe
    return buildPlatform({ ...owner, recipe }, target, addFiles)
  })
  return projects.map((project) => ({
    project: project.name,
    inputs: project.inputs,
    gatesOnUnitTests: project.settings.unitTests?.gate ?? false,
    starts: startsOf(project),
    ...collect(results.filter((_, index) => jobs[index]?.owner === project)),
    withoutImage: platformsWithoutImage(project),
    suite: project.suite,
    checks: [],
    destination: destinationOf(project, project.inputs.flags),
    stamp: project.stamp,
    sbom: project.settings.sbom ?? {},
    scanning: project.scanning,
    secrets: titledSecrets(project.resources.secrets),
    concurrency,
    warnings: warningsSoFar(),
  }))
}

async function buildPlatform(project: LoadedProject<Settings>, target: Target, addFiles: AddFiles): Promise<Built> {
  const { platform } = target
  const { recipe, binaryName } = project
  const settings = project.settings.container ?? {}
  const unavailable = project.unavailable.has(platform) ? `${binaryName} is unavailable on ${platform}` : undefined
  const path = binaryPath(binaryName, target, settings)

  const choice = project.baseChoices.get(platform)
  // Before the compiler, so that a base without this platform fails at once.
  const needsBase = unavailable || recipe.kind !== "image"
  const base =
    choice && needsBase ? await (unavailable ? loadBase(choice, target) : project.loadedBase(target)) : undefined
  const made: Made = unavailable
    ? { binary: await placeholderProgram(unavailable, target) }
    : await withOwnPackages(await recipe.build(target, project.resources), project, target)
  const file = "binary" in made ? await made.binary.sync() : undefined
  const bare =
    "image" in made
      ? await made.image.sync()
      : base && file && (await withBinary(base, file, path, target, project.stamp))

  reportStage(project.name, platform, "checking")
  // Evaluated once, so that the checks, the tests and the push all get this very image.
  const image =
    bare && (await (await finishImage(await addFiles(bare, target), project, target, base, unavailable)).sync())
  const remedies = {
    remedy: recipe.wrongArchitectureRemedy(target),
    libraryRemedy: recipe.missingLibraryRemedy?.(target),
  }
  let binary = file && { platform, name: fileName(binaryName, target), file }
  // Such as a jar. The entrypoint's own program is checked below.
  const isForRuntime =
    file &&
    image &&
    settings.entrypoint &&
    !startsFile(settings.entrypoint, path) &&
    (await inspectFile(file)).kind === "unknown"
  if (binary && !isForRuntime)
    await checkProgram(binary.file, image ? path : binary.name, { target, image, ...remedies })
  if (image && target.os === "linux" && (!file || settings.user)) await checkUser(image)
  if (image && target.os === "linux" && (!file || settings.entrypoint)) {
    const program = await checkEntrypoint({ target, image, ...remedies })
    // An interpreter is not the project's program.
    if (recipe.kind !== "runtime") binary ??= startedBinary(platform, image, program)
  }

  if (image && !unavailable) await warnOfMissingData(image, recipe)

  reportStage(project.name, platform, "built")
  const unrunnable = unavailable ?? (target.os === "linux" ? undefined : WINDOWS_IS_NOT_RUN)
  const making = makingOf(project, target, made, base)
  return { variant: image && { platform, container: image, unrunnable, making }, binary }
}

/** A whole image has no base of ours to put the packages on, so they go on top. */
async function withOwnPackages(made: Made, { recipe, resources }: LoadedProject, target: Target): Promise<Made> {
  const names = resources.systemPackages
  if (recipe.kind !== "image" || names.length === 0 || !("image" in made)) return made
  const { withPackages } = await import("../image/packages/index.js")
  const { container, added } = await withPackages(made.image, target, {
    names,
    setting: PACKAGES_SETTING,
    caching: resources,
  })
  return { ...made, image: container, systemPackages: added }
}

const startsFile = ([program = ""]: string[], path: string) => posix.basename(program) === posix.basename(path)
