import { posix } from "node:path"

/** Docker and Dagger match patterns alike, once they are cleaned as Docker cleans them. */
export function ignorePatterns(text: string): string[] {
  return text
    .split("\n")
    .filter((line) => !line.startsWith("#"))
    .flatMap((line) => {
      const [, negation = "", pattern = ""] = /^(!?)\s*(.*)/.exec(line.trim()) ?? []
      const cleaned = pattern && posix.normalize(pattern).replace(/^\/|\/$/g, "")
      return cleaned && cleaned !== "." ? [negation + cleaned] : []
    })
}
