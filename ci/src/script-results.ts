// Turns what a script reported into the job's table and its report file.
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs"
import { dirname, extname } from "node:path"
import { groupBy, renderReport, tally } from "../../dagger/entry.js"
import { markdownTable, type PlatformRow } from "../../src/cli/progress/table.js"
import type { JobResult } from "../../src/library/job-file.js"

export function writeResults(told: JobResult[], tableFile: string, reportFile: string | undefined): void {
  const reports = told.flatMap(({ report }) => report ?? [])
  // A script may test and then publish, which runs the gates again.
  const runs = groupBy(
    reports.flatMap(({ results }) => results),
    ({ project, platform, kind, test }) => [project, platform, kind, test],
  )
  const results = runs.map((same) => same.at(-1) ?? same[0])
  const releases = told.flatMap(({ releases = [] }) => releases)
  const rows = groupBy(results, ({ project, platform }) => [project, platform]).map((own): PlatformRow => {
    const [{ project, platform }] = own
    const image = releases.findLast((one) => one.project === project)?.images.find((one) => one.platform === platform)
    const tests = own.filter(({ kind }) => kind !== "build")
    const names = tests.map(({ test, status }) => (status === "passed" ? test : `${test} (${status})`))
    return {
      project,
      platform,
      ...image,
      stage: own.some(({ failure }) => failure) ? "failed" : image ? "pushed" : "tested",
      milliseconds: own.reduce((sum, { seconds }) => sum + seconds * 1000, 0),
      tests: names.length > 0 ? `${tally(tests)}: ${names.join(", ")}` : undefined,
    }
  })
  if (rows.length > 0) appendFileSync(tableFile, markdownTable(rows))
  if (!reportFile || reports.length === 0) return
  const report = {
    passed: results.every(({ failure }) => !failure),
    results,
    notes: reports.flatMap(({ notes }) => notes),
  }
  mkdirSync(dirname(reportFile), { recursive: true })
  writeFileSync(
    reportFile,
    `${renderReport(report, { ".xml": "junit", ".json": "json" }[extname(reportFile).toLowerCase()] ?? "text").trimEnd()}\n`,
  )
}
