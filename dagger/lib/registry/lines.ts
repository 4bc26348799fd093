// Starts a request on a line to its host, with the proxy and the certificates that apply there.
// `fetch` would not do: on Node 20 it takes neither a proxy nor a certificate authority.
import http, { type Agent, type ClientRequest } from "node:http"
import { isIP } from "node:net"
import { type BunRequest, fetchOnBun, type Reply } from "../model/bun-fetch.js"
import { hostEnvironment } from "../model/host-environment.js"
import { systemAuthorities } from "./authorities.js"
import { bareHost, portOf, proxyFor, proxyHeaders, tunnel } from "./proxy.js"

/** The way to one origin. */
export interface Line {
  /** The address to connect to in place of the URL's, with no proxy. */
  via?: URL
  agent: Agent
  /** Bun takes these with each request, and not from the agent. */
  tls?: object
  proxy?: string
}

export async function openLine(url: URL, via: URL | undefined, idleSeconds: number): Promise<Line> {
  if (url.protocol === "http:") return { via, agent: new http.Agent({ keepAlive: true }) }
  // Loading TLS takes longer than a whole release to a local registry, so it waits until here.
  const [https, tls] = await Promise.all([import("node:https"), import("node:tls")])
  const { authorities = [], cert, key, insecure } = await hostEnvironment().registrySettings(url.host)
  const system = systemAuthorities()
  const trust = { ca: [...(system.length > 0 ? system : tls.rootCertificates), ...authorities], cert, key }
  const checks = { rejectUnauthorized: !insecure, servername: isIP(bareHost(url)) ? "" : url.hostname }
  // Bun makes its own connections, and reads the proxy variables by itself.
  if (process.versions.bun)
    return {
      via,
      agent: new https.Agent({ keepAlive: true }),
      tls: { ...trust, ...checks, serverName: checks.servername },
    }

  const secureContext = tls.createSecureContext(trust)
  const agent = new https.Agent({ keepAlive: true, ...checks, secureContext })
  const proxy = via ? undefined : proxyFor(url)
  const createConnection = (target: object, done: (error: unknown, socket?: object) => void) => {
    tunnel(proxy as URL, url, { secureContext }, idleSeconds * 1000)
      .then((socket) => done(null, tls.connect({ ...target, socket })))
      .catch(done)
  }
  return { via, agent: proxy ? Object.assign(agent, { createConnection }) : agent }
}

export async function startRequest(line: Line, method: string, url: URL, headers: object): Promise<ClientRequest> {
  const { via, agent } = line
  const target = via ?? url
  const path = url.pathname + url.search
  const options = { method, host: bareHost(target), port: portOf(target), path, headers: { ...headers }, agent }
  if (url.protocol === "https:") return (await import("node:https")).request(options)
  const proxy = via ? undefined : proxyFor(url)
  if (!proxy) return http.request(options)
  const toProxy = { host: bareHost(proxy), port: portOf(proxy), path: url.href }
  return http.request({ ...options, ...toProxy, headers: { ...headers, host: url.host, ...proxyHeaders(proxy) } })
}

export function requestOnBun(
  { via, tls, proxy }: Line,
  url: URL,
  options: Pick<BunRequest, "method" | "headers" | "signal">,
  content?: Buffer | AsyncIterator<Buffer>,
): Promise<Reply> {
  const target = `${url.protocol}//${(via ?? url).host}${url.pathname}${url.search}`
  if (!content || Buffer.isBuffer(content))
    return fetchOnBun(target, { ...options, tls, proxy, body: content, keepalive: true })
  const body = new ReadableStream({
    async pull(stream) {
      const { done, value } = await content.next()
      done ? stream.close() : stream.enqueue(value)
    },
  })
  // On a connection that it has used before, Bun does not report that a stream was cut.
  return fetchOnBun(target, { ...options, tls, proxy, body, keepalive: false })
}
