// Fills in, from the nearest .env, the arguments that no flag gave.

import { readFileSync, statSync } from "node:fs"
import { dirname, join, relative } from "node:path"
import { decodeText, InputError, kebab, LIMITS, messageOf, suggest } from "../../../dagger/entry.js"
import { commandsOn, type Flag, PROJECT_FLAGS } from "../grammar.js"
import { type Assignment, parseDotenv } from "./dotenv.js"
import type { Request, Values } from "./parse.js"
import { parseList, parseValue, type Value } from "./values.js"

const variableName = (...words: string[]) =>
  ["omniarch", ...words].map(kebab).join("_").replaceAll("-", "_").toUpperCase()
/** Letter case and underscores make no difference. */
const folded = (name: string) => name.replace(/[_-]/g, "").toLowerCase()

/** Returns a warning for each of our variables that means nothing. */
export function applyDefaults(request: Request, folder: string): string[] {
  request.envFile = findUp(folder)
  if (!request.envFile) return []
  const ours = readAssignments(request.envFile, relative(folder, request.envFile))
  const byName = new Map(ours.map((assignment) => [folded(assignment.name), assignment]))

  const warnings: string[] = []
  const fill = (flags: Flag[], values: Values, prefixes: string[][]) => {
    for (const flag of flags.filter(({ name }) => values[name] === undefined)) {
      const found = prefixes.map((prefix) => byName.get(folded(variableName(...prefix, flag.name)))).find(Boolean)
      if (found && !found.value()) onEmpty(flag, found, warnings)
      if (!found?.value()) continue
      values[flag.name] = defaultFor(flag, found)
      request.origins[flag.name] = `${found.place} ${found.name}`
    }
  }
  fill(PROJECT_FLAGS, request.project, [[]])
  for (const { command, values } of request.steps) {
    fill(command.parameters, values, [[command.name]])
    // A plan is of the publish that would follow it.
    const planned = command.name === "plan" ? command.parameters.filter(({ name }) => name !== "format") : []
    fill(planned, values, [["publish"]])
  }

  const known = [
    ...PROJECT_FLAGS.map(({ name }) => variableName(name)),
    ...[...commandsOn("Omniarch"), ...commandsOn("Images")].flatMap(({ name, parameters }) =>
      parameters.map((flag) => variableName(name, flag.name)),
    ),
  ]
  const ignored = ours
    .filter(({ name }) => !known.some((candidate) => folded(candidate) === folded(name)))
    .map(({ name, place }) =>
      `${place}: ${name} is ignored, since it names no argument. ${hintFor(name, known)}`.trim(),
    )
  return [...warnings, ...ignored, ...overruledEnvironment(request)]
}

/** An empty value usually means "not given". But a CI variable that is empty by mistake must not switch a check off. */
function onEmpty(flag: Flag, { name, place }: Assignment, warnings: string[]): void {
  if (/^(key|identity|identityPattern|issuer|trustedRoot|requireTests)$/.test(flag.name)) {
    throw new InputError(
      `${place}: ${name} is empty, so the image would not be verified. Give it a value, or remove the line.`,
    )
  }
  if (/^(signKey|identityToken)$/.test(flag.name))
    warnings.push(`${place}: ${name} is empty, so nothing is signed with it.`)
}

/** The order is as documented, but a run that is meant for staging could reach production. */
function overruledEnvironment({ project, origins }: Request): string[] {
  if (!project.environment || origins.environment || !origins.image) return []
  return [`${origins.image} wins over any image of --environment=${project.environment}. Remove it, or give --image.`]
}

function hintFor(name: string, known: string[]): string {
  if (/^OMNIARCH_(CACHE_|REGISTRY_\w+_SECONDS)/i.test(name)) return "Set it in the environment."
  const forPublish = known.find((candidate) => folded(candidate) === folded(name.replace("_", "_publish_")))
  return forPublish ? `Did you mean "${forPublish}"?` : suggest(name, known).replace(/Use one of.*/, "")
}

/** As in Dagger, the search ends at the first .env, even if that is a folder (a Python environment, usually). */
function findUp(folder: string): string | undefined {
  const path = join(folder, ".env")
  const found = reading(() => statSync(path, { throwIfNoEntry: false }))
  if (found) return found.isFile() ? path : undefined
  return folder === dirname(folder) ? undefined : findUp(dirname(folder))
}

function reading<Result>(read: () => Result): Result {
  try {
    return read()
  } catch (error) {
    throw new InputError(`${messageOf(error)}. Make it readable, or put an empty .env in this folder.`)
  }
}

function readAssignments(path: string, shown: string): Assignment[] {
  if (statSync(path).size > LIMITS.settingsFileBytes) {
    throw new InputError(`${shown} is over the limit of ${LIMITS.settingsFileBytes} bytes. Check what it holds.`)
  }
  const bytes = reading(() => readFileSync(path))
  // A file that is only for other programs may be in any encoding.
  if (!/omniarch_/i.test(bytes.toString("latin1").replaceAll("\0", ""))) return []
  return parseDotenv(decodeText(bytes, shown), shown, process.env).filter(({ name }) => /^omniarch_/i.test(name))
}

function defaultFor(flag: Flag, { name, place, value }: Assignment): Value {
  const where = `${place}: ${name}`
  const text = value()
  if (!flag.list) return parseValue(flag, text, where)
  const items = /^\[.*\]$/.test(text) ? jsonItems(text, where) : text.split(",").map((item) => item.trim())
  return parseList(flag, items.filter(Boolean), where)
}

function jsonItems(text: string, where: string): string[] {
  try {
    const items: unknown[] = JSON.parse(text)
    if (items.every((item) => typeof item === "string" || Number.isInteger(item))) return items.map(String)
  } catch {
    // The parser's own message would repeat the value.
  }
  throw new InputError(`${where} is not a JSON array of strings. Write ["a","b"], or a,b.`)
}
