// Everything that stands between built images and a push. To add a gate, add it to the list.

import type { Claim } from "../model/claims.js"
import { TestsFailed } from "../model/errors.js"
import type { ImageSet } from "../model/image-set.js"
import { note } from "../model/progress.js"
import type { Report, Result } from "../model/report.js"
import { loadProjects } from "../settings/load.js"
import { warnOfTestsNeedingShell } from "../settings/materials.js"
import { renderReport } from "../testing/report/render.js"
import { finishReport, neverRun, specNotes } from "../testing/report/verdict.js"
import { checkUnitSettings, runUnitTests } from "../testing/run/language.js"
import { runSpecs } from "../testing/run/spec-run.js"
import type { Gate } from "./gate.js"

const secrets: Gate = {
  isTest: false,
  async run(sets) {
    for (const set of sets.filter(({ secrets }) => secrets.length > 0)) {
      await (await import("../image/leaks.js")).requireNoSecrets(set)
    }
    return {}
  },
}

export const unitTests: Gate = {
  isTest: true,
  async run(sets) {
    const gated = sets.filter(({ gatesOnUnitTests }) => gatesOnUnitTests)
    const projects = (await Promise.all(gated.map(({ inputs }) => loadProjects(inputs)))).flat()
    await Promise.all([...projects.map(checkUnitSettings), ...projects.map(warnOfTestsNeedingShell)])
    return { results: await runUnitTests(projects, Math.max(1, ...gated.map(({ concurrency }) => concurrency))) }
  },
}

const starts: Gate = {
  isTest: true,
  async run(sets) {
    const gated = sets.filter((set) => set.starts)
    return gated.length > 0 ? { results: await (await import("../testing/starts/run.js")).runStarts(gated) } : {}
  },
}

const spec: Gate = { isTest: true, run: async (sets) => ({ results: await runSpecs(sets) }) }

const checks: Gate = {
  isTest: true,
  async run(sets) {
    if (sets.every(({ checks }) => checks.length === 0)) return {}
    return { results: await (await import("../testing/run/checks.js")).runChecks(sets) }
  },
}

const scan: Gate = {
  isTest: false,
  async run(sets) {
    const gated = sets.filter(({ scanning }) => scanning.settings)
    return gated.length > 0 ? (await import("./scan.js")).scanGate(gated) : {}
  },
}

/** The quick ones come first. */
export const GATES = [secrets, unitTests, starts, spec, checks, scan]

export interface Passed {
  /** Absent if the tests were skipped. */
  report?: Report
  claims: Claim[]
}

/** Throws at the first gate that fails, in the caller's format. */
export async function runGates(sets: ImageSet[], { skipTests = false, format = "text" }): Promise<Passed> {
  const [results, claims]: [Result[], Claim[]] = [[], []]
  const notes = skipTests ? [] : specNotes(sets)
  for (const gate of GATES.filter(({ isTest }) => !(isTest && skipTests))) {
    const found = await gate.run(sets)
    results.push(...(found.results ?? []))
    claims.push(...(found.claims ?? []))
    const report = finishReport(results, notes)
    if (!report.passed) throw new TestsFailed(report, found.explain?.(format) ?? renderReport(report, format))
  }
  for (const text of [...notes, ...neverRun(sets, results)]) note(text)
  return { report: skipTests ? undefined : finishReport(results, notes), claims }
}
