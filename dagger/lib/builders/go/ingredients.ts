// What a Go image depends on, for --skip-unchanged. It starts from all that Go can read, and leaves out what is sure to be unused.
import { posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import type { Ingredients } from "../../model/recipe.js"
import { ancestry, contains, literalPattern } from "../../model/source/paths.js"
import { readTexts } from "../declared/files.js"
import { embedsAbove, reaches } from "./embeds.js"
import { USUAL_SYMBOLS } from "./ldflags.js"
import { NOT_PACKAGES } from "./main-package.js"
import type { GoProgram } from "./program.js"

export async function goIngredients(
  program: GoProgram,
  source: Directory,
  withUnitTests: boolean,
): Promise<Ingredients> {
  const { files, layout, folder: main, settings, nativePackages } = program
  const code = [...files.paths].filter(
    (path) => path.endsWith(".go") && layout.folders.some((folder) => contains(folder, path)),
  )
  const texts = await readTexts(
    files,
    code.filter((path) => !NOT_PACKAGES.test(posix.dirname(path))),
  )
  // C code can include any file, a flag can name one, and another module's code may import ours.
  const readsAnything =
    nativePackages.length > 0 || settings.flags?.length || layout.folders.length > layout.modules.length
  const unused = readsAnything ? [] : await unusedFolders(program, texts, main, withUnitTests)
  const own = [...texts].filter(([path]) => posix.dirname(path) === main).map(([, text]) => text)
  // The linker ignores the usual flag for a program that has no such variable.
  const idle = own.some((text) => /\bversion\b/.test(text)) ? "\0" : `${USUAL_SYMBOLS[0]?.symbol}=`
  const ldflags = program.ldflags.filter(
    (flag) => !flag.includes(idle) && !/^-X \S+=\{(revision|shortRevision|date|timestamp)\}$/.test(flag),
  )
  return {
    files: program.narrow(source).filter({ exclude: unused.map(literalPattern) }),
    facts: [program.importPath, ldflags],
  }
}

async function unusedFolders(
  { files, layout }: GoProgram,
  texts: Map<string, string>,
  main: string,
  withUnitTests: boolean,
) {
  const packages = new Map<string, string>()
  for (const [path, text] of texts)
    packages.set(posix.dirname(path), `${packages.get(posix.dirname(path)) ?? ""}\n${text}`)
  const folders = [...packages.keys()]
  const otherPrograms = folders.filter(
    (folder) => !contains(folder, main) && /^package main\b/m.test(packages.get(folder) ?? ""),
  )
  // The unit tests judge all shared code. Another program's own tests are about that program.
  const tested = withUnitTests
    ? folders.filter((folder) => !otherPrograms.some((other) => contains(other, folder)))
    : []
  const used = new Set([main, ...tested])
  for (const folder of used) {
    // Any string that spells one of our packages counts as an import.
    for (const [, name = ""] of packages.get(folder)?.matchAll(/["`]([\w./~-]+)(?=["`])/g) ?? []) {
      for (const one of layout.modules.filter(({ path }) => contains(path, name)))
        used.add(posix.join(one.folder, name.slice(one.path.length), "."))
    }
  }
  const needed = new Set([...used, ...layout.folders].flatMap(ancestry))
  const candidates = folders.filter((folder) => !needed.has(folder))
  const embeds = await embedsAbove(files, candidates)
  return candidates.filter((folder) => !embeds.some(({ pattern }) => reaches(pattern, folder)))
}
