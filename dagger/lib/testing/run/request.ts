import { type IncomingMessage, request } from "node:http"
import { fetchOnBun, type Reply } from "../../model/bun-fetch.js"
import { pastProxy } from "../../model/past-proxy.js"
import { formatBytes } from "../../model/quantities.js"
import type { HttpSpec } from "../spec/schema.js"
import { OUTPUT_LIMIT } from "./supervisor.js"

export function send(endpoint: string, method: string, spec: HttpSpec, signal: AbortSignal) {
  const { pathname, search } = new URL(spec.url)
  const url = new URL(endpoint).origin + pathname + search
  const options = { method, headers: headersOf(spec), signal }
  return pastProxy(endpoint, async (proxy) => {
    if (process.versions.bun)
      return read(await fetchOnBun(url, { ...options, body: spec.body || undefined, proxy, keepalive: false }))
    // Node's `fetch` drops a Host header and refuses some ports.
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url, { ...options, agent: false }, resolve)
        .on("error", reject)
        .end(spec.body)
    })
    return read({ status: response.statusCode ?? 0, headers: response.headers, body: response })
  })
}

function headersOf({ url, body, headers = {} }: HttpSpec): Record<string, string> {
  const { host, username, password } = new URL(url)
  const login = username && Buffer.from(decodeURIComponent(`${username}:${password}`)).toString("base64")
  return {
    host,
    ...(login && { authorization: `Basic ${login}` }),
    ...(body !== undefined && { "content-length": String(Buffer.byteLength(body)) }),
    ...Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
  }
}

async function read({ status, body }: Reply) {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of body) {
    size += chunk.length
    if (size > OUTPUT_LIMIT) throw new Error(`one of more than ${formatBytes(OUTPUT_LIMIT)}`)
    chunks.push(chunk)
  }
  return { status, body: Buffer.concat(chunks).toString() }
}
