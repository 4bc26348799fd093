import pMap from "p-map"
import { InputError, messageOf } from "../model/errors.js"
import type { ImageSet } from "../model/image-set.js"
import { concurrencyOf, type Inputs } from "../model/inputs.js"
import { type LoadedProject, platformsWithoutImage } from "../model/project.js"
import { BUILT_IN_CHECKS, type Report, type Result } from "../model/report.js"
import type { Settings } from "../settings/config.js"
import { loadProjects } from "../settings/load.js"
import { warnOfTestsNeedingShell } from "../settings/materials.js"
import { renderReport, reportFormat } from "../testing/report/render.js"
import { finishReport, requirePassed, specNotes } from "../testing/report/verdict.js"
import { checkUnitSettings, runUnitTests } from "../testing/run/language.js"
import { runSpecs } from "../testing/run/spec-run.js"
import { buildProjects } from "./build.js"

export async function testProjects(inputs: Inputs, format: string): Promise<string> {
  reportFormat(format)
  return renderReport(requirePassed(await testEverything(inputs), format), format)
}

export async function reportProjects(inputs: Inputs, format: string): Promise<string> {
  reportFormat(format)
  return renderReport(await testEverything(inputs), format)
}

export async function testImages(set: ImageSet, format: string): Promise<string> {
  reportFormat(format)
  return renderReport(requirePassed(finishReport(await runSpecs([set]), specNotes([set])), format), format)
}

export async function testEverything(inputs: Inputs): Promise<Report> {
  const concurrency = concurrencyOf(inputs.flags)
  const projects = await loadProjects(inputs)
  await Promise.all([...projects.map(checkUnitSettings), ...projects.map(warnOfTestsNeedingShell)])
  const units = await runUnitTests(projects, concurrency)
  // Each platform by itself, so that one that does not build leaves the others to be tested.
  const singles = projects.flatMap((project) => project.targets.map((target) => ({ ...project, targets: [target] })))
  const built = await pMap(singles, (single) => tryToBuild(single, inputs), { concurrency })
  const tested = await runSpecs(built.flatMap((one) => ("suite" in one ? one : [])))
  const unbuilt = built.flatMap((one) => ("suite" in one ? [] : one))
  return finishReport(
    [...units, ...unbuilt, ...tested],
    specNotes(projects.map(({ name, suite }) => ({ project: name, suite }))),
  )
}

async function tryToBuild(single: LoadedProject<Settings>, { flags }: Inputs): Promise<ImageSet | Result> {
  const platform = single.targets[0]?.platform ?? ""
  try {
    const [set] = await buildProjects([single], flags)
    const withoutImage = platformsWithoutImage(single).filter((entry) => entry.platform === platform)
    return { ...(set as ImageSet), withoutImage }
  } catch (error) {
    if ((error instanceof AggregateError ? error.errors[0] : error) instanceof InputError) throw error
    const failure = { expectation: messageOf(error).replace(`${platform}: `, "") }
    return { project: single.name, platform, ...BUILT_IN_CHECKS, status: "failed", seconds: 0, failure }
  }
}
