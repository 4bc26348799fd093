import { createHash } from "node:crypto"

export const DIGEST = /^sha256:[0-9a-f]{64}$/

export { digestOf } from "../../../dagger/lib/registry/documents.js"

export function hexOf(digest: string): string {
  return digest.slice("sha256:".length)
}

/** Measures a stream on its way through a pipeline. */
export class Meter {
  size = 0
  private readonly hash = createHash("sha256")

  async *pass(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      this.hash.update(chunk)
      this.size += chunk.length
      yield chunk
    }
  }

  get digest(): string {
    return `sha256:${this.hash.copy().digest("hex")}`
  }
}

export async function measure(chunks: AsyncIterable<Buffer>): Promise<Meter> {
  const meter = new Meter()
  for await (const _ of meter.pass(chunks));
  return meter
}

export function verify(what: string, expected: string, actual: string): void {
  if (actual !== expected) throw new Error(`${what} does not match its digest: expected ${expected}, got ${actual}.`)
}
