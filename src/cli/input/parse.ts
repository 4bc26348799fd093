// Reads the command line into a chain of commands, and gives each flag to one of them.

import { parseArgs } from "node:util"
import { InputError, kebab, quoted, suggest } from "../../../dagger/entry.js"
import {
  allFlags,
  type Command,
  commandsAfter,
  commandsOn,
  type Flag,
  GLOBAL_FLAGS,
  isForProject,
  PROJECT_FLAGS,
} from "../grammar.js"
import { isGitUrl } from "./git-source.js"
import { parseValue, type Value } from "./values.js"

export type Values = Record<string, Value | undefined>

export interface Step {
  command: Command
  values: Values
}

export interface Request {
  general: Values
  /** The constructor's arguments. */
  project: Values
  steps: Step[]
  /** Where each value that was not typed came from. */
  origins: Record<string, string>
  /** The .env that was read. */
  envFile?: string
  /** For `run`. */
  program: string[]
}

interface GivenFlag {
  name: string
  text?: string
  /** How many commands stand before it. */
  position: number
}

export function parseRequest(args: string[]): Request {
  const { steps, flags, program } = readWords(args)
  const request: Request = { general: {}, project: {}, steps, origins: {}, program }
  const forProject = isForProject(steps.map(({ command }) => command))
  const asksAbout = flags.filter(({ name }) => name === "help" || name === "version")

  for (const { name, text, position } of asksAbout.length > 0 ? asksAbout : flags) {
    const nearestFirst = [...steps.slice(0, position).reverse(), ...steps.slice(position)]
    const choices = [
      ...nearestFirst.flatMap(({ command, values }) => command.parameters.map((flag) => ({ flag, values }))),
      ...(forProject ? PROJECT_FLAGS : []).map((flag) => ({ flag, values: request.project })),
      ...GLOBAL_FLAGS.map((flag) => ({ flag, values: request.general })),
    ]
    const { flag, values } = choices.find(({ flag }) => kebab(flag.name) === name) ?? {}
    if (!flag || !values) {
      throw unknownFlag(
        name,
        steps,
        choices.map(({ flag }) => flag),
      )
    }
    if (text === undefined && flag.type !== "Boolean") {
      throw new InputError(`--${name} needs a value. Write --${name}=VALUE.`)
    }
    const value = parseValue(flag, text ?? "true", `--${name}`)
    values[flag.name] = repeated(flag, values[flag.name], value)
  }
  return request
}

/** Lists add up. So does --project, whose argument is one text. Of any other flag, the last counts. */
function repeated({ name }: Flag, earlier: Value | undefined, value: Value): Value {
  if (Array.isArray(earlier) && Array.isArray(value)) return [...earlier, ...value]
  return name === "project" && earlier && value ? `${earlier},${value}` : value
}

function readWords(args: string[]) {
  const known = [...GLOBAL_FLAGS, ...PROJECT_FLAGS, ...allFlags()]
  const types = known.map(({ name, type }) => [kebab(name), { type: type === "Boolean" ? "boolean" : "string" }])
  const options = {
    ...Object.fromEntries(types),
    help: { type: "boolean", short: "h" },
    verbose: { type: "boolean", short: "v" },
  }
  const steps: Step[] = []
  const flags: GivenFlag[] = []
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    const last = steps.at(-1)?.command
    if (token.kind === "option") {
      // In `--image --dry-run`, the value was forgotten.
      const text = !token.inlineValue && token.value?.startsWith("--") ? undefined : token.value
      flags.push({ name: token.name, text, position: steps.length })
      // What follows a misspelt flag may be its value, and a secret.
      if (!Object.hasOwn(options, token.name) || text !== token.value) break
    } else if (last?.name === "run") {
      return { steps, flags, program: args.slice(token.index + (token.kind === "positional" ? 0 : 1)) }
    } else if (token.kind === "positional") {
      if (!last && token.value === "help") flags.push({ name: "help", position: 0 })
      else steps.push({ command: findCommand(token.value, steps), values: {} })
    }
  }
  return { steps, flags, program: [] }
}

const ELSEWHERE = "Use the library, or `dagger call`."
const isPrintable = ({ returns }: Command) => /^(String|Images|Release)$/.test(returns.type)
const chainOf = (steps: Step[]) => steps.map(({ command }) => kebab(command.name)).join(" ")

function findCommand(word: string, steps: Step[]): Command {
  const after = steps.at(-1)?.command
  const commands = after ? commandsAfter(after) : commandsOn("Omniarch")
  const command = commands.find(({ name }) => kebab(name) === word)
  if (command) return command
  const names = commands.map(({ name }) => kebab(name))
  if (!after) throw new InputError(`Unknown command ${quoted(word)}. ${suggest(word, names)}`)
  const remedy = /^(true|false)$/.test(word)
    ? `Join it to its flag, as in --flag=${word}.`
    : names.length > 0
      ? suggest(word, names)
      : isPrintable(after)
        ? `Values go in flags, such as --source=DIR. See \`omniarch ${chainOf(steps)} --help\`.`
        : ELSEWHERE
  throw new InputError(`${quoted(word)} cannot follow \`${after.name}\`. ${remedy}`)
}

function unknownFlag(name: string, steps: Step[], accepted: Flag[]): InputError {
  const chain = `omniarch ${chainOf(steps)}`.trim()
  const owners = commandsOn("Omniarch").filter(({ parameters }) => parameters.some((flag) => kebab(flag.name) === name))
  const typed = `${name.length > 1 ? "--" : "-"}${name}`
  const names = accepted.map((flag) => `--${kebab(flag.name)}`)
  const hint =
    owners.length > 0
      ? `It is for ${owners.map((command) => `\`${command.name}\``).join(", ")}. `
      : suggest(typed, names).replace(/Use one of.*/, "")
  return new InputError(`\`${chain}\` has no flag ${quoted(typed)}. ${hint}See \`${chain} --help\`.`)
}

/** Checked last, because .env may give the value. */
export function requireComplete({ steps, project }: Request): void {
  const last = steps.at(-1)?.command
  if (last?.name === "init") {
    if (isGitUrl(String(project.source))) throw new InputError("`init` writes into --source. Give a folder, not a URL.")
  } else if (last && !isPrintable(last) && last.name !== "sbom") {
    const remedy = commandsAfter(last).length > 0 ? "Add `export --path=PATH`." : ELSEWHERE
    throw new InputError(`\`${last.name}\` gives a ${last.returns.type}, which cannot be printed. ${remedy}`)
  }
  for (const { command, values } of steps) {
    const missing = command.parameters.find(({ name, optional }) => !optional && !String(values[name] ?? ""))
    if (missing) throw new InputError(`\`${command.name}\` needs --${kebab(missing.name)}: ${missing.description}`)
  }
}

/** The value of a flag that only one command of a chain can have. */
export function flagValue({ steps }: Request, name: string): string | undefined {
  const value = steps.findLast(({ values }) => values[name])?.values[name]
  return value === undefined ? undefined : String(value)
}
