// Finds the native code in a tree, by what each file holds and whatever it is called.

import { readdir, readFile } from "node:fs/promises"
import { join, posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import pMap from "p-map"
import { type Executable, inspectPath } from "../../image/executable.js"
import { withLocalCopy } from "../../model/source/local-copy.js"
import { type Linkage, readLinkage } from "./linkage.js"

export type NativeFile = Extract<Executable, { kind: "binary" }> & Linkage & { path: string }

export interface Survey {
  binaries: NativeFile[]
  /** The files that describe packages, by path. */
  documents: Map<string, string>
  /** The names of all shared libraries, and of links to them. */
  libraries: Set<string>
}

/** Most of a tree is source code, translations and pictures, which are not worth copying to be looked at. */
const NOT_NATIVE = "js jsx mjs cjs ts tsx mts cts map json md txt py pyi pyc h html css po mo svg png".split(" ")
const SKIPPED = [
  ...NOT_NATIVE.map((ending) => `**/*.${ending}`),
  // A folder may be named like a file, as the package bn.js is.
  ...NOT_NATIVE.map((ending) => `!**/*.${ending}/*`),
  "!**/package.json",
]
const DOCUMENT = /(^|\/)(package\.json|binding\.gyp|[^/]+\.dist-info\/(METADATA|RECORD|WHEEL))$/

export function survey(tree: Directory): Promise<Survey> {
  return withLocalCopy(tree.filter({ exclude: [...SKIPPED] }), surveyFolder)
}

export async function surveyFolder(root: string): Promise<Survey> {
  const found: Survey = { binaries: [], documents: new Map(), libraries: new Set() }
  const entries = await entriesUnder(root, ".")
  for (const { path } of entries) if (/\.so(\.|$)/.test(path)) found.libraries.add(posix.basename(path))
  const look = async ({ path, isFile }: Entry) => {
    const copy = join(root, path)
    if (!isFile) return
    if (DOCUMENT.test(path)) return void found.documents.set(path, await readFile(copy, "utf8"))
    const header = await inspectPath(copy)
    if (header.kind !== "binary") return
    const linkage = header.os === "linux" ? await readLinkage(copy, header.interpreter) : { needed: [] }
    found.binaries.push({ ...header, ...linkage, path })
  }
  await pMap(entries, look, { concurrency: 16 })
  found.binaries.sort((a, b) => (a.path < b.path ? -1 : 1))
  return { ...found, documents: new Map([...found.documents].sort(([a], [b]) => (a < b ? -1 : 1))) }
}

interface Entry {
  path: string
  isFile: boolean
}

/** Never follows a link, which could lead anywhere on this machine. */
export async function entriesUnder(root: string, folder: string): Promise<Entry[]> {
  const entries: Entry[] = []
  for (const entry of await readdir(join(root, folder), { withFileTypes: true })) {
    const path = posix.join(folder, entry.name)
    if (!entry.isDirectory()) entries.push({ path, isFile: entry.isFile() })
    else for (const inner of await entriesUnder(root, path)) entries.push(inner)
  }
  return entries
}
