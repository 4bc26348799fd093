// Reads a Makefile's variables and recipes. Make is never run.
import { LIMITS } from "../../model/limits.js"
import { LONGEST_VALUE, type TextOf } from "./shell.js"
import { outputOf, settledVariable, UNKNOWN, unsetVariable, withoutV } from "./values.js"

export interface Makefile {
  /** Each variable's value. */
  variables: Map<string, string>
  /** As the shell gets them. */
  recipes: { target: string; script: string }[]
}

interface Scope {
  definitions: Map<string, string>
  values: Map<string, string>
  textOf: TextOf
}

const ASSIGNMENT = /^\s*(?:(?:export|override)\s+)*([\w.-]+)\s*([:?+!]|::)?=\s*(.*)/
const DEEPEST_NESTING = 40

export function readMakefile(text: string, textOf: TextOf, isCautious = false): Makefile {
  const definitions = new Map([
    ["CURDIR", "."],
    ["PWD", "."],
    ["MAKE", "make"],
  ])
  const recipes: Makefile["recipes"] = []
  let inElse = false
  let conditions = 0
  for (const line of linesOf(text, textOf)) {
    const [, name, operator, value = ""] = ASSIGNMENT.exec(line.replace(/\s*(?<!\\)#.*/, "")) ?? []
    const recipe = recipes.at(-1)
    if (/^ *ifn?(eq|def)\b/.test(line)) conditions++
    if (/^ *endif\b/.test(line)) conditions--
    if (/^\s*(else|endif)\b/.test(line) && !line.startsWith("\t")) inElse = line.includes("else")
    else if (line.startsWith("\t") && recipe?.target) recipe.script += `${line.replace(/^[\s@+-]+/, "")}\n`
    else if (name) {
      const earlier = definitions.get(name)
      // Flags that are set under a condition still show which variables the program has stamped.
      const isOpen =
        conditions > 0 && operator !== "?" && earlier !== value && !/-X|-tags|^go$/.test(`${earlier} ${value}`)
      if (isCautious && isOpen && operator !== "+" && (earlier !== undefined || name === "CGO_ENABLED"))
        definitions.set(name, UNKNOWN)
      else define(definitions, name, inElse && operator !== "+" ? "?" : operator, value)
      recipes.push({ target: "", script: "" })
    } else if (/^[^\s#][^=]*:/.test(line)) recipes.push({ target: line.split(":")[0]?.trim() ?? "", script: "" })
  }
  const scope = { definitions, values: new Map(), textOf }
  return {
    variables: new Map([...definitions.keys()].map((name) => [name, lookUp(name, scope, 0)])),
    recipes: recipes
      .filter(({ script }) => script)
      .map(({ target, script }) => {
        const name = expand(target, scope, 0)
        return {
          target: name,
          script: expand(
            script.replaceAll("$@", () => name),
            scope,
            0,
          ),
        }
      }),
  }
}

/** With continued lines joined, and with the lines of each included file in its first place. */
function linesOf(text: string, textOf?: TextOf): string[] {
  const seen = new Set<string | undefined>()
  const once = (included?: string) => (seen.has(included) || !seen.add(included) ? "" : (included ?? ""))
  return text
    .replace(/\\\n\s*/g, " ")
    .split("\n")
    .flatMap((line) => {
      const included = /^-?include\s+(.*)/.exec(line)?.[1]?.split(/\s+/)
      return included ? included.flatMap((path) => linesOf(once(textOf?.(path)))) : [line]
    })
}

function define(definitions: Scope["definitions"], name: string, operator: string | undefined, value: string): void {
  const earlier = definitions.get(name)
  if (operator === "?" && earlier !== undefined) return
  const own = value.replaceAll(`$(${name})`, () => earlier ?? "").replaceAll(`\${${name}}`, () => earlier ?? "")
  const whole = operator === "+" ? `${earlier ?? ""} ${own}` : operator === "!" ? `$(shell ${own})` : own
  definitions.set(name, whole.length > LONGEST_VALUE ? UNKNOWN : whole.trim())
}

function lookUp(name: string, scope: Scope, depth: number): string {
  const known = scope.values.get(name)
  if (known !== undefined) return known
  const definition = scope.definitions.get(name)
  if (definition === undefined) return fromOutside(name, scope, depth)
  // A variable that refers to itself finds this.
  scope.values.set(name, UNKNOWN)
  const value = settledVariable(name, expand(definition, scope, depth + 1))
  scope.values.set(name, value.length > LONGEST_VALUE ? UNKNOWN : value)
  return scope.values.get(name) ?? UNKNOWN
}

/** A version that CI gives is spelt as the Makefile's own is. */
function fromOutside(name: string, scope: Scope, depth: number): string {
  if (/^GO(CMD|_?BIN)?$/.test(name)) return "go"
  const isVersion = /_VERSION$/.test(name) && unsetVariable(name) === "{version}" && scope.definitions.has("VERSION")
  return isVersion ? lookUp("VERSION", scope, depth + 1) : unsetVariable(name)
}

function expand(text: string, scope: Scope, depth: number): string {
  if (depth > DEEPEST_NESTING) return UNKNOWN
  let result = ""
  let at = 0
  for (let dollar = text.indexOf("$"); dollar >= 0; dollar = text.indexOf("$", at)) {
    const next = text[dollar + 1]
    const end = next === "(" || next === "{" ? closingOf(text, dollar + 1) : dollar + 1
    const inner = end > dollar + 1 ? expand(text.slice(dollar + 2, end), scope, depth + 1) : undefined
    result += text.slice(at, dollar) + (inner ? evaluate(inner, scope, depth) : next === "$" ? "$" : UNKNOWN)
    if (result.length > LIMITS.expandedLength) return UNKNOWN
    at = end + 1
  }
  return result + text.slice(at)
}

function closingOf(text: string, opening: number): number {
  const closing = text[opening] === "(" ? ")" : "}"
  let open = 0
  for (let at = opening; at < text.length; at++) {
    if (text[at] === text[opening]) open++
    else if (text[at] === closing && --open === 0) return at
  }
  return text.length
}

/** A variable, or one of the few functions that versions and flags pass through. */
function evaluate(reference: string, scope: Scope, depth: number): string {
  const [, call, given = ""] = /^([a-z-]+)\s+(.*)/s.exec(reference) ?? []
  if (call === "shell") return /\b(which|command -v) go\b/.test(given) ? "go" : outputOf(given, scope.textOf)
  if (call === "strip") return given.trim()
  if (call === "or")
    return (
      given
        .split(",")
        .find((value) => value.trim() && value !== UNKNOWN)
        ?.trim() ?? UNKNOWN
    )
  if (call) return /^(v%,%|v,),/.test(given) ? withoutV(given.replace(/^.*?,.*?,/, "")) : UNKNOWN
  const [name = "", substitution] = reference.split(":")
  const value = lookUp(name, scope, depth)
  return substitution === undefined ? value : substitution === "v%=%" ? withoutV(value) : UNKNOWN
}
