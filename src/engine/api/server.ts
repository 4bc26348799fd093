import { timingSafeEqual } from "node:crypto"
import { once } from "node:events"
import { createServer, type IncomingMessage } from "node:http"
import type { AddressInfo } from "node:net"
import { sha256 } from "../hash.js"
import type { Executor } from "./executor.js"

const LARGEST_REQUEST = 64 * 1024 * 1024

/** Listens on a random port of the loopback interface, and returns it. */
export async function serve(executor: Executor, token: string): Promise<number> {
  const fingerprint = (header = "") => Buffer.from(sha256(header))
  const expected = fingerprint(`Basic ${btoa(`${token}:`)}`)

  // A client may be quiet, or wait for an answer, for as long as it likes.
  const server = createServer({ keepAliveTimeout: 0, requestTimeout: 0, noDelay: true }, async (request, response) => {
    if (!timingSafeEqual(fingerprint(request.headers.authorization), expected)) {
      return response.writeHead(401, { "www-authenticate": "Basic", connection: "close" }).end()
    }
    if (request.method !== "POST" || request.url !== "/query") return response.writeHead(404).end()
    const answer = await executor.respond(readQuery(request))
    response.setHeader("content-type", "application/json").end(JSON.stringify(answer))
  })
  await once(server.listen(0, "127.0.0.1"), "listening")
  return (server.address() as AddressInfo).port
}

function readQuery(request: IncomingMessage): Promise<string> {
  return new Promise<string>((resolve, reject) => {
    let body = ""
    request.setEncoding("utf8").on("data", (text) => {
      if (body.length <= LARGEST_REQUEST) body += text
      else reject(new Error(`A request may have up to ${LARGEST_REQUEST} bytes.`))
    })
    request.on("end", () => resolve(body)).on("error", reject)
  }).then((body) => String(JSON.parse(body).query))
}
