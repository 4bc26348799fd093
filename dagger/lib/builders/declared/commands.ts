// The commands that a project's files would run, whichever tool runs them.
import { jsonForm, parseInstructions, words } from "../dockerfile/parse.js"
import { assignments } from "../dockerfile/stages.js"
import { type Declarations, type DeclaringFile, textEntries, textsOf, treeOf, yamlOf } from "./files.js"
import { readMakefile } from "./makefile.js"
import { expandText, type ShellCommand, shellCommands, type TextOf } from "./shell.js"
import { fromTemplate, outputOf, settledVariable, unsetVariable } from "./values.js"
import { workflowJobs } from "./workflows.js"

export interface Script {
  commands: ShellCommand[]
  /** Values that may reach a command in a way that we cannot follow. */
  values: string[]
}

/** Targets whose flags are not those of a release. */
const NO_RELEASE =
  /(^|[^a-z])(test\w*|debug|dev|race|cover\w*|e2e|bench\w*|run|lint|tools|examples?|darwin|windows|wasm)([^a-z]|$)/i

export function scriptOf(file: DeclaringFile, { textOf, isCautious }: Declarations, repository?: string): Script {
  if (file.kind === "makefile") {
    const { variables, recipes } = readMakefile(file.text, textOf, isCautious)
    const commands = recipes
      .filter(({ target }) => !NO_RELEASE.test(target))
      .flatMap(({ script }) => shellCommands(script, new Map(variables), textOf))
    return { commands, values: [...variables.values()] }
  }
  if (file.kind === "dockerfile") return { commands: dockerfileCommands(file.text, textOf), values: [] }
  if (file.kind === "workflow") {
    const steps = workflowJobs(file, textOf, repository).flat()
    return {
      commands: steps.flatMap(({ commands }) => commands),
      values: steps.flatMap(({ inputs }) => inputs.ldflags ?? []),
    }
  }
  const variables = new Map<string, string>()
  const script = file.kind === "script" ? file.text : tasksAsScript(file, variables, textOf)
  return { commands: shellCommands(script, variables, textOf), values: [...variables.values(), script] }
}

/** A Taskfile, a justfile or a GitLab pipeline: its variables, and then every line as if it were a command. */
function tasksAsScript(file: DeclaringFile, variables: Map<string, string>, textOf: TextOf): string {
  const document = /\.ya?ml$/.test(file.path) ? yamlOf(file) : {}
  const fields: Record<string, string> = {}
  const fill = (text: string) => fromTemplate(text, fields)
  const defined = [
    ...Object.entries(treeOf(document.vars)).map(([name, value]) => [
      `.${name}`,
      textsOf(value)[0] ?? `\`${treeOf(value).sh}\``,
    ]),
    ...[...file.text.matchAll(/^(?:export )?([\w-]+)\s*:=\s*["']?(.*?)["']?$/gm)].map(([, name, value]) => [
      name,
      value,
    ]),
  ]
  for (const [name = "", value = ""] of defined) {
    fields[name] = settledVariable(name, value.startsWith("`") ? outputOf(value.slice(1, -1), textOf) : fill(value))
  }
  for (const [name, value] of [document.env, document.variables].flatMap(textEntries)) variables.set(name, fill(value))
  return fill(Object.keys(document).length > 0 ? leavesOf(document).join("\n") : file.text)
}

function leavesOf(value: unknown, depth = 0): string[] {
  if (typeof value === "string") return [value]
  return value && depth < 8 ? Object.values(value).flatMap((inner) => leavesOf(inner, depth + 1)) : []
}

/** The commands of every RUN, with the ARG and ENV values that its stage has by then. */
export function dockerfileCommands(text: string, textOf: TextOf): (ShellCommand & { line: number })[] {
  const globals = new Map<string, string>()
  const stages = new Map<string | undefined, Map<string, string>>()
  let variables = globals
  return parseInstructions(text).flatMap((instruction) => {
    const { keyword, text, line } = instruction
    if (keyword === "FROM") {
      const [base, , name] = words(text.toLowerCase())
      variables = new Map(stages.get(base))
      stages.set(name, variables)
    }
    for (const [name, written] of /^(ARG|ENV)$/.test(keyword) ? assignments(instruction) : []) {
      const value = written === undefined ? globals.get(name) : expandText(written, variables, textOf)
      variables.set(name, settledVariable(name, value ?? unsetVariable(name)))
    }
    // A here-document's lines are the script.
    const script = keyword === "RUN" ? (jsonForm(text)?.join(" ") ?? text.replace(/^<<.*\n/, "")) : ""
    return shellCommands(script, new Map(variables), textOf).map((command) => ({ ...command, line }))
  })
}
