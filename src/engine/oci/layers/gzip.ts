// Gzip on several cores, as pigz does it: blocks are deflated apart and joined into one ordinary stream.
import { promisify } from "node:util"
import { constants, crc32, deflateRaw } from "node:zlib"

const BLOCK_BYTES = 256 * 1024
const WINDOW_BYTES = 32 * 1024
/** With the most memory, zlib is a sixth faster. */
const TUNING = { level: constants.Z_BEST_SPEED, memLevel: constants.Z_MAX_MEMLEVEL }
/** The size of Node's thread pool. The output does not depend on it. */
const BLOCKS_AT_ONCE = 4

/** What the output depends on besides the input, so that a cached blob is never another than a new one would be. */
export const GZIP_RECIPE = [BLOCK_BYTES, WINDOW_BYTES, TUNING, process.versions.zlib]

/** No name, no time and no operating system. */
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff])
const EMPTY_LAST_BLOCK = Buffer.from([3, 0])

async function* blocksOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  // A block's memory is used again once it can no longer be in work, which spares the garbage collector.
  const ring: Buffer[] = []
  const next = () => {
    const block = (ring.length > BLOCKS_AT_ONCE && ring.shift()) || Buffer.allocUnsafe(BLOCK_BYTES)
    ring.push(block)
    return block
  }
  let block = next()
  let filled = 0
  for await (const chunk of chunks) {
    for (let taken = 0; taken < chunk.length; ) {
      const copied = chunk.copy(block, filled, taken)
      taken += copied
      filled += copied
      if (filled < BLOCK_BYTES) continue
      yield block
      block = next()
      filled = 0
    }
  }
  if (filled > 0) yield block.subarray(0, filled)
}

export async function* gzip(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield HEADER
  const pending: Promise<Buffer>[] = []
  let dictionary: Buffer | undefined
  let checksum = 0
  let size = 0
  for await (const block of blocksOf(chunks)) {
    // With room for all of its output, a block needs the main thread only once.
    const options = { ...TUNING, finishFlush: constants.Z_SYNC_FLUSH, chunkSize: block.length + 1024, dictionary }
    pending.push(promisify(deflateRaw)(block, options))
    dictionary = block.subarray(-WINDOW_BYTES)
    checksum = crc32(block, checksum)
    size += block.length
    if (pending.length === BLOCKS_AT_ONCE) yield* pending.splice(0, 1)
  }
  yield* pending
  const trailer = Buffer.alloc(8)
  trailer.writeUInt32LE(checksum, 0)
  trailer.writeUInt32LE(size % 2 ** 32, 4)
  yield Buffer.concat([EMPTY_LAST_BLOCK, trailer])
}
