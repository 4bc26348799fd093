import { join } from "shlex"
import { printable } from "../../model/errors.js"
import { type Failure, groupBy, type Report, type Result, type ServiceState, tally } from "../../model/report.js"
import { aligned } from "../../model/words.js"

const CELLS = { passed: "pass", failed: "FAIL", skipped: "skip" }
const LABEL_WIDTH = 9

/** A table of tests by platform, then each failure. Platforms that failed alike share a paragraph. */
export function textReport({ results, notes }: Report): string {
  const projects = groupBy(results, ({ project }) => project)
  const title = (alike: Result[], { project, test }: Result) =>
    `${projects.length > 1 ? `${project} ` : ""}${[...new Set(alike.map(({ platform }) => platform))].join(", ")}: ${test}`
  const grouped = (status: Result["status"]) =>
    groupBy(
      results.filter((result) => result.status === status),
      ({ project, test, failure, reason }) => [project, test, failure, reason],
    )
  const paragraphs = [
    ...projects.map(table),
    grouped("skipped").map((alike) => `skip ${title(alike, alike[0])} (${alike[0].reason})`),
    ...grouped("failed").map((alike) => [
      `FAIL ${title(alike, alike[0])}`,
      ...failureLines(alike[0].failure).map((line) => `  ${line}`),
      ...shellHint(alike[0], projects.length > 1),
    ]),
    [...notes, ...(results.length > 0 ? [tally(results)] : [])],
  ]
  return paragraphs
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map((line) => printable(line).trimEnd()).join("\n"))
    .join("\n\n")
}

function shellHint({ kind, project, platform }: Result, hasProjects: boolean): string[] {
  if (kind !== "spec" && kind !== "check") return []
  const words = [
    "omniarch",
    "build",
    ...(hasProjects ? [`--project=${project}`] : []),
    "container",
    `--platform=${platform}`,
    "terminal",
  ]
  return [`  ${"shell:".padEnd(LABEL_WIDTH)}${join(words)}`]
}

function table(results: [Result, ...Result[]]): string[] {
  const platforms = [...new Set(results.map(({ platform }) => platform))]
  const rows = groupBy(results, ({ kind, test }) => [kind, test]).map((row) => [
    printable(row[0].test),
    ...platforms.map((platform) => {
      const found = row.filter((result) => result.platform === platform)
      const shown = found.find(({ failure }) => failure) ?? found[0]
      return shown ? CELLS[shown.status] : "-"
    }),
  ])
  return aligned([[results[0].project, ...platforms], ...rows])
}

/** Each line of output starts with a bar, so that a CI system does not take one for a command of its own. */
export function failureLines(failure: Failure | undefined): string[] {
  const { step, command, expectation, output, services = [] } = failure ?? {}
  const fields = [
    ...Object.entries({
      where: step,
      command,
      problem: expectation,
      output: output === "" ? "(none)" : barred(output),
    }),
    ...services.map((state) => ["service", serviceText(state)] as const),
  ]
  return fields.flatMap(
    ([label, text]) =>
      text?.split(/\r?\n/).map((line, index) => (index ? "" : `${label}:`).padEnd(LABEL_WIDTH) + line) ?? [],
  )
}

function serviceText({ name, exitCode, output }: ServiceState): string {
  const state = exitCode === undefined ? "was still running" : `exited with code ${exitCode}`
  return output ? `${name} ${state}\n${barred(output)}` : `${name} ${state}, and printed nothing`
}

function barred(output: string | undefined): string | undefined {
  return output?.replace(/(?<=^|\n)/g, "| ")
}
