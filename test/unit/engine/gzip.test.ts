import { randomBytes } from "node:crypto"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { Readable } from "node:stream"
import { expect, test } from "vitest"
import { writeGzip } from "../../../src/engine/oci/layers/gzip.js"
import { folder } from "../../support/folders.js"
import { output } from "../../support/process.js"

async function gzipped(bytes, chunkBytes) {
  const path = join(folder(), "layer.gz")
  const count = Math.ceil(bytes.length / chunkBytes)
  await writeGzip(
    Readable.from(Array.from({ length: count }, (_, n) => bytes.subarray(n * chunkBytes, (n + 1) * chunkBytes))),
    path,
  )
  return path
}

test.each([0, 1, 2 ** 20, 5 * 2 ** 20 + 2])(
  "gzip reads %i bytes back, and how they arrived makes no difference",
  async (size) => {
    const text = randomBytes(size).toString("hex").slice(0, size)
    const [path, other] = await Promise.all([70_001, 3 * 2 ** 20].map((chunk) => gzipped(Buffer.from(text), chunk)))
    expect((await output("gzip", ["-dc", path])) === text).toBe(true)
    expect(readFileSync(path).equals(readFileSync(other))).toBe(true)
  },
)
