import { open } from "node:fs/promises"
import type { File } from "@dagger.io/dagger"
import { ARCHITECTURES, type ArchitectureName } from "../model/architectures.js"
import type { Target } from "../model/platforms.js"
import { withLocalCopy } from "../model/source/local-copy.js"

/** What a file's header says that it is. */
export type Executable =
  | { kind: "binary"; os: Target["os"]; arch?: ArchitectureName; title: string; interpreter?: string }
  | { kind: "script"; interpreter: string; argument: string }
  | { kind: "unknown" }

/** Returns fewer bytes at the end of the file. */
export type ReadAt = (offset: number, length: number) => Promise<Buffer>

const HEADER_BYTES = 256
const PT_INTERP = 3
const PATH_MAX = 4096
const MACH_O_64 = 0xfeedfacf
const MACH_O_CPUS: Record<number, ArchitectureName> = { 16777223: "amd64", 16777228: "arm64" }
const PE_MACHINES: Record<number, ArchitectureName> = { 34404: "amd64", 43620: "arm64", 332: "386" }

export function inspectFile(file: File): Promise<Executable> {
  return withLocalCopy(file, inspectPath)
}

export async function inspectPath(path: string): Promise<Executable> {
  const handle = await open(path)
  try {
    const { size } = await handle.stat()
    return await inspect(async (offset, length) => {
      if (offset >= size) return Buffer.alloc(0)
      const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, offset)
      return buffer.subarray(0, bytesRead)
    })
  } finally {
    await handle.close()
  }
}

export async function inspect(read: ReadAt): Promise<Executable> {
  const header = await read(0, HEADER_BYTES)
  const start = header.toString("latin1")
  try {
    if (start.startsWith("\x7fELF")) return await inspectElf(header, read)
    if (start.startsWith("#!")) return inspectScript(header)
    if (start.startsWith("MZ")) {
      const pe = await read(header.readUInt32LE(0x3c), 6)
      if (pe.toString("latin1", 0, 4) === "PE\0\0") return foreign("windows", PE_MACHINES[pe.readUInt16LE(4)])
    }
    if (header.readUInt32LE(0) === MACH_O_64) return foreign("darwin", MACH_O_CPUS[header.readUInt32LE(4)])
  } catch (error) {
    // A header that points past the end of the file.
    if (!(error instanceof RangeError)) throw error
  }
  return { kind: "unknown" }
}

function foreign(os: "darwin" | "windows", arch: ArchitectureName | undefined): Executable {
  const processor = arch ? `${ARCHITECTURES[arch].title} (${arch})` : "unknown processor's"
  return { kind: "binary", os, arch, title: `${os === "darwin" ? "macOS" : "Windows"} ${processor}` }
}

/** Splits as the kernel does: a carriage return stays part of the word, and the rest is one argument. */
function inspectScript(header: Buffer): Executable {
  const [, interpreter = "", argument = ""] = /^#![ \t]*([^ \t\n]*)[ \t]*([^\n]*)/.exec(header.toString()) ?? []
  return { kind: "script", interpreter, argument }
}

async function inspectElf(header: Buffer, read: ReadAt): Promise<Executable> {
  const [width, order] = [header.readUInt8(4), header.readUInt8(5)]
  if (![1, 2].includes(width) || ![1, 2].includes(order)) return { kind: "unknown" }
  const wide = width === 2
  const littleEndian = order === 1
  const view = (bytes: Buffer) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  const half = (offset: number) => view(header).getUint16(offset, littleEndian)
  const word = (bytes: Buffer, narrowAt: number, wideAt: number) =>
    wide ? Number(view(bytes).getBigUint64(wideAt, littleEndian)) : view(bytes).getUint32(narrowAt, littleEndian)

  const machine = half(18)
  const bits = wide ? 64 : 32
  const [arch, known] =
    Object.entries(ARCHITECTURES).find(
      ([, { elf }]) => elf.machine === machine && elf.bits === bits && elf.littleEndian === littleEndian,
    ) ?? []
  const title = known
    ? `${known.title} (${arch})`
    : `${bits}-bit ${littleEndian ? "little" : "big"}-endian ELF machine ${machine}`
  const binary = { kind: "binary", os: "linux", arch: arch as ArchitectureName | undefined, title } as const

  const segmentBytes = wide ? 56 : 32
  const count = half(wide ? 56 : 44)
  const table = await read(word(header, 28, 32), count * segmentBytes)
  for (let index = 0; index < count; index++) {
    const segment = table.subarray(index * segmentBytes)
    if (view(segment).getUint32(0, littleEndian) !== PT_INTERP) continue
    const name = await read(word(segment, 4, 8), Math.min(word(segment, 16, 32), PATH_MAX))
    return { ...binary, interpreter: name.toString().split("\0")[0] }
  }
  return binary
}
