import type { Directory } from "@dagger.io/dagger"
import { contains, literalPattern } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import { embedsAbove, reaches } from "./embeds.js"
import { NOT_PACKAGES } from "./main-package.js"
import type { GoLayout } from "./modules.js"

/** Narrows the source to what Go can read, so that other projects' edits and large caches cost nothing. */
export async function goInputs(files: SourceFiles, layout: GoLayout): Promise<(source: Directory) => Directory> {
  const holding = (name: string) =>
    [...files.paths].filter((path) => path.endsWith(`/${name}`)).map((path) => path.slice(0, -name.length - 1))
  const isNeeded = (folder: string) => layout.folders.some((needed) => contains(folder, needed))
  const otherModules = holding("go.mod").filter((folder) => !NOT_PACKAGES.test(folder) && !isNeeded(folder))
  const caches = [...files.paths].filter((path) => /(^|\/)node_modules\/$/.test(path)).map((path) => path.slice(0, -1))
  const unread = await notEmbedded(files, [...caches, ...holding("CACHEDIR.TAG")])

  const workFiles = layout.workFile ? [layout.workFile, `${layout.workFile}.sum`] : []
  const include = layout.folders.includes(".") ? [] : [...layout.folders, ...workFiles].map(literalPattern)
  const exclude = [...otherModules, ...unread].map(literalPattern)
  return (source) => source.filter({ include: [...include], exclude: [...exclude] })
}

async function notEmbedded(files: SourceFiles, folders: string[]): Promise<string[]> {
  const patterns = await embedsAbove(files, folders)
  return folders.filter((folder) => !patterns.some(({ pattern }) => reaches(pattern, folder)))
}
