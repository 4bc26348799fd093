// Dagger's include, exclude and glob patterns, which are those of .dockerignore.
import { posix } from "node:path"
import { attempt } from "../errors.js"
import { remember } from "../lazy.js"

const TOKEN = /\\.|\*\*\/?|\[(?:\\.|[^\]\\])+\]|./gsu
const escapeText = (text: string) => text.replace(/[$()*+./?[\\\]^{|}]/g, "\\$&")

/** The text that a token stands for, unless it is a wildcard. */
function literalOf(token: string): string | undefined {
  if (token.length > 1 && token.startsWith("\\")) return token.slice(1)
  return /^[*?[\\]/.test(token) ? undefined : token
}

function compile(pattern: string): RegExp {
  const tokens = pattern.match(TOKEN) ?? []
  const parts = tokens.map((token, index) => {
    const literal = literalOf(token)
    if (literal !== undefined) return escapeText(literal)
    if (token === "*") return "[^/]*"
    if (token === "?") return "[^/]"
    if (token.startsWith("**")) return index === tokens.length - 1 ? ".*" : "(?:.*/)?"
    // A class, in which Dagger takes a star for a wildcard too; or a lone bracket or backslash, which is invalid.
    return token.length > 1 ? token.replace(/(?<!\\)\*/g, "[^/]*") : "("
  })
  const expression = attempt(() => new RegExp(`^${parts.join("")}$`, "s"))
  if (!expression) throw new Error(`syntax error in pattern ${JSON.stringify(pattern)}`)
  return expression
}

interface Wildcard {
  index: number
  whole: RegExp
  /** The literal text that it ends in, which rules most paths out cheaply. */
  ending: string
  /** One a folder, up to the first `**`. */
  leading: RegExp[]
  anyDepth: boolean
}

/** An ordered list in which the last match wins, and `!` negates. Literal patterns cost nothing, however many. */
export class Patterns {
  private readonly negated: boolean[] = []
  private readonly literals = new Map<string, number>()
  private readonly literalsBelow = new Map<string, number[]>()
  private readonly wildcards: Wildcard[] = []

  constructor(patterns: string[]) {
    for (const written of patterns.map((pattern) => pattern.trim()).filter(Boolean)) {
      if (written === "!") throw new Error('illegal exclusion pattern: "!"')
      const index = this.negated.push(written.startsWith("!")) - 1
      const pattern = posix.normalize(written.replace(/^!/, "")).replace(/(?<=.)\/$/, "")
      const text = (pattern.match(TOKEN) ?? []).map(literalOf)
      if (text.includes(undefined))
        this.addWildcard(pattern, text.slice(text.lastIndexOf(undefined) + 1).join(""), index)
      else this.addLiteral(text.join(""), index)
    }
  }

  get isEmpty(): boolean {
    return this.negated.length === 0
  }

  /** The position of the last pattern that matches the path, or `inherited`, its folder's, if that is later. */
  lastMatch(path: string, inherited = -1): number {
    let last = Math.max(inherited, this.literals.get(path) ?? -1)
    for (const wildcard of this.wildcards) {
      if (wildcard.index > last && path.endsWith(wildcard.ending) && wildcard.whole.test(path)) last = wildcard.index
    }
    return last
  }

  selects(match: number): boolean {
    return this.negated[match] === false
  }

  /** Whether something inside the folder could get another answer than the folder itself, whose match is given. */
  mayDifferBelow(folder: string, match: number): boolean {
    const differs = (index: number) => index > match && this.selects(index) !== this.selects(match)
    if (this.literalsBelow.get(folder)?.some(differs)) return true
    return this.wildcards.some(({ index, leading, anyDepth }) => {
      if (!differs(index)) return false
      const names = folder.split("/")
      return (anyDepth || leading.length > names.length) && names.every((name, at) => leading[at]?.test(name) ?? true)
    })
  }

  private addLiteral(path: string, index: number): void {
    this.literals.set(path, index)
    for (let end = path.indexOf("/"); end > 0; end = path.indexOf("/", end + 1)) {
      remember(this.literalsBelow, path.slice(0, end), () => []).push(index)
    }
  }

  private addWildcard(pattern: string, ending: string, index: number): void {
    const whole = compile(pattern)
    const names = pattern.split("/")
    // A class may match a slash, so it too ends what can be judged a folder at a time.
    const open = names.findIndex((name) => /\*\*|\[|\\$/.test(name))
    const leading = (open < 0 ? names : names.slice(0, open)).map(compile)
    this.wildcards.push({ index, whole, ending, leading, anyDepth: open >= 0 })
  }
}
