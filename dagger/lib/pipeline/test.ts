import pMap from "p-map"
import { InputError, messageOf } from "../model/errors.js"
import { type ImageSet, requireFilled } from "../model/image-set.js"
import { concurrencyOf, type Inputs } from "../model/inputs.js"
import { type LoadedProject, platformsWithoutImage } from "../model/project.js"
import { BUILT_IN_CHECKS, groupBy, type Report, type Result } from "../model/report.js"
import type { Access } from "../registry/access.js"
import type { Settings } from "../settings/config.js"
import { loadProjects } from "../settings/load.js"
import { warnOfTestsNeedingShell } from "../settings/materials.js"
import { renderReport, reportFormat } from "../testing/report/render.js"
import { finishReport, requirePassed, specNotes } from "../testing/report/verdict.js"
import { checkUnitSettings, runUnitTests } from "../testing/run/language.js"
import type { Answer } from "./answer.js"
import { buildProjects } from "./build.js"
import { GATES, unitTests } from "./gates.js"

export interface TestOptions extends Access {
  format: string
  skipUnchanged?: boolean
  /** Where --skip-unchanged looks. */
  image?: string[]
  /** Also runs the gates of a release that are no tests, such as the scan. */
  allGates?: boolean
}

export async function testProjects(inputs: Inputs, options: TestOptions): Promise<Answer> {
  const answer = await reportProjects(inputs, options)
  requirePassed(answer.report, options.format)
  return answer
}

export async function reportProjects(
  inputs: Inputs,
  { format, ...options }: TestOptions,
): Promise<Answer & { report: Report }> {
  reportFormat(format)
  const report = await testEverything(inputs, options)
  return { text: renderReport(report, format), report }
}

export async function testImages(set: ImageSet, { format }: TestOptions): Promise<Answer> {
  reportFormat(format)
  requireFilled(set)
  const report = requirePassed(finishReport(await resultsOf([set]), specNotes([set])), format)
  return { text: renderReport(report, format), report }
}

/** Every gate of a release, also after one has failed. */
export async function reportOnImages(set: ImageSet): Promise<Report> {
  requireFilled(set)
  const { results: units = [] } = await unitTests.run([set])
  return finishReport([...units, ...(await resultsOf([set], true))], specNotes([set]))
}

/** Unlike a release, this goes on after a failure. `test` runs the unit tests itself, whether or not they are a gate. */
async function resultsOf(sets: ImageSet[], allGates = false): Promise<Result[]> {
  const results: Result[] = []
  for (const gate of GATES.filter((gate) => gate !== unitTests && (gate.isTest || allGates))) {
    results.push(...((await gate.run(sets)).results ?? []))
  }
  return results
}

export async function testEverything(inputs: Inputs, options: Omit<TestOptions, "format"> = {}): Promise<Report> {
  const { allGates, skipUnchanged } = options
  const concurrency = concurrencyOf(inputs.flags)
  const all = await loadProjects(inputs)
  const decisions = skipUnchanged ? await (await import("./unchanged.js")).decideForTests(all, options) : []
  const projects = all.filter((_, index) => !decisions[index]?.kept)
  // An earlier release ran the unit tests only if they are a gate.
  const untested = all.filter((project) => projects.includes(project) || !project.settings.unitTests?.gate)
  await Promise.all([...untested.map(checkUnitSettings), ...untested.map(warnOfTestsNeedingShell)])
  const units = await runUnitTests(untested, concurrency)
  // Each platform by itself, so that one that does not build leaves the others to be tested.
  const singles = projects.flatMap((project) => project.targets.map((target) => ({ ...project, targets: [target] })))
  const built = await pMap(singles, (single) => tryToBuild(single), { concurrency })
  const tested = await resultsOf(joined(built.flatMap((one) => ("suite" in one ? one : []))), allGates)
  const unbuilt = built.flatMap((one) => ("suite" in one ? [] : one))
  return finishReport(
    [...units, ...unbuilt, ...tested],
    [
      ...decisions.map(({ sentence }) => sentence),
      ...specNotes(projects.map(({ name, suite }) => ({ project: name, suite }))),
    ],
  )
}

/** One set for each project again. */
function joined(singles: ImageSet[]): ImageSet[] {
  return groupBy(singles, ({ project }) => project).map((own) => ({
    ...own[0],
    variants: own.flatMap(({ variants }) => variants),
    binaries: own.flatMap(({ binaries }) => binaries),
    withoutImage: own.flatMap(({ withoutImage }) => withoutImage),
  }))
}

async function tryToBuild(single: LoadedProject<Settings>): Promise<ImageSet | Result> {
  const platform = single.targets[0]?.platform ?? ""
  try {
    const [set] = await buildProjects([single])
    const withoutImage = platformsWithoutImage(single).filter((entry) => entry.platform === platform)
    return { ...(set as ImageSet), withoutImage }
  } catch (error) {
    if ((error instanceof AggregateError ? error.errors[0] : error) instanceof InputError) throw error
    const failure = { expectation: messageOf(error).replace(`${platform}: `, "") }
    return { project: single.name, platform, ...BUILT_IN_CHECKS, status: "failed", seconds: 0, failure }
  }
}
