// Gzip by a small program of ours, whose source is scripts/assets/deflater.zig. It is three times as fast as Node's zlib
// at its fastest, and its output does not change with Node's version.
import { spawn } from "node:child_process"
import { once } from "node:events"
import { readFileSync, writeFileSync } from "node:fs"
import { open } from "node:fs/promises"
import { join } from "node:path"
import { pipeline } from "node:stream/promises"
import { crc32 } from "node:zlib"
import { packageRoot } from "../../../package.js"
import { sha256 } from "../../hash.js"
import type { Store } from "../../store.js"
import { HOST_PLATFORM } from "../platform.js"

export interface Deflater {
  path: string
  /** Stands for the program, so that a cached blob is never another than a new one would be. */
  key: string
}

/** No name, no time and no operating system. */
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff])
/** The program's exit code for a full disk. */
const NO_SPACE = 28

/** It runs from the cache, because a package manager or a `noexec` mount may keep our own files from running. */
export async function installDeflater(store: Store): Promise<Deflater> {
  const program = readFileSync(join(packageRoot(), "dagger/assets/deflaters", HOST_PLATFORM.architecture))
  const key = sha256(program)
  const install = async (folder: string) => writeFileSync(join(folder, "deflater"), program, { mode: 0o755 })
  return { path: join(await store.entry("deflater", key, install), "deflater"), key }
}

export async function writeGzip(deflater: string, chunks: AsyncIterable<Buffer>, path: string): Promise<void> {
  let checksum = 0
  let size = 0
  async function* counted() {
    for await (const chunk of chunks) {
      checksum = crc32(chunk, checksum)
      size += chunk.length
      yield chunk
    }
  }
  const file = await open(path, "a")
  try {
    await file.appendFile(HEADER)
    await deflate(deflater, counted(), file.fd)
    const trailer = Buffer.alloc(8)
    trailer.writeUInt32LE(checksum, 0)
    trailer.writeUInt32LE(size % 2 ** 32, 4)
    await file.appendFile(trailer)
  } finally {
    await file.close()
  }
}

async function deflate(deflater: string, chunks: AsyncIterable<Buffer>, output: number): Promise<void> {
  const child = spawn(deflater, { stdio: ["pipe", output, "ignore"], env: {} })
  const fed = pipeline(chunks, child.stdin as NodeJS.WritableStream)
  // If the program fails, so does feeding it, but the program's failure says more.
  fed.catch(() => {})
  const [code, signal] = await once(child, "exit")
  if (code === NO_SPACE) throw Object.assign(new Error("A layer cannot be written."), { code: "ENOSPC" })
  if (code !== 0) throw new Error(`Compressing a layer ended with ${signal ?? `code ${code}`}. Run the command again.`)
  await fed
}
