// Fills variables into one word of a Dockerfile, as BuildKit does. BuildKit itself reports a malformed word.

import { InputError } from "../../model/errors.js"
import { LIMITS } from "../../model/limits.js"

export type Variables = ReadonlyMap<string, string>

interface Reader {
  rest: string
  variables: Variables
  escapeMark: string
  depth: number
}

/** The most steps that matching one pattern may take. */
const MOST_STEPS = 1e8

/** Also removes the word's quotes. A variable that is not set is empty. */
export function expand(word: string, variables: Variables, escapeMark = "\\"): string {
  return readUntil({ rest: word, variables, escapeMark, depth: 0 })
}

function take(reader: Reader, pattern: RegExp): string {
  const found = pattern.exec(reader.rest)?.[0] ?? ""
  reader.rest = reader.rest.slice(found.length)
  return found
}

/** In a pattern, an escaped character keeps its backslash, so that it is not read as a wildcard. */
function readUntil(reader: Reader, end?: string, isPattern = false): string {
  const inQuotes = end === '"'
  let result = ""
  if (++reader.depth > LIMITS.expansionDepth) throw tooMuch(`is nested more than ${LIMITS.expansionDepth} levels deep`)
  for (let next = take(reader, /^./s); next && next !== end; next = take(reader, /^./s)) {
    if (next === "$") result += readVariable(reader)
    else if (next === reader.escapeMark) {
      const escaped = take(reader, inQuotes ? /^["$\\`]/ : /^./s)
      result += isPattern ? `\\${escaped}` : escaped || next
    } else if (next === '"') result += readUntil(reader, '"')
    else if (next === "'" && !inQuotes) result += take(reader, /^[^']*'?/).replace(/'$/, "")
    else result += next
    if (result.length > LIMITS.expandedLength) throw tooMuch(`expands to more than ${LIMITS.expandedLength} characters`)
  }
  reader.depth--
  return result
}

function tooMuch(problem: string): InputError {
  return new InputError(`A variable in the Dockerfile ${problem}. Simplify it, or pass the value with --build-arg.`)
}

function readVariable(reader: Reader): string {
  const isBraced = take(reader, /^\{/)
  const name = take(reader, /^\w+/)
  const value = reader.variables.get(name)
  if (!isBraced) return name ? (value ?? "") : "$"

  const operator = take(reader, /^(:?[-+?]|##?|%%?|\/\/?)/)
  if (operator.startsWith("/")) {
    const pattern = wildcards(readUntil(reader, "/", true), value)
    const replacement = readUntil(reader, "}")
    if ((value?.length ?? 0) * replacement.length > MOST_STEPS) throw tooMuch("expands to too many characters")
    return (value ?? "").replace(new RegExp(pattern, operator === "//" ? "g" : ""), () => replacement)
  }
  const trims = /^[#%]/.test(operator)
  const word = readUntil(reader, "}", trims)
  if (trims) return trimmed(value ?? "", operator, word)
  const isSet = operator.startsWith(":") ? !!value : value !== undefined
  if (operator.endsWith("+")) return isSet ? word : ""
  return operator.endsWith("-") && !isSet ? word : (value ?? "")
}

/** `#` removes a prefix and `%` a suffix: the shortest that matches or, when doubled, the longest. */
function trimmed(value: string, operator: string, pattern: string): string {
  const whole = new RegExp(`^${wildcards(pattern, value)}$`)
  const lengths = Array.from({ length: value.length + 1 }, (_, length) => length)
  for (const length of operator.length === 2 ? lengths.reverse() : lengths) {
    const seam = operator.startsWith("#") ? length : value.length - length
    const [start, end] = [value.slice(0, seam), value.slice(seam)]
    if (operator.startsWith("#") ? whole.test(start) : whole.test(end)) return operator.startsWith("#") ? end : start
  }
  return value
}

function wildcards(pattern: string, value = ""): string {
  // Each star tries every length of the value.
  if (value.length ** pattern.split(/\*+/).length > MOST_STEPS) throw tooMuch("has too many wildcards for its length")
  return pattern
    .replace(/(?<!\\)\*+/g, "*")
    .replace(/\\?(\W)/gs, (whole, mark) => (whole === "*" ? ".*" : whole === "?" ? "." : `\\${mark}`))
}
