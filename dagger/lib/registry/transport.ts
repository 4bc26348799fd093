// One HTTP exchange, under limits on its time and size.
import type { ClientRequest, IncomingHttpHeaders, IncomingMessage } from "node:http"
import type { Reply } from "../model/bun-fetch.js"
import { messageOf } from "../model/errors.js"
import { pastProxy } from "../model/past-proxy.js"
import { formatBytes } from "../model/quantities.js"
import { IDLE_VARIABLE, RegistryError, secondsIn } from "./faults.js"
import { type Line, openLine, requestOnBun, startRequest } from "./lines.js"
import { LOOPBACK } from "./reference.js"

export interface Exchange extends Pick<Line, "via"> {
  url: URL
  method: string
  headers: Record<string, string>
  /** A function gives a stream that is sent as it comes. */
  body?: Buffer | (() => AsyncIterable<Buffer>)
  /** The most bytes that the answer may have. */
  limit: number
  /** Takes the body of a 200 as it comes, in place of `Answer.body`. */
  receive?: (chunk: Uint8Array) => Promise<unknown>
  /** Lowers the limit on silence. */
  idleSeconds?: number
}

export interface Answer {
  status: number
  headers: IncomingHttpHeaders
  body: Buffer
}

/** A server that trickles a document is never silent, so the whole exchange has a limit too. */
const IDLE_LIMITS_FOR_A_DOCUMENT = 5
/** A registry reads a large blob again before it confirms it. */
const IDLE_LIMITS_FOR_A_COMMIT = 5
const ERROR_BYTES = 64 * 1024
const PASSING =
  /ECONN(RESET|REFUSED)|EPIPE|ETIMEDOUT|EAI_AGAIN|Connection(Closed|Refused)|socket hang up|aborted|closed unexpectedly/

export class Transport {
  private readonly idleSeconds = secondsIn(IDLE_VARIABLE, 60)
  private readonly lines = new Map<string, Promise<Line>>()
  private readonly running = new Set<AbortController>()

  async send(exchange: Exchange): Promise<Answer> {
    const { url, via } = exchange
    try {
      const opening = this.lines.get(url.origin) ?? openLine(url, via, this.idleSeconds)
      this.lines.set(url.origin, opening)
      const line = await opening
      const isPlainAndDirect = url.protocol === "http:" && (via || LOOPBACK.test(url.host))
      if (!isPlainAndDirect) return await this.limited(line, exchange)
      return await pastProxy((via ?? url).origin, (proxy) => this.limited({ ...line, proxy }, exchange))
    } catch (error) {
      if (error instanceof RegistryError) throw error
      const { code = "" } = error as { code?: string }
      const text = messageOf(error).split("\n")[0] || code
      throw new RegistryError(PASSING.test(`${code} ${text}`) ? "passing" : "unreachable", `${url.host}: ${text}`)
    }
  }

  async close(): Promise<void> {
    for (const exchange of this.running) exchange.abort(new RegistryError("other", "The call has ended."))
    for (const line of await Promise.allSettled(this.lines.values())) {
      if (line.status === "fulfilled") line.value.agent.destroy()
    }
  }

  private async limited(line: Line, exchange: Exchange): Promise<Answer> {
    const { url, method, body, receive } = exchange
    const isCommit = method === "PUT" && url.searchParams.has("digest")
    const idleSeconds = Math.min(
      this.idleSeconds * (isCommit ? IDLE_LIMITS_FOR_A_COMMIT : 1),
      exchange.idleSeconds ?? Infinity,
    )
    const control = new AbortController()
    const limit = (seconds: number, how: string) => {
      const text = `${url.host}: the connection stalled: ${how} ${seconds}s. ${IDLE_VARIABLE} sets that limit.`
      return setTimeout(() => control.abort(new RegistryError("passing", text)), seconds * 1000)
    }
    const idle = limit(idleSeconds, "nothing moved for")
    const isStream = receive || typeof body === "function"
    const whole = isStream ? undefined : limit(idleSeconds * IDLE_LIMITS_FOR_A_DOCUMENT, "no whole answer came in")
    this.running.add(control)
    try {
      return await new Promise<Answer>((resolve, reject) => {
        // The reason says which limit was passed, and the request's own error would not.
        control.signal.addEventListener("abort", () => reject(control.signal.reason))
        exchangeOn(line, exchange, control.signal, () => idle.refresh()).then(resolve, reject)
      })
    } finally {
      this.running.delete(control)
      clearTimeout(idle)
      clearTimeout(whole)
    }
  }
}

async function exchangeOn(line: Line, exchange: Exchange, signal: AbortSignal, moved: () => void): Promise<Answer> {
  const { method, url, body } = exchange
  const length = Buffer.isBuffer(body) ? { "content-length": String(body.length) } : undefined
  // Bun checks a certificate against this header, port and all, so it is set only where it differs.
  const host = line.via ? { host: url.host } : undefined
  const headers = { ...host, "user-agent": "omniarch", ...length, ...exchange.headers }
  const content = typeof body === "function" ? watched(body(), moved) : body
  if (process.versions.bun)
    return read(await requestOnBun(line, url, { method, headers, signal }, content), exchange, moved)
  const request = await startRequest(line, method, url, headers)
  signal.addEventListener("abort", () => request.destroy())
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      write(request.on("error", reject).on("response", resolve), content).catch(reject)
    })
    return await read({ status: response.statusCode ?? 0, headers: response.headers, body: response }, exchange, moved)
  } finally {
    // A registry may refuse a body before it has all of it.
    if (!request.writableEnded) request.destroy()
  }
}

async function* watched(chunks: AsyncIterable<Buffer>, moved: () => void): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    moved()
    yield chunk
  }
}

async function write(request: ClientRequest, content: Buffer | AsyncIterable<Buffer> | undefined): Promise<void> {
  if (!content || Buffer.isBuffer(content)) return void request.end(content)
  for await (const chunk of content) {
    if (request.destroyed) return
    await new Promise((sent) => request.write(chunk, sent))
  }
  request.end()
}

async function read(
  { status, headers, body }: Reply,
  { url, limit, receive }: Exchange,
  moved: () => void,
): Promise<Answer> {
  const chunks: Uint8Array[] = []
  const isContent = status === 200 || status === 206
  let size = 0
  for await (const chunk of body) {
    moved()
    size += chunk.length
    if (!isContent && size > ERROR_BYTES) break
    if (isContent && size > limit) {
      throw new RegistryError(
        "other",
        `${url.host} sent more than the ${formatBytes(limit)} that this answer may have.`,
      )
    }
    if (receive && isContent) await receive(chunk)
    else chunks.push(chunk)
  }
  return { status, headers, body: Buffer.concat(chunks) }
}
