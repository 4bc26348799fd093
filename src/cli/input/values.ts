// Turns a flag's text into a checked value. Nothing here needs an engine.

import { accessSync, constants, statSync } from "node:fs"
import { homedir } from "node:os"
import { InputError, messageOf, quoted } from "../../../dagger/entry.js"
import { serviceAddress } from "../../library/service-address.js"
import type { Flag } from "../grammar.js"
import { isGitUrl } from "./git-source.js"

/** Objects stay text until there is an engine. */
export type Value = string | number | boolean | string[]

/** `where` is how messages call the value: the flag, or the line in .env. */
export function parseValue(flag: Flag, text: string, where: string): Value {
  if (flag.list) return parseList(flag, splitList(text, where), where)
  if (flag.type === "Boolean") {
    if (/^(1|t|true|0|f|false)$/i.test(text)) return /^[1t]/i.test(text)
    throw new InputError(`${where} is ${quoted(text)}. Give true or false.`)
  }
  if (flag.type === "Integer") {
    if (/^[+-]?\d+$/.test(text)) return Number(text)
    throw new InputError(`${where} is ${quoted(text)}. Give a whole number.`)
  }
  return parseItem(flag, text, where)
}

export function parseList(flag: Flag, items: string[], where: string): string[] {
  return items.map((item) => parseItem(flag, item, where))
}

/** One CSV record, as Dagger reads a list flag: `a,"B=1,2"` is two items. */
function splitList(text: string, where: string): string[] {
  const items = [...`,${text}`.matchAll(/,(?:"((?:[^"]|"")*)"|([^,"][^,]*)?)(?=,|$)/gy)]
  if (items.map(([matched]) => matched).join("") !== `,${text}`) {
    throw new InputError(`${where} has a quote that does not end its item. Quote whole items, as in a,"b,c".`)
  }
  return items.map(([, inQuotes, bare]) => inQuotes?.replaceAll('""', '"') ?? bare ?? "").filter(Boolean)
}

function parseItem({ name, type, own }: Flag, text: string, where: string): string {
  if (type === "String") return text
  if (type === "Secret") return parseSecret(text, where)
  if (text === "") throw new InputError(`${where} is empty. Give a value, or leave it out.`)
  if (type === "Service") serviceAddress(text, where)
  if (type !== "Directory" && type !== "File") return text
  if (name === "source" && isGitUrl(text)) return text
  // The command's own paths are ones that it writes.
  return checkPath(text, type, where, own ? "write" : "read")
}

function checkPath(text: string, type: "Directory" | "File", where: string, use: "read" | "write"): string {
  // A shell leaves the tilde in --flag=~/path alone.
  const path = text.replace(/^~(?=\/|$)/, homedir)
  const kind = type === "File" ? "file" : "folder"
  let problem: string | undefined
  try {
    const found = statSync(path, { throwIfNoEntry: false })
    if (!found) problem = use === "read" ? "does not exist" : undefined
    else if (found.isDirectory() !== (type === "Directory")) problem = `is not a ${kind}`
    else accessSync(path, use === "read" ? constants.R_OK : constants.W_OK)
  } catch (error) {
    problem = `cannot be used (${messageOf(error).split(",")[0]})`
  }
  if (problem) throw new InputError(`${where}: ${quoted(text)} ${problem}. Give the path of a ${kind} to ${use}.`)
  return path
}

/** A refusal never repeats text that may be the secret itself. */
function parseSecret(text: string, where: string): string {
  const [, scheme, rest = ""] = /^(env|file|cmd):\/\/(.+)$/s.exec(text) ?? []
  if (!scheme) {
    throw new InputError(
      `${where} takes the place of a secret, never the secret itself. Use env://VARIABLE, file://PATH or cmd://COMMAND.`,
    )
  }
  if (scheme === "file") return `file://${checkPath(rest, "File", where, "read")}`
  if (scheme === "env" && process.env[rest] === undefined) {
    // `env://$TOKEN` puts the secret where the name belongs.
    const name = /^[A-Z_][A-Z\d_]{0,39}$/.test(rest) ? `the variable ${rest}` : "that variable"
    throw new InputError(`${where}: ${name} is not set. Export it, and write its name with no $ after env://.`)
  }
  return text
}
