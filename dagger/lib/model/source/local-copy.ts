import { createHash } from "node:crypto"
import { createReadStream } from "node:fs"
import { mkdtemp, readFile, rm, stat } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import type { Directory, File } from "@dagger.io/dagger"
import { InputError } from "../errors.js"
import { LIMITS } from "../limits.js"
import { decodeText } from "./text.js"

/** Dagger's API returns only text. For bytes, a file is exported and read from disk. */
export async function withLocalCopy<Result>(
  source: File | Directory,
  use: (path: string) => Promise<Result>,
): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), "omniarch-"))
  try {
    const path = join(folder, "copy")
    await source.export(path)
    return await use(path)
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}

export async function readLimited(path: string, name: string, limit: number): Promise<Buffer> {
  requireSize(name, (await stat(path)).size, limit)
  return readFile(path)
}

function requireSize(name: string, size: number, limit: number): void {
  if (size <= limit) return
  throw new InputError(`${name} has ${size} bytes, and the limit is ${limit}. Check that it is the right file.`)
}

/** A settings file that a person wrote. `name` is how messages call it. */
export interface TextFile {
  name: string
  text: string
  /** Of its bytes, whatever their encoding. */
  sha256?: string
}

export async function readTextFile(file: File, name: string): Promise<TextFile> {
  requireSize(name, await file.size(), LIMITS.settingsFileBytes)
  const bytes = await withLocalCopy(file, (path) => readFile(path))
  return { name, text: decodeText(bytes, name), sha256: createHash("sha256").update(bytes).digest("hex") }
}

/** Of the bytes alone, which Dagger's own file digest is not. */
export async function sha256At(path: string): Promise<string> {
  const hash = createHash("sha256")
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) hash.update(chunk)
  return hash.digest("hex")
}
