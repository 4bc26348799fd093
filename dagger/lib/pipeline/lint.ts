import type { Inputs } from "../model/inputs.js"
import { concurrencyOf } from "../model/inputs.js"
import { loadProjects } from "../settings/load.js"
import { renderReport } from "../testing/report/render.js"
import { finishReport, requirePassed } from "../testing/report/verdict.js"
import { runLinters } from "../testing/run/language.js"
import type { Answer } from "./answer.js"

export async function lintProjects(inputs: Inputs): Promise<Answer> {
  const projects = await loadProjects(inputs)
  const results = await runLinters(projects, concurrencyOf(inputs.flags))
  const notes = projects
    .filter(({ name }) => !results.some(({ project }) => project === name))
    .map(({ name }) => `${name} has nothing to lint: its builder names no linter.`)
  const report = requirePassed(finishReport(results, notes), "text")
  return { text: renderReport(report, "text"), report }
}
