import { posix } from "node:path"
import { contains, within } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import { readTexts } from "../declared/files.js"
import { NOT_PACKAGES } from "./main-package.js"

/** The standard library's and the usual web frameworks' calls that take a path on disk, and the rest of their line. */
const READS =
  /\b(?:http\.(?:Dir|ServeFile)|os\.(?:DirFS|ReadFile|ReadDir|Open)|\w*\.(?:Parse|LoadHTML)(?:Glob|Files)|html\.New)\((.*)|\.Static(?:File)?\("[^"]*",(.*)/g
/** Every build pays for this search, so a very large project's is cut short. */
const MOST_FILES = 300
const DATA = /^(templates?|tmpl|views|static|public|assets|web|www|ui|html|dist|migrations|locales?|i18n)$/

/** Those of the project's folders that its code names as a path on disk. `main` is the program's own folder. */
export async function dataFolders(files: SourceFiles, folder: string, main: string) {
  const paths = [...files.paths].filter((path) => contains(folder, path))
  const isCode = (path: string) => /(?<!_test)\.go$/.test(path) && !NOT_PACKAGES.test(posix.dirname(path))
  // Only these are worth reading the code for: a usual name, or any folder of pages.
  const candidates = new Set(
    paths
      .map((path) => posix.relative(folder, path).split("/"))
      .filter(
        (names) =>
          names.length > 1 && (DATA.test(names[0] ?? "") || /\.(html|tmpl|gohtml|tpl|css)$/.test(names.at(-1) ?? "")),
      )
      .map(([first]) => first),
  )
  const code =
    candidates.size > 0
      ? paths.filter(isCode).sort((a, b) => Number(contains(main, b)) - Number(contains(main, a)))
      : []
  const found = new Map<string, string>()
  for (const [origin, text] of await readTexts(files, code.slice(0, MOST_FILES))) {
    const isOtherProgram = /^package main\b/m.test(text) && posix.dirname(origin) !== main
    for (const [, one, other] of isOtherProgram ? [] : text.replace(/^\s*\/\/.*/gm, "").matchAll(READS)) {
      const [first = ""] = within(".", /"([^"]+)"/.exec(one ?? other ?? "")?.[1] ?? "/")?.split("/") ?? []
      if (candidates.has(first) && !found.has(first)) found.set(first, origin)
    }
  }
  return [...found].map(([path, origin]) => ({ path, origin }))
}
