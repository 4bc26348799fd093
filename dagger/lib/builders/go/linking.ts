// Chooses the linker's flags, and warns where the version would not reach the program.
import { note } from "../../model/progress.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import type { Stamp } from "../../model/stamp.js"
import { warn } from "../../model/warnings.js"
import type { GoBuild } from "../declared/go-builds.js"
import { asFlag, defaultLdflags, isGiven, USUAL_SYMBOLS } from "./ldflags.js"
import type { MainPackage } from "./main-package.js"
import {
  type Assignment,
  assignmentsIn,
  declaredFlags,
  holdsVersion,
  isStamped,
  likelyVersionSymbol,
  missingSymbols,
} from "./symbols.js"

export interface Linking {
  /** The linker's flags, with their placeholders still in them. */
  ldflags: string[]
  /** What another of the project's files says to stamp. */
  declared?: { value: string; origin: string }
  /** What the binary must hold, as far as the source could not show that it will not. */
  expected: Assignment[]
}

export async function chooseLinking(
  files: SourceFiles,
  main: MainPackage,
  given: string[] | undefined,
  builds: Iterable<GoBuild>,
  stamp: Stamp,
): Promise<Linking> {
  if (given) {
    const assignments = assignmentsIn(given.join(" "))
    const missing = await missingSymbols(files, main, assignments)
    for (const { symbol } of missing)
      warn(`${notAVariable("`go.ldflags`", symbol, main)} Correct it there, or remove it.`)
    return { ldflags: given, expected: assignments.filter((assignment) => !missing.includes(assignment)) }
  }

  const { build, assignments = [], missing = [] } = (await declaredFlags(files, main, builds)) ?? {}
  for (const { symbol } of missing) {
    warn(`${notAVariable(build?.origin ?? "", symbol, main)} Correct it there, or set \`go.ldflags\`.`)
  }
  const stamped = assignments.filter(isStamped)
  if (build && stamped.length > 0 && /^(makefile|included|script|tasks)$/.test(build.kind)) {
    const line = JSON.stringify(defaultLdflags({ version: "", revision: "", date: 0 }, stamped))
    note(
      `The linker's flags are read from ${build.origin}, which is never run. To settle them, add to omniarch.yaml: go: { ldflags: ${line} }`,
    )
  }
  if (stamp.version && !stamped.some(holdsVersion)) await warnOfUnstampedVersion(files, main)
  return {
    ldflags: defaultLdflags(stamp, stamped),
    declared: build && stamped.length > 0 ? { value: stamped.map(asFlag).join(" "), origin: build.origin } : undefined,
    expected: stamped.filter(
      (assignment) => isGiven(assignment, stamp) && (!build?.implied || holdsVersion(assignment)),
    ),
  }
}

function notAVariable(origin: string, symbol: string, { relative }: MainPackage): string {
  return `${origin} stamps ${symbol}, but the program in ${relative} has no such variable, so it is not in the binary.`
}

/** A program with no variable for its version needs no warning. */
async function warnOfUnstampedVersion(files: SourceFiles, main: MainPackage): Promise<void> {
  if ((await missingSymbols(files, main, USUAL_SYMBOLS.filter(holdsVersion))).length === 0) return
  const symbol = await likelyVersionSymbol(files, main)
  if (!symbol) return
  warn(
    `The version does not reach the program: main.version is not in the binary, and nothing stamps ${symbol}. ` +
      `Set \`go.ldflags\` to ["-s -w", "-X ${symbol}={version}"], or to ["-s -w"] to stamp nothing.`,
  )
}
