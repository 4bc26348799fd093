// Looks into a compiled program for what the compiler and the linker pass over in silence.
import { readFile } from "node:fs/promises"
import type { File } from "@dagger.io/dagger"
import type { Target } from "../../model/platforms.js"
import { withLocalCopy } from "../../model/source/local-copy.js"
import { fill } from "../../model/stamp.js"
import { warn } from "../../model/warnings.js"
import { mayHoldStubs, stubIn } from "./cgo-stubs.js"
import { compareGoVersions } from "./mod-file.js"
import type { GoProgram } from "./program.js"
import type { Assignment } from "./symbols.js"
import { wantedVersion } from "./toolchain.js"

const BUILD_INFO = Buffer.from("\xff Go buildinf:", "latin1")
const BUILD_INFO_HEADER = 32

/** Reading a binary costs time and memory, and one platform's shows what all of them would. */
const seen = new WeakSet<GoProgram>()

/** Returns the binary, after any warnings about it. */
export async function inspected(program: GoProgram, target: Target, binary: File): Promise<File> {
  const { expected, layout, stamp } = program
  const looksForStubs = mayHoldStubs(program) && layout.requires.length > 0
  if (seen.has(program) || !(expected.length > 0 || looksForStubs || layout.preferred)) return binary
  seen.add(program)
  const built = await binary.sync()
  const bytes = await withLocalCopy(built, (path) => readFile(path))

  const filled = expected.map(({ symbol, value }) => ({ symbol, value: fill(value, stamp, target) }))
  for (const symbols of unlinkedSymbols(bytes, filled)) {
    warn(
      `${symbols.join(" or ")} is stamped but is not in the binary: the program has no such variable, or never reads it. ` +
        "Set `go.ldflags` to the symbols that it uses.",
    )
  }
  const stub = looksForStubs && stubIn(bytes)
  if (stub) warn(stub)
  const used = layout.preferred && goVersionOf(bytes)
  if (used && compareGoVersions(used, wantedVersion(program)) < 0) {
    warn(
      `${layout.preferred?.origin} asks for Go ${wantedVersion(program)}, but the toolchain has Go ${used}. ` +
        "Set `toolchain` to a later image, or GOTOOLCHAIN in `go.env` to auto (Go fetches it) or local (this one will do).",
    )
  }
  return built
}

/**
 * A stripped binary has no names of variables, but the linker writes one copy of a value, with a zero after it, for
 * each variable that it sets. Symbols that share a value cannot be told apart, so they are returned together.
 */
export function unlinkedSymbols(binary: Buffer, assignments: Assignment[]): string[][] {
  return [...new Set(assignments.map(({ value }) => value))].filter(Boolean).flatMap((value) => {
    const symbols = assignments.filter((assignment) => assignment.value === value).map(({ symbol }) => symbol)
    let at = -1
    const allFound = symbols.every(() => {
      at = binary.indexOf(`${value}\0`, at + 1)
      return at >= 0
    })
    return allFound ? [] : [symbols]
  })
}

function goVersionOf(binary: Buffer): string | undefined {
  for (let at = binary.indexOf(BUILD_INFO); at >= 0; at = binary.indexOf(BUILD_INFO, at + 1)) {
    // One byte holds the length of the version that follows it.
    const start = at + BUILD_INFO_HEADER + 1
    const version = /^go(\d[\w.]*)/.exec(binary.toString("latin1", start, start + (binary[start - 1] ?? 0)))?.[1]
    if (version) return version
  }
  return undefined
}
