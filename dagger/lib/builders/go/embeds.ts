// What `go:embed` reaches. Projects embed a frontend's build output, which a fresh checkout does not have.
import { posix } from "node:path"
import { ancestry, contains } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import { warn } from "../../model/warnings.js"
import type { PlanRequest } from "../builder.js"
import { readTexts } from "../declared/files.js"
import { NOT_PACKAGES } from "./main-package.js"
import type { GoSettings } from "./settings.js"

interface Embed {
  /** The Go file. */
  file: string
  /** From the source's root. */
  pattern: string
}

const OUTPUT_NAME = /^(dist|build|out|bundles?|assets|static|public|generated|site|www|js|css)$|\.(js|css|wasm|html)$/
const PLACEHOLDER_FILE = /(^|\/)(\.[^/]*|readme[^/]*|[^/]*(placeholder|keep|dummy|empty)[^/]*)$/i

/** `go:embed` reaches only downward, so the Go files above a path tell whether it may be embedded. */
export async function embedsAbove(files: SourceFiles, paths: string[]): Promise<Embed[]> {
  const above = new Set(paths.flatMap((path) => ancestry(posix.dirname(path))))
  const goFiles = [...files.paths].filter((path) => path.endsWith(".go") && above.has(posix.dirname(path)))
  return [...(await readTexts(files, goFiles))].flatMap(([file, text]) =>
    [...text.matchAll(/^\s*\/\/go:embed\s+(.*)/gm)]
      .flatMap(([, patterns = ""]) => patterns.match(/"[^"]*"|`[^`]*`|\S+/g) ?? [])
      .map((pattern) => ({
        file,
        pattern: posix.join(posix.dirname(file), pattern.replace(/^["`]?(all:)?|["`]$/g, "")),
      })),
  )
}

/** Whether the pattern may match the path, a folder above it or something in it. */
export function reaches(pattern: string, path: string): boolean {
  const names = path.split("/")
  const mayMatch = (part: string, name = "") =>
    /[*?[\\]/.test(part) ? name.endsWith(part.replace(/^.*[*?\]\\]/, "")) : part === name
  return pattern.split("/", names.length).every((part, index) => mayMatch(part, names[index]))
}

export async function warnOfMissingEmbeds(
  { files, folder, settings }: PlanRequest<GoSettings>,
  module: string,
): Promise<void> {
  const optional = (settings.optionalEmbeds ?? []).map((path) => posix.join(folder, path, "."))
  for (const { file, path } of await missingEmbeds(files, module)) {
    if (optional.some((allowed) => contains(allowed, path))) continue
    warn(
      `${file} embeds ${path}, which git ignores and which has not been built, so the program would lack it. ` +
        "Build it with a `before` step, such as { node: web }, or set `builder: dockerfile` if a Dockerfile does. " +
        `If the program does without it, set \`go.optionalEmbeds: [${posix.relative(folder, path)}]\`.`,
    )
  }
}

export async function missingEmbeds(files: SourceFiles, module: string): Promise<{ file: string; path: string }[]> {
  const outputs = (await missingOutputs(files)).filter((path) => contains(module, path))
  const embeds = (await embedsAbove(files, outputs)).filter(({ file }) => !file.endsWith("_test.go"))
  return outputs.flatMap((path) => {
    // An embedded folder may also hold ignored paths that no build makes, such as a cache.
    const embed = embeds.find(
      ({ pattern }) => reaches(pattern, path) && (contains(path, pattern) || OUTPUT_NAME.test(posix.basename(path))),
    )
    return embed ? [{ file: embed.file, path }] : []
  })
}

/** Paths that git ignores, and that are absent or hold only what keeps the folder in git. */
async function missingOutputs(files: SourceFiles): Promise<string[]> {
  const paths = [...files.paths].filter((path) => !NOT_PACKAGES.test(posix.dirname(path)))
  const named = (name: string) =>
    paths.filter((path) => path.endsWith(name) && posix.basename(path) === posix.basename(name))
  const outputs = new Set<string>()
  for (const [ignoreFile, text] of await readTexts(files, named(".gitignore"))) {
    const folder = posix.dirname(ignoreFile)
    const lines = text.split("\n").map((line) => line.trim())
    const kept = lines.flatMap((line) => (line.startsWith("!") ? [posix.basename(line)] : []))
    const isBuilt = (output: string) =>
      files.paths.has(output) ||
      (files.paths.has(`${output}/`) &&
        paths.some(
          (path) =>
            contains(output, path) &&
            !path.endsWith("/") &&
            !PLACEHOLDER_FILE.test(path) &&
            !kept.includes(posix.basename(path)),
        ))
    for (const line of lines) {
      const pattern = line.replace(/^\*\*\//, "").replace(/(^|\/)\*{0,2}$/, "")
      if (!line || /^[#!]|[*?[]/.test(pattern)) continue
      // A name with no slash matches at any depth: where it exists already, and beside a package.json.
      const atAnyDepth = /^(\*\*\/)?[^/*]+\/?$/.test(line) && OUTPUT_NAME.test(pattern)
      const places = atAnyDepth
        ? [...named(`${pattern}/`), ...named("package.json")].map((path) => posix.dirname(path))
        : []
      for (const place of [folder, ...places.filter((place) => contains(folder, place))]) {
        const output = posix.join(place, pattern)
        if (!isBuilt(output)) outputs.add(output)
      }
    }
  }
  return [...outputs]
}
