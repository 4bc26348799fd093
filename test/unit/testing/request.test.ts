import { once } from "node:events"
import { createServer } from "node:http"
import { createServer as createTcpServer } from "node:net"
import { join } from "node:path"
import { text } from "node:stream/consumers"
import { setImmediate } from "node:timers/promises"
import { expect, onTestFinished, test } from "vitest"
import { BUN } from "../../../scripts/dagger-runtime/mount.js"
import { output, ROOT } from "../../support/process.js"

async function serve(answer) {
  const server = createServer(answer).listen(0, "127.0.0.1")
  await once(server, "listening")
  onTestFinished(() => server.close().closeAllConnections())
  return `http://127.0.0.1:${server.address().port}`
}

test("under Bun, a request reaches its service, and neither the engine's proxy nor its login takes part", async () => {
  const proxy = (await serve((_, response) => response.end("the proxy"))).replace("//", "//user:secret@")
  const echo = await serve(async (request, response) => {
    const { method, url, headers } = request
    const login = headers["proxy-authorization"] ?? "anonymous"
    response.end([method, headers.host, url, login, (await text(request)).length].join(" "))
  })
  const closing = await serve((request) => request.socket.resetAndDestroy())
  const silent = await serve(() => {})
  const script = `import { send } from ${JSON.stringify(join(ROOT, "dagger/lib/testing/run/request.ts"))}
    const spec = { url: "http://app/a?b", body: "é".repeat(500_000) }
    for (const [endpoint, limit] of [["${echo}", 60_000], ["${closing}", 60_000], ["${silent}", 200]]) {
      const answer = await send(endpoint, "POST", spec, AbortSignal.timeout(limit)).catch((error) => error)
      console.log(answer.body ?? (answer.name === "TimeoutError" ? "timeout" : answer.code))
    }`
  const env = { HTTP_PROXY: proxy, http_proxy: proxy, NO_PROXY: "localhost", no_proxy: "localhost" }
  expect((await output(BUN, ["--eval", script], { env })).trim().split("\n")).toEqual([
    "POST app /a?b anonymous 500000",
    expect.stringMatching(/^(ECONN|EPIPE|Connection)/),
    "timeout",
  ])
})

test("under Bun, every answer that comes in pieces ends, from a service and from a registry", async () => {
  const server = createTcpServer({ noDelay: true }, (socket) =>
    // Bun may reset a connection that it has finished with.
    socket
      .on("error", () => {})
      .once("data", async () => {
        for (const piece of ["HTTP/1.0 200 OK\r\n\r\n", "abc"]) await setImmediate(socket.write(piece))
        socket.end()
      }),
  )
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => server.close())
  const script = `import { send } from ${JSON.stringify(join(ROOT, "dagger/lib/testing/run/request.ts"))}
    import { Transport } from ${JSON.stringify(join(ROOT, "dagger/lib/registry/transport.ts"))}
    const url = new URL("http://127.0.0.1:${server.address().port}")
    const transport = new Transport()
    let whole = 0
    for (let round = 0; round < 1000; round++) {
      const answers = await Promise.all([
        send(url.href, "GET", { url: url.href }, AbortSignal.timeout(60_000)),
        transport.send({ url, method: "GET", headers: {}, limit: 3 }),
      ])
      whole += answers.filter(({ body }) => String(body) === "abc").length
    }
    process.stdout.write(String(whole))`
  expect(await output(BUN, ["--eval", script], { timeout: 100_000 })).toBe("2000")
})
