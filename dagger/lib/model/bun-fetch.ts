// On Dagger's Bun, `node:http` now and then never ends an answer that comes in pieces, and the process then exits
// with no result. It also holds the whole of a streamed upload in memory. Bun's own `fetch` does neither.
import type { IncomingHttpHeaders } from "node:http"

/** An answer whose body has yet to be read. */
export interface Reply {
  status: number
  headers: IncomingHttpHeaders
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>
}

export interface BunRequest {
  method: string
  headers: Record<string, string>
  body?: string | Buffer | ReadableStream
  signal: AbortSignal
  keepalive: boolean
  proxy?: string
  tls?: object
}

/** As with `node:http`, no redirect is followed and nothing is decompressed. */
export async function fetchOnBun(url: string, request: BunRequest): Promise<Reply> {
  const options = { ...request, redirect: "manual", decompress: false, timeout: false, duplex: "half" }
  const { status, headers, body } = await fetch(url, options as RequestInit)
  return { status, headers: Object.fromEntries(headers), body: body ?? [] }
}
