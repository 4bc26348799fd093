// Tar files as streams of entries, in both directions.
import { createReadStream } from "node:fs"
import { pipeline } from "node:stream/promises"
import tar, { type Header as FullHeader } from "tar-stream"

export type Header = Partial<FullHeader> & {
  name: string
  /** Where its content starts, in a tar that is read. */
  byteOffset?: number
  /** In hexadecimal. tar-stream takes attributes for text, which would spoil this one, so its bytes are handled here. */
  capability?: string
  pax?: Record<string, string> | null
}

export interface Entry {
  header: Header
  /** The bytes, or the path of a file of `header.size` bytes. */
  content?: Buffer | string
}

const CHUNK_BYTES = 512 * 1024
const CAPABILITY = "SCHILY.xattr.security.capability"

export function readChunks(path: string): AsyncIterable<Buffer> {
  return createReadStream(path, { highWaterMark: CHUNK_BYTES })
}

export function writeTar(entries: Iterable<Entry>): AsyncIterable<Buffer> {
  const archive = tar.pack()
  const push = archive.push.bind(archive)
  // A capability is written as blanks, which are filled in on their way out.
  let unwritten: string | undefined
  archive.push = (chunk: Buffer | null) => {
    const at = unwritten ? (chunk?.lastIndexOf(`${CAPABILITY}=`) ?? -1) : -1
    if (at >= 0 && chunk?.write(unwritten ?? "", at + CAPABILITY.length + 1, "hex")) unwritten = undefined
    return push(chunk)
  }
  const fill = async () => {
    for (const { header, content } of entries) {
      unwritten = header.capability
      if (unwritten) header.pax = { ...header.pax, [CAPABILITY]: " ".repeat(unwritten.length / 2) }
      if (typeof content === "string") await pipeline(readChunks(content), archive.entry(header))
      else {
        await new Promise<void>((resolve, reject) => {
          const done = (error?: Error | null) => (error ? reject(error) : resolve())
          const sink = content ? archive.entry(header, content, done) : archive.entry(header, done)
          sink.on("error", reject)
        })
      }
    }
    archive.finalize()
  }
  fill().catch((error) => archive.destroy(error))
  return archive as AsyncIterable<Buffer>
}

export async function readTar(
  chunks: AsyncIterable<Buffer>,
  visit: (header: Header, content: AsyncIterable<Buffer>) => Promise<void>,
): Promise<void> {
  // The oldest tar format has no magic number.
  const archive = tar.extract({ allowUnknownFormat: true } as object)
  const inner = archive as unknown as { _decodeLongHeader(bytes: Buffer): void }
  const decode = inner._decodeLongHeader.bind(archive)
  let capability: string | undefined
  inner._decodeLongHeader = (bytes) => {
    const record = new RegExp(`(\\d+) ${CAPABILITY}=`).exec(bytes.toString("latin1"))
    if (record)
      capability = bytes.toString("hex", record.index + record[0].length, record.index + Number(record[1]) - 1)
    decode(bytes)
  }
  archive.on("entry", (given, content, next) => {
    const header = { ...given, capability } as Header
    capability = undefined
    content.on("error", () => {})
    visit(header, content as AsyncIterable<Buffer>).then(
      () => {
        content.resume()
        next()
      },
      (error) => archive.destroy(error),
    )
  })
  await pipeline(chunks, archive)
}
