import { printable } from "../model/errors.js"
import { formatBytes } from "../model/quantities.js"
import { groupBy } from "../model/report.js"
import type { Difference, ImageDiff, PlatformDiff } from "../model/values.js"

export const DIFF_FORMATS = ["text", "markdown", "json"] as const

/** JSON has them all. */
const MOST_LINES = 25
const LONGEST_VALUE = 200

export function renderDiffs(diffs: ImageDiff[], format: (typeof DIFF_FORMATS)[number]): string {
  if (format === "json") return JSON.stringify(diffs)
  return diffs.map((diff) => (format === "text" ? linesOf(diff).join("\n") : fenced(linesOf(diff)))).join("\n\n")
}

/** A code block keeps an image's own text, such as a label, from being read as Markdown. */
function fenced(lines: string[]): string {
  const text = lines.map((line) => line.replace(/^ +([+-]) /, "$1   ")).join("\n")
  const fence = "`".repeat(Math.max(2, ...(text.match(/`+/g) ?? []).map(({ length }) => length)) + 1)
  return `${fence}diff\n${text}\n${fence}`
}

function linesOf({ from, to, addedPlatforms, removedPlatforms, platforms }: ImageDiff): string[] {
  const alike = groupBy(platforms, ({ config, packages, files, size }) => [config, packages, files, size])
  return [
    `From ${from} to ${to}`,
    ...addedPlatforms.map((platform) => `  + the platform ${platform}`),
    ...removedPlatforms.map((platform) => `  - the platform ${platform}`),
    ...alike.flatMap((group) => platformLines(group.map(({ platform }) => platform).join(", "), group[0])),
  ].map(printable)
}

function platformLines(title: string, { size, config, packages, files }: PlatformDiff): string[] {
  if (config.length + packages.length + files.length === 0) return ["", `${title}: no difference`]
  const marks = { added: "+", removed: "-", changed: "~" }
  const fileLines = files.map(
    ({ path, change, from, to }) => `${marks[change]} ${signed(to - from).padStart(11)}  ${path}`,
  )
  return [
    "",
    `${title}: ${formatBytes(size.from)} to ${formatBytes(size.to)} (${signed(size.to - size.from)})`,
    ...section("Configuration", config.map(lineOf)),
    ...section("Packages", packages.map(lineOf)),
    ...section("Files", fileLines),
  ]
}

function section(title: string, lines: string[]): string[] {
  const rest = lines.length > MOST_LINES ? [`and ${lines.length - MOST_LINES} more`] : []
  return lines.length > 0
    ? [`  ${title}`, ...[...lines.slice(0, MOST_LINES), ...rest].map((line) => `    ${line}`)]
    : []
}

function lineOf({ name, from, to }: Difference): string {
  const [before, after] = [from, to].map((value) =>
    value && value.length > LONGEST_VALUE ? `${value.slice(0, LONGEST_VALUE)}…` : value,
  )
  if (before === undefined) return `+ ${name}: ${after}`
  return after === undefined ? `- ${name}: ${before}` : `~ ${name}: ${before} → ${after}`
}

const signed = (bytes: number) => `${bytes < 0 ? "-" : "+"}${formatBytes(Math.abs(bytes))}`
