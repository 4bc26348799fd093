// Spares the compiler writing debug information that the linker is told to leave out. Go builds its own tools so.
import { quotedWords, unquote } from "../../model/words.js"
import type { GoProgram } from "./program.js"

export const NO_DEBUG_INFO = "-gcflags=all=-dwarf=false"

/** `toolchainFlags` is the GOFLAGS of the toolchain's image. */
export function debugInfoFlags({ ldflags, settings }: GoProgram, toolchainFlags = ""): string[] {
  const words = ldflags.flatMap(quotedWords).map(unquote)
  const isLeftOut = /^--?w(=1|=true)?$/.test(words.findLast((word) => /^--?w(=|$)/.test(word)) ?? "")
  // Go keeps only the last -gcflags for a package, so ours could undo the user's. And -ldflags here replaces `ldflags`.
  const flags = settings.flags?.join(" ") ?? ""
  const isOverruled = /-ldflags/.test(flags) || /-gcflags/.test(`${flags} ${settings.env?.GOFLAGS ?? toolchainFlags}`)
  return isLeftOut && !isOverruled ? [NO_DEBUG_INFO] : []
}
