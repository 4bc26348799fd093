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
