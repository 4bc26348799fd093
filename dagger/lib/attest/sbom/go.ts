// Reads the list of modules that Go's linker writes into every program, as `go version -m` does.
import type { FileHandle } from "node:fs/promises"
import type { Package } from "../../model/packages.js"
import { purlOf } from "../../model/purl.js"

const MARKER = Buffer.from("\xff Go buildinf:", "latin1")
const ALIGNMENT = 16
const HEADER_BYTES = 32
/** Since Go 1.18 the two texts follow the header, and this flag says so. */
const INLINE_TEXTS = 2
/** The module text begins and ends with this many fixed bytes. */
const SENTINEL_BYTES = 16
const CHUNK_BYTES = 2 ** 20
const MOST_INFO_BYTES = 2 ** 22
const LOCAL_VERSION = "(devel)"

export interface BuildInfo {
  /** Such as go1.26.1. */
  toolchain: string
  modules: string
}

export async function readBuildInfo(file: FileHandle): Promise<BuildInfo | undefined> {
  for (let start = await dataOffset(file); ; start += CHUNK_BYTES) {
    const chunk = await read(file, start, CHUNK_BYTES)
    for (let at = chunk.indexOf(MARKER); at >= 0; at = chunk.indexOf(MARKER, at + 1)) {
      const info = at % ALIGNMENT === 0 && parseInfo(await read(file, start + at, MOST_INFO_BYTES))
      if (info) return info
    }
    if (chunk.length < CHUNK_BYTES) return undefined
  }
}

/** The main module comes first. Modules from the source have no version of their own, and get the release's. */
export function goPackages({ toolchain, modules }: BuildInfo, release: string): Package[] {
  const found: { name: string; version: string }[] = []
  let program = ""
  for (const [kind, name = "", given] of modules.split("\n").map((line) => line.split("\t"))) {
    const isLocal = !given || given === LOCAL_VERSION
    const version = isLocal ? release : given
    if (kind === "path") program = name
    // A program that was built from a list of files has no main module.
    if (kind === "dep" && found.length === 0) found.push({ name: program, version: release })
    if (kind === "mod" || kind === "dep") found.push({ name, version })
    if (kind !== "=>") continue
    // This line replaces the module above it. A folder's path would be no name for a module.
    const replaced = found.pop()
    found.push({ name: isLocal && replaced ? replaced.name : name, version })
  }
  const [main = { name: program || "main", version: release }, ...dependencies] = found
  // Experiments follow the version, as in "go1.26.1 X:boringcrypto" or "go1.26.1-X:boringcrypto".
  const goVersion = /go(\d[\w.]*)/.exec(toolchain)?.[1] ?? toolchain
  const used = [
    ...dependencies.map(goModule),
    { ...goModule({ name: "stdlib", version: goVersion }), version: `go${goVersion}`, ...GO_AUTHORS },
  ]
  return [{ ...goModule(main), dependsOn: used.map(({ purl }) => purl) }, ...used]
}

const GO_AUTHORS = { supplier: "The Go Authors", license: "BSD-3-Clause" }

function goModule({ name, version }: { name: string; version: string }): Package {
  return { purl: purlOf("golang", name, version), name, version }
}

function parseInfo(bytes: Buffer): BuildInfo | undefined {
  if (!((bytes[MARKER.length + 1] ?? 0) & INLINE_TEXTS)) return undefined
  const toolchain = prefixed(bytes.subarray(HEADER_BYTES))
  if (!/^(go\d|devel)/.test(toolchain.value.toString("latin1", 0, 8))) return undefined
  const { value } = prefixed(toolchain.rest)
  return { toolchain: toolchain.value.toString(), modules: value.subarray(SENTINEL_BYTES, -SENTINEL_BYTES).toString() }
}

/** Splits off bytes that start with their length as a varint. */
function prefixed(bytes: Buffer): { value: Buffer; rest: Buffer } {
  const start = bytes.findIndex((byte) => byte < 0x80) + 1
  const length = bytes.subarray(0, start).reduceRight((sum, byte) => sum * 128 + (byte & 0x7f), 0)
  return { value: bytes.subarray(start, start + length), rest: bytes.subarray(start + length) }
}

/** Where an ELF file's writable data starts. The constants before it may embed another Go program, with its own list. */
async function dataOffset(file: FileHandle): Promise<number> {
  const head = await read(file, 0, 4096)
  if (head.length < 64 || head.toString("latin1", 0, 4) !== "\x7fELF") return 0
  const view = new DataView(head.buffer, head.byteOffset, head.length)
  const [wide, little] = [head[4] === 2, head[5] === 1]
  const address = (at: number) => (wide ? Number(view.getBigUint64(at, little)) : view.getUint32(at, little))
  const [table, entryBytes] = wide ? [address(32), 56] : [address(28), 32]
  const end = Math.min(head.length, table + entryBytes * view.getUint16(wide ? 56 : 44, little))
  for (let entry = table; entry + entryBytes <= end; entry += entryBytes) {
    const isLoaded = view.getUint32(entry, little) === 1
    const isWritable = view.getUint32(entry + (wide ? 4 : 24), little) & 2
    const offset = address(entry + (wide ? 8 : 4))
    if (isLoaded && isWritable) return offset - (offset % ALIGNMENT)
  }
  return 0
}

async function read(file: FileHandle, offset: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, offset)
  return buffer.subarray(0, bytesRead)
}
