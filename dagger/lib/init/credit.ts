// Keeps the comments in the settings file honest: a file is named as a value's source only if it holds that value.
import type { Declarations } from "../builders/declared/files.js"
import type { Entry } from "./adopt/adoption.js"

/** Their commands are read and never run. */
const SCRIPTS = /^(makefile|included|script|tasks)$/

export function honestlyCredited(one: Entry, { files }: Declarations): Entry {
  const { from = "", value, key } = one
  const file = files.find(({ path }) => from === path || from.startsWith(`${path}: `) || from.startsWith(`${path}; `))
  if (!file) return one
  if (SCRIPTS.test(file.kind)) return { ...one, from: `a guess, from ${from}` }
  // Such a value is our word for what the file shows.
  if (/^(tagV|before)$/.test(key[0] ?? "")) return one
  const words =
    JSON.stringify(value)
      .replace(/\{\w+\}|docker\.io\/(library\/)?|linux\/|\b(true|false)\b/g, " ")
      .match(/[\w-]{3,}/g) ?? []
  const text = file.text.toLowerCase()
  const isHeld =
    words.every((word) => text.includes(word.toLowerCase())) && (key.at(-1) !== "cgo" || text.includes("cgo_enabled"))
  return isHeld || (typeof value === "object" && !Array.isArray(value))
    ? one
    : { ...one, from: from === file.path ? `worked out, not written in ${from}` : from }
}
