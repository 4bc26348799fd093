import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
  parseDocument,
  visit,
  type YAMLError,
  type YAMLMap,
} from "yaml"
import type * as z from "zod"
import { InputError, messageOf } from "../errors.js"
import { LIMITS } from "../limits.js"
import { oncePer } from "../memo.js"
import type { TextFile } from "../source/local-copy.js"

export type KeyPath = readonly PropertyKey[]

export interface YamlFile<Value> {
  value: Value
  /** `file:line` of a key, or of the nearest one above it that is written out. */
  locate(path: KeyPath): string
}

const PROBLEMS_SHOWN = 10

/** Reads a YAML file into `schema`, or throws an InputError with the file, line and key of each problem. */
export function parseYaml<Schema extends z.ZodType>(file: TextFile, schema: Schema): YamlFile<z.output<Schema>> {
  refuseDeepNesting(file)
  const lineCounter = new LineCounter()
  const at = (offset: number) => `${file.name}:${Math.max(1, lineCounter.linePos(offset).line)}`
  // The library's own search for repeated keys is quadratic.
  const options = { schema: "failsafe", merge: true, prettyErrors: false, uniqueKeys: false, lineCounter } as const
  const document = parseDocument(file.text, { ...options, logLevel: "error" })
  const [broken] = document.errors
  if (broken) {
    const line = file.text.split("\n")[lineCounter.linePos(broken.pos[0]).line - 1] ?? ""
    throw new InputError(`${at(broken.pos[0])}: not valid YAML: ${causeOf(broken, line)}`)
  }
  refuseRepeatedKeys(document, at)
  restoreNulls(document)

  return checked(expand(document, file.name), schema, (path) => at(offsetOf(document, path)))
}

/** `value` has every scalar as text. */
export function checked<Schema extends z.ZodType>(
  value: unknown,
  schema: Schema,
  locate: (path: KeyPath) => string,
): YamlFile<z.output<Schema>> {
  const result = schema.safeParse(value)
  if (result.success) return { value: result.data, locate }
  const problems = result.error.issues.slice(0, PROBLEMS_SHOWN).map((issue) => {
    const path = issue.code === "unrecognized_keys" ? [...issue.path, issue.keys[0] ?? ""] : issue.path
    return [locate(path), keyName(path), issue.message].filter(Boolean).join(": ")
  })
  throw new InputError(problems.join("\n"))
}

export function keyName(path: KeyPath): string {
  return path.map((key, index) => (typeof key === "number" ? `[${key}]` : `${index ? "." : ""}${String(key)}`)).join("")
}

/** Explains a syntax error. The parser's own message does not help with characters pasted from a web page. */
function causeOf({ code, message }: YAMLError, line: string): string {
  if (code === "MULTIPLE_DOCS") return "a second document starts here. Keep one."
  if (line.startsWith("```")) return "this is a Markdown fence. Remove it."
  if (line.includes("\u00A0")) return "this line has a no-break space. Type an ordinary one."
  return `${message}. Check the indentation and quotes here.`
}

/** Stops at the token that goes too deep, before a tree is built. */
function refuseDeepNesting({ name, text }: TextFile): void {
  const parser = new Parser()
  for (const token of new Lexer().lex(text)) {
    Array.from(parser.next(token))
    if (parser.stack.length > LIMITS.yamlDepth) {
      throw new InputError(`${name} is nested more than ${LIMITS.yamlDepth} levels deep. Flatten it.`)
    }
  }
}

function refuseRepeatedKeys(document: Document, at: (offset: number) => string): void {
  visit(document, {
    Map(_, map) {
      const seen = new Set<unknown>()
      for (const { key } of map.items) {
        if (!isScalar(key)) continue
        if (seen.has(key.value)) {
          throw new InputError(`${at(key.range?.[0] ?? 0)}: ${key.value}: this key appears twice. Keep one.`)
        }
        seen.add(key.value)
      }
    },
  })
}

/** Whoever writes `image: null` does not mean an image called null. */
function restoreNulls(document: Document): void {
  visit(document, {
    Scalar(place, scalar) {
      const isBare = (place === "value" || scalar === document.contents) && scalar.type === "PLAIN" && !scalar.tag
      if (isBare && /^(~|null|Null|NULL)$/.test(String(scalar.value))) scalar.value = null
    },
  })
}

function expand(document: Document, name: string): unknown {
  let aliases = 0
  visit(document, { Alias: () => void aliases++ })
  const tooMany = new InputError(`${name} expands more than ${LIMITS.yamlAliases} aliases. Write the values out.`)
  if (aliases > LIMITS.yamlAliases) throw tooMany
  let value: unknown
  try {
    value = document.toJS({ maxAliasCount: LIMITS.yamlAliases })
  } catch (error) {
    if (/alias count/i.test(messageOf(error))) throw tooMany
    throw new InputError(`${name}: ${messageOf(error)}. Define each anchor, as a mapping if merged, before its use.`)
  }
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value
  // As in Compose files, top-level `x-` keys are a place to keep anchors.
  return Object.fromEntries(Object.entries(value).filter(([key]) => !key.startsWith("x-")))
}

const pairsOf = oncePer(
  ({ items }: YAMLMap) => new Map(items.map((pair) => [isScalar(pair.key) && pair.key.value, pair])),
)

function offsetOf(document: Document, path: KeyPath): number {
  let node: unknown = document.contents
  let offset = 0
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document)
    const pair = isMap(node) ? pairsOf(node).get(step) : undefined
    node = pair ? pair.value : isSeq(node) && typeof step === "number" ? node.items[step] : undefined
    const written = pair?.key ?? node
    if (!isNode(written)) break
    offset = written.range?.[0] ?? offset
  }
  return offset
}
