// A folder's files, read from a copy on this machine. Dagger's API would take a request for each.

import { chmod, lstat, readdir, readlink } from "node:fs/promises"
import { join } from "node:path"
import pMap from "p-map"
import { formatBytes } from "../model/quantities.js"
import { sha256At } from "../model/source/local-copy.js"

export interface Listed {
  /** From the folder, with a slash in front. */
  path: string
  /** 0 for a link, and for a second name of one file. */
  size: number
  mode: number
  /** What a symbolic link says. */
  link?: string
}

/** Sorted by path. Links are not followed, and of folders only the empty ones are listed, with a final slash. */
export async function listFiles(root: string): Promise<Listed[]> {
  const counted = new Set<bigint>()
  const visit = async (path: string): Promise<Listed[]> => {
    const entry = await lstat(root + path, { bigint: true })
    const mode = Number(entry.mode) & 0o7777
    if (entry.isSymbolicLink()) return [{ path, size: 0, mode, link: await readlink(root + path) }]
    if (!entry.isDirectory()) {
      const isFirst = entry.isFile() && counted.size < counted.add(entry.ino).size
      return entry.isFile() ? [{ path, size: isFirst ? Number(entry.size) : 0, mode }] : []
    }
    // Otherwise only root could read or remove the copy of a locked folder.
    if ((mode & 0o700) !== 0o700) await chmod(root + path, 0o700)
    const names = (await readdir(root + path)).sort()
    if (names.length === 0 && path) return [{ path: `${path}/`, size: 0, mode }]
    return (await pMap(names, (name) => visit(`${path}/${name}`), { concurrency: 8 })).flat()
  }
  return visit("")
}

/** Equal for files with equal bytes, and for links with equal text. */
export async function contentOf(root: string, { path, link, mode }: Listed): Promise<string> {
  if (link !== undefined || path.endsWith("/")) return `link:${link}`
  if (!(mode & 0o400)) await chmod(join(root, path), 0o400)
  return sha256At(join(root, path))
}

export const totalOf = (files: Listed[]) => files.reduce((sum, { size }) => sum + size, 0)

const PACKAGE = /^.*?\/(node_modules\/(\.pnpm\/|@[^/]+\/)?|(site|dist)-packages\/)[^/]+/

/** The packages, folders and files that take the most room, a line each. */
export function largestParts(files: Listed[], count = 8): string[] {
  const parts = new Map<string, number>()
  for (const { path, size } of files) {
    const part = PACKAGE.exec(path)?.[0] ?? path.split("/", 5).join("/")
    parts.set(part, (parts.get(part) ?? 0) + size)
  }
  return [...parts]
    .sort(([, a], [, b]) => b - a)
    .slice(0, count)
    .map(([path, size]) => `${formatBytes(size).padStart(10)}  ${path}`)
}
