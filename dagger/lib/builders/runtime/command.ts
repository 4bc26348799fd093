// Turns a start command into the image's arguments, so that no shell stands between the program and a stop signal.

import { quote, split } from "shlex"
import { InputError, quoted } from "../../model/errors.js"

export interface Start {
  args: string[]
  env: Record<string, string>
  /** The file and key, or the setting, that gave it. */
  origin: string
  /** Set if it is known to be a web server's. */
  server?: { port?: number }
  /** For a list that only a shell can fill variables into: the list as it was written. */
  written?: string[]
  /** Whether it cannot do without the variable PORT. */
  needsPort?: boolean
}

export const USUAL_PORT = 8080

const ASSIGNMENT = /^([A-Za-z_]\w*)=(.*)$/s
/** A quoted string, an escaped character, a separator of commands, or any one character. */
const PIECE = /'[^']*'|"(?:\\.|[^"\\])*"|\\.|&&|\|\||./gs
const LEADING_ASSIGNMENTS = /^\s*(?:[A-Za-z_]\w*=(?:'[^']*'|"[^"]*"|[^\s'"])*\s+)*/

/** A plain line such as `PORT=80 node app.js` becomes variables and arguments. Any other runs in sh. */
export function parseStart(line: string | string[], origin: string): Start {
  if (typeof line !== "string") return fromList(line, origin)
  const pieces = line.trim().match(PIECE) ?? []
  const isSpecial = (piece: string) => /^[$`&|;<>()*?~#\n]|^".*[$`]/s.test(piece)
  if (pieces.some(isSpecial)) return { args: ["sh", "-c", withExec(pieces), "sh"], env: {}, origin }
  const words = wordsOf(line, origin)
  const env: Record<string, string> = {}
  for (;;) {
    const [, name, value = ""] = ASSIGNMENT.exec(words[0] ?? "") ?? []
    if (name) env[name] = value
    else if (words[0] !== "cross-env") break
    words.shift()
  }
  if (words.length > 0) return { args: words, env, origin }
  throw new InputError(`${origin}: ${quoted(line)} starts no program. Add one.`)
}

const VARIABLE = /(\$[A-Z_][A-Z\d_]*|\$\{[A-Z_][A-Z\d_]*(?::-[\w.:/-]*)?\})/

/** A list is filled in when the image starts. A word with a blank is code for some interpreter, and stays as it is. */
function fromList(words: string[], origin: string): Start {
  const isFilled = (word: string) => !/\s/.test(word) && VARIABLE.test(word)
  if (origin === "container.entrypoint" || words.includes("-c") || !words.some(isFilled))
    return { args: [...words], env: {}, origin }
  // A variable that is not set stays as it was written.
  const filled = (part: string) =>
    part.includes(":-") ? `"${part}"` : `"\${${part.replace(/[${}]/g, "")}-\\${part.replace("}", "\\}")}}"`
  const asWord = (word: string) =>
    isFilled(word)
      ? word
          .split(VARIABLE)
          .map((part, index) => (index % 2 ? filled(part) : part && quote(part)))
          .join("")
      : quote(word)
  const args = ["sh", "-c", `exec ${words.map(asWord).join(" ")} "$@"`, "sh"]
  return { args, env: {}, origin, written: [...words], needsPort: readsPort(words.join(" ")) }
}

const readsPort = (text: string) => /\$(PORT\b|\{PORT\})/.test(text)

function wordsOf(line: string, origin: string): string[] {
  try {
    return split(line)
  } catch {
    throw new InputError(`${origin}: ${quoted(line)} has a quote that is not closed. Close it.`)
  }
}

/** Runs the last command as `exec command "$@"`, so that it gets the signals and the arguments of `docker run`. */
function withExec(pieces: string[]): string {
  const at = pieces.findLastIndex((piece) => /^(&&|\|\||;|\n)$/.test(piece)) + 1
  const last = pieces.slice(at)
  const text = last.join("")
  const prefix = LEADING_ASSIGNMENTS.exec(text)?.[0] ?? ""
  const command = text.slice(prefix.length).replace(/^exec\s+/, "")
  const isSimple =
    command && !last.some((piece) => /^[|()#]$/.test(piece)) && !/^(fi|done|esac|\})(\s|$)|&$/.test(command)
  return isSimple ? `${pieces.slice(0, at).join("")}${prefix}exec ${command} "$@"` : pieces.join("")
}

/** For `plan`. */
export function startText({ args, env, written = args }: Start): string {
  return [...Object.entries(env).map((pair) => pair.join("=")), ...written].join(" ")
}
