import { execFileSync } from "node:child_process"
import { createHash } from "node:crypto"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { deflateRawSync, gunzipSync, inflateRawSync } from "node:zlib"
import fc from "fast-check"
import { expect, test } from "vitest"
import { ARCHITECTURES } from "../../../dagger/lib/model/architectures.js"
import { writeGzip } from "../../../src/engine/oci/layers/gzip.js"
import { HOST_PLATFORM } from "../../../src/engine/oci/platform.js"
import { folder } from "../../support/folders.js"
import { ROOT } from "../../support/process.js"

const BLOCK = 65536
const deflaterFor = (arch) => join(ROOT, "dagger/assets/deflaters", arch)
const DEFLATER = deflaterFor(HOST_PLATFORM.architecture)

const filter = (input, command, ...args) => execFileSync(command, args, { input, maxBuffer: 1 << 26 })
const noise = (size, seed = 0) => createHash("shake128", { outputLength: size }).update(`${seed}`).digest()

/** Every second byte is half as common as the one before it in the alphabet, so a plain Huffman tree grows too deep. */
function lopsided(size, seed = 0) {
  const random = noise(2 * size + 4, seed)
  return noise(size, -seed).map((byte, at) => (at % 2 ? Math.clz32(random.readUInt32BE(2 * at)) + 64 : byte % 64))
}

async function gzipped(data, step = data.length) {
  const path = join(folder(), "blob")
  const chunks = []
  for (let at = 0; at < data.length; at += step) chunks.push(data.subarray(at, at + step))
  await writeGzip(DEFLATER, chunks, path)
  return readFileSync(path)
}

const PROGRAM = readFileSync(process.execPath).subarray(10e6, 14e6)
const TEXT = readFileSync(join(ROOT, "package-lock.json"))
const MIXED = Buffer.concat([TEXT, noise(2 * BLOCK), Buffer.alloc(BLOCK), lopsided(2 * BLOCK), PROGRAM.subarray(-1e6)])

test.each([0, 1, 3, 4, 5, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK])("GNU gzip reads back %i bytes", async (size) => {
  for (const data of [Buffer.alloc(size), noise(size), lopsided(size), PROGRAM.subarray(0, size)]) {
    expect(filter(await gzipped(data), "gzip", "-d").equals(data)).toBe(true)
  }
})

test("zlib reads back any mix of new bytes and repeats, near and far", () => {
  const size = fc.oneof(fc.nat(10), fc.nat(300), fc.nat(BLOCK + 10))
  const distance = fc.oneof(size, fc.constantFrom(32767, 32768, 32769, BLOCK))
  const part = fc.record({ size, distance, make: fc.constantFrom(noise, lopsided, undefined) })
  const readsBack = (parts) => {
    const data = Buffer.alloc(parts.reduce((sum, { size }) => sum + size, 0))
    let at = 0
    for (const { size, distance, make } of parts) {
      if (make) at += make(size, distance).copy(data, at)
      else for (const end = at + size; at < end; at++) data[at] = data[at - distance] ?? 0
    }
    return inflateRawSync(filter(data, DEFLATER)).equals(data)
  }
  fc.assert(fc.property(fc.array(part, { maxLength: 40, size: "max" }), readsBack), { numRuns: 300 })
})

test("the output is the same however the input arrives", async () => {
  const compressed = await gzipped(MIXED)
  expect(gunzipSync(compressed).equals(MIXED)).toBe(true)
  expect(compressed.equals(await gzipped(MIXED, 701))).toBe(true)
})

test.each(Object.entries(ARCHITECTURES))("the output is the same on %s", (arch, { qemu }) => {
  expect(filter(MIXED, `qemu-${qemu}-static`, deflaterFor(arch)).equals(filter(MIXED, DEFLATER))).toBe(true)
})

test("layers are about as small as by zlib's fastest level, and noise hardly grows", () => {
  for (const data of [PROGRAM, TEXT]) {
    expect(filter(data, DEFLATER).length / deflateRawSync(data, { level: 1 }).length).toBeLessThan(1.05)
  }
  expect(filter(noise(1e6), DEFLATER).length).toBeLessThan(1.001e6)
})

test("input that fails halfway is an error, and not a shorter layer", async () => {
  async function* failing() {
    yield PROGRAM
    throw new Error("A file vanished.")
  }
  await expect(writeGzip(DEFLATER, failing(), join(folder(), "blob"))).rejects.toThrow("A file vanished.")
})

test("a compressor that is killed or runs out of space is an error", async () => {
  const tools = folder({ killed: "#!/bin/sh\nkill -9 $$\n", full: `#!/bin/sh\nexec '${DEFLATER}' >/dev/full\n` })
  execFileSync("chmod", ["-R", "+x", tools])
  const write = (tool) => writeGzip(join(tools, tool), [PROGRAM], join(folder(), "blob"))
  await expect(write("killed")).rejects.toThrow("ended with SIGKILL")
  await expect(write("full")).rejects.toMatchObject({ code: "ENOSPC" })
})
