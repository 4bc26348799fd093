// Turns results into a report, and a failed report into an error.

import { TestsFailed } from "../../model/errors.js"
import type { ImageSet } from "../../model/image-set.js"
import type { Report, Result } from "../../model/report.js"
import { count } from "../../model/report.js"
import { renderReport } from "./render.js"

export function specNotes(subjects: (Pick<ImageSet, "project" | "suite"> & Partial<ImageSet>)[]): string[] {
  return subjects
    .filter(({ suite, checks }) => !suite.spec && !checks?.length)
    .map(({ project }) => `${project} has no test spec (tests.yaml), so its images had only the built-in checks.`)
}

export function finishReport(results: Result[], notes: string[]): Report {
  return { passed: count(results, "failed") === 0, results, notes }
}

export function requirePassed(report: Report, format: string): Report {
  if (report.passed) return report
  throw new TestsFailed(report, renderReport(report, format))
}

/** A sentence for each project with an image of which nothing shows that it can start. */
export function neverRun(sets: ImageSet[], results: Result[]): string[] {
  return sets.flatMap(({ project, variants, starts }) => {
    const ran = results.filter((one) => one.project === project && one.ranImage).map(({ platform }) => platform)
    const unrun = variants.filter(({ platform, unrunnable }) => !unrunnable && !ran.includes(platform))
    if (unrun.length === 0) return []
    const remedy = starts || results.length === 0 ? "" : " Set `starts: true`, or add a test that runs it."
    return `Nothing ran the image of ${project} to success on ${unrun.map(({ platform }) => platform).join(", ")}.${remedy}`
  })
}
