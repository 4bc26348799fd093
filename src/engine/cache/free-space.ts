import { statfsSync } from "node:fs"

/** Of the disk that holds `path`. Its change shows how much a tool wrote, without measuring the tool's folder. */
export function freeBytes(path: string): number {
  const { bfree, bsize } = statfsSync(path)
  return bfree * bsize
}
