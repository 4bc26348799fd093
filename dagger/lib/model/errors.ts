import type { Report, Result } from "./report.js"

/** The caller's flags or files are wrong, as opposed to the work failing. The command exits 2. */
export class InputError extends Error {
  override name = "InputError"
}

/** The project has several programs and none was chosen. `programs` are values for --main. */
export class SeveralPrograms extends InputError {
  constructor(
    message: string,
    readonly programs: string[],
  ) {
    super(message)
  }
}

/** Nothing shows what the image should run. `starter` is a guess at the settings, for `init` to write. */
export class NoCommand extends InputError {
  constructor(
    message: string,
    readonly starter: object,
  ) {
    super(message)
  }
}

/** No builder recognises the source. */
export class NothingToBuild extends InputError {}

export type PlatformFailure = Error & { project: string; platform: string }

/** Every platform that failed. */
export class PlatformFailures extends AggregateError {
  override name = "PlatformFailures"
  declare errors: PlatformFailure[]
}

/** The message holds the whole report, because Dagger passes only an error's message on to the caller. */
export class TestsFailed extends Error {
  override name = "TestsFailed"
  /** The results that failed, each with its platform. */
  readonly failures: Result[]

  constructor(
    readonly report: Report,
    message: string,
  ) {
    super(message)
    this.failures = report.results.filter(({ status }) => status === "failed")
  }
}

export interface ExecFailure extends Error {
  cmd: string[]
  exitCode: number
  stdout: string
  stderr: string
  /** The line of the user's file that ran the command, if a builder knows it. */
  place?: string
}

/** The SDK that Dagger mounts into a module does not export ExecError, so it is known by its shape. */
export function isExecFailure(error: unknown): error is ExecFailure {
  return error instanceof Error && error.name === "ExecError" && "exitCode" in error
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** Shows a user's value in a message, with control characters made visible. */
export function quoted(value: string): string {
  return JSON.stringify(value.length > 200 ? `${value.slice(0, 200)}…` : value)
}

/** One line of a user's text for a terminal: control characters are spelt out, so that they do nothing. */
export function printable(line: string): string {
  return line.replace(/[^\P{Cc}\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`)
}

export function oneOf<const Choice extends string>(flag: string, value: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((candidate) => candidate === value.toLowerCase())
  if (choice) return choice
  throw new InputError(`Unknown ${flag} ${quoted(value)}. ${suggest(value, choices)}`)
}

/** The remedy for a misspelt name: the nearest known one, if any is near, and the whole list. */
export function suggest(value: string, known: readonly string[]): string {
  const typed = value.slice(0, 64).toLowerCase()
  const [nearest] = known
    .map((name) => ({ name, distance: editDistance(typed, name.toLowerCase()) }))
    .filter(({ name, distance }) => distance <= Math.max(2, name.length / 3))
    .sort((a, b) => a.distance - b.distance)
  return `${nearest ? `Did you mean "${nearest.name}"? ` : ""}Use one of: ${known.join(", ")}.`
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index)
  for (const letter of from) {
    const above = row
    let left = Number.POSITIVE_INFINITY
    row = above.map((cost, index) => {
      const substitution = (above[index - 1] ?? Number.POSITIVE_INFINITY) + (letter === to[index - 1] ? 0 : 1)
      left = Math.min(cost + 1, left + 1, substitution)
      return left
    })
  }
  return row.at(-1) ?? 0
}
