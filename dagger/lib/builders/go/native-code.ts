// Assembly and C may include any file, but Go's build cache looks only at those in the package's own folder.
import { posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import { contains } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import { readTexts } from "../declared/files.js"
import type { GoLayout } from "./modules.js"
import type { GoSettings } from "./settings.js"

/** What no compiler includes, so that an edit of it compiles no native code again. */
const NEVER_INCLUDED = ["**/*.go", "**/*.md", "**/*.yaml", "**/*.yml", "**/.git"]
const IMPORTS_C = /^\s*(import\s*(\(\s*)?)?"C"/m
const VENDORED = /^(.*\/)?vendor(?=\/)/

/** The folders of the packages that have assembly or use cgo. */
export async function nativePackages(
  files: SourceFiles,
  layout: GoLayout,
  { cgo, env }: GoSettings,
): Promise<string[]> {
  const isBuilt = (path: string) =>
    !/(^|\/)testdata\//.test(path) && layout.folders.some((folder) => contains(folder, path))
  const matching = (name: RegExp) => [...files.paths].filter((path) => name.test(path) && isBuilt(path))
  const texts = cgo || env?.CGO_ENABLED === "1" ? await readTexts(files, matching(/\.go$/)) : []
  const withC = [...texts].flatMap(([path, text]) => (IMPORTS_C.test(text) ? path : []))
  return [...new Set([...matching(/\.([sS]|sx)$/), ...withC].map(posix.dirname))]
}

/** Whether the compiler may read files that no Go package holds. A vendored package includes only vendored files. */
export function readsAnyFile(packages: string[], settings: GoSettings): boolean {
  return packages.some((folder) => !VENDORED.test(folder)) || namesPaths(settings)
}

/** Whether a flag or a variable leads the compiler to more files. */
export function namesPaths({ flags = [], env = {} }: GoSettings): boolean {
  return /(^|[\s=])(-[IL]|-include|-isystem|-(modfile|overlay|pgo|toolexec)\b)/.test(
    [...flags, ...Object.values(env)].join(" "),
  )
}

export function includableDigest(folder: Directory): Promise<string> {
  return folder.filter({ exclude: [...NEVER_INCLUDED] }).digest()
}

/** Gives each package a header that changes with all that it may include. Nothing reads it but the cache's key. */
export async function withIncludesHashed(source: Directory, packages: string[]): Promise<Directory> {
  const digests = new Map<string, string>()
  let marked = source
  for (const folder of packages) {
    const scope = VENDORED.exec(folder)?.[0] ?? "."
    if (!digests.has(scope))
      digests.set(scope, await includableDigest(scope === "." ? source : source.directory(scope)))
    marked = marked.withNewFile(posix.join(folder, "omniarch_includes.h"), `// ${digests.get(scope)}\n`)
  }
  return marked
}
