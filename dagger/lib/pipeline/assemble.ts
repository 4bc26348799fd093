import type { Container } from "@dagger.io/dagger"
import { adopt } from "../image/adopt.js"
import { type Built, collect } from "../image/built.js"
import { givenStampLabels, stampLabels, withLabels } from "../image/labels.js"
import { eachPlatform } from "../model/each-platform.js"
import { InputError } from "../model/errors.js"
import type { ImageSet } from "../model/image-set.js"
import type { Flags } from "../model/inputs.js"
import { concurrencyOf, type Inputs } from "../model/inputs.js"
import { byPlatform, parseTarget, parseTargets } from "../model/platforms.js"
import { reportStage } from "../model/progress.js"
import type { ProjectBasics } from "../model/project.js"
import { collectingWarnings, warningsSoFar } from "../model/warnings.js"
import type { Settings } from "../settings/config.js"
import { loadBasics, loadProjects, loadSuite, onlyOne } from "../settings/load.js"
import { destinationOf, startsOf } from "../settings/project.js"
import { releasedBy, withReleaseTag } from "../settings/release-tag.js"
import { scanningOf } from "../settings/scanning.js"

export function assembleImages(inputs: Inputs, containers: Container[]): Promise<ImageSet> {
  return collectingWarnings(() => adoptImages(inputs, containers, false))
}

/** Images from elsewhere get the same checks and the project's test spec. `released` ones keep their own stamp. */
export async function adoptImages(inputs: Inputs, containers: Container[], released: boolean): Promise<ImageSet> {
  if (containers.length === 0) throw new InputError("There are no images to assemble. Give one for each platform.")
  const [chosen, given] = await Promise.all([loadBasics(inputs), byPlatform(containers)])
  const only = onlyOne(releasedBy(chosen))
  const project = only.project ?? only.settings.name ?? (await detectedName(inputs))
  const basics = withReleaseTag(only, inputs.flags.refName, chosen, project)
  if (released) requirePlatforms(basics, inputs.flags, [...given.keys()])
  const suite = await loadSuite(basics, inputs)
  const labels = released ? givenStampLabels(basics.stamp) : stampLabels(basics.stamp)
  const concurrency = concurrencyOf(inputs.flags)

  const jobs = [...given].map(([platform, container]) => ({
    project,
    platform,
    container,
    target: parseTarget(platform),
  }))
  const results = await eachPlatform(jobs, concurrency, async ({ platform, container, target }): Promise<Built> => {
    reportStage(project, platform, "checking")
    const built = await adopt(withLabels(container, labels), target)
    reportStage(project, platform, "built")
    return built
  })
  const destination = destinationOf(basics, inputs.flags)
  const about = {
    project,
    inputs,
    gatesOnUnitTests: false,
    starts: startsOf(basics),
    checks: [],
    destination,
    stamp: basics.stamp,
    sbom: basics.settings.sbom ?? {},
    scanning: scanningOf(basics, inputs),
    secrets: inputs.secrets.map((secret) => ({ name: "a --secret", secret })),
  }
  return { ...about, ...collect(results), withoutImage: [], suite, concurrency, warnings: warningsSoFar() }
}

/** A runner that failed, or an address that was forgotten, must not make a smaller release. */
function requirePlatforms({ settings, origins }: ProjectBasics<Settings>, flags: Flags, found: string[]): void {
  // As in a build, the flag names all the platforms wanted.
  for (const key of flags.platforms?.length ? (["platforms"] as const) : (["platforms", "unavailable"] as const)) {
    const missing = parseTargets(settings[key] ?? [])
      .filter(({ os, platform }) => os === "linux" && !found.includes(platform))
      .map(({ platform }) => platform)
    if (missing.length === 0) continue
    throw new InputError(
      `The images lack ${missing.join(", ")}, which ${origins.get(key)?.origin} asks for. ` +
        `Add an address for that, or give --platforms=${found.join(",")}.`,
    )
  }
}

/** The name that a build would have, so that `{project}` means the same. The source need not be buildable. */
async function detectedName(inputs: Inputs): Promise<string> {
  try {
    return onlyOne(await loadProjects(inputs, { runsNothing: true })).name
  } catch (error) {
    if (error instanceof InputError) return "image"
    throw error
  }
}
