// Gzip by Node's zlib. A layer is cut into pieces that are compressed side by side, as pigz does.
import { open } from "node:fs/promises"
import { availableParallelism } from "node:os"
import { promisify } from "node:util"
import { constants, crc32, deflateRaw } from "node:zlib"

/** Stands for the compressor, so that a cached blob is never another than a new one would be. */
export const GZIP_KEY = `zlib ${process.versions.zlib}`

/** No name, no time and no operating system. */
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff])
/** An empty block that says it is the last. */
const LAST_BLOCK = Buffer.from([3, 0])
const PIECE_BYTES = 1024 * 1024
/** A piece that ends in a flush ends on a whole byte, so the next can simply follow it. */
const OPTIONS = { level: 1, finishFlush: constants.Z_SYNC_FLUSH, chunkSize: PIECE_BYTES }

export async function writeGzip(chunks: AsyncIterable<Buffer>, path: string): Promise<void> {
  const file = await open(path, "a")
  try {
    await file.appendFile(HEADER)
    const pending: Promise<Buffer>[] = []
    let [checksum, size] = [0, 0]
    for await (const piece of piecesOf(chunks)) {
      checksum = crc32(piece, checksum)
      size += piece.length
      if (pending.push(promisify(deflateRaw)(piece, OPTIONS)) > availableParallelism()) {
        await file.appendFile(await (pending.shift() as Promise<Buffer>))
      }
    }
    const trailer = Buffer.alloc(8)
    trailer.writeUInt32LE(checksum, 0)
    trailer.writeUInt32LE(size % 2 ** 32, 4)
    await file.appendFile(Buffer.concat([...(await Promise.all(pending)), LAST_BLOCK, trailer]))
  } finally {
    await file.close()
  }
}

/** Pieces of one size, so that the result does not depend on how the bytes arrived. */
async function* piecesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let [piece, filled] = [Buffer.allocUnsafe(PIECE_BYTES), 0]
  for await (const chunk of chunks) {
    for (let from = 0; from < chunk.length; ) {
      const copied = chunk.copy(piece, filled, from)
      from += copied
      filled += copied
      if (filled < PIECE_BYTES) continue
      yield piece
      ;[piece, filled] = [Buffer.allocUnsafe(PIECE_BYTES), 0]
    }
  }
  if (filled > 0) yield piece.subarray(0, filled)
}
