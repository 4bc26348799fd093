import { once } from "node:events"
import { createServer, request } from "node:http"
import { afterAll, expect, test } from "vitest"
import { startEngine } from "../../src/engine/index.js"
import { folder, TINY_GO } from "../support/folders.js"
import { CACHE_DIR, published } from "../support/process.js"
import { startRegistry } from "../support/registry.js"

const [registry, engine] = await Promise.all([startRegistry(), startEngine({ cacheDir: CACHE_DIR })])
afterAll(() => Promise.all([registry.stop(), engine.stop()]))

async function requestsFor(files, platforms) {
  let count = 0
  const counter = createServer((asked, answer) => {
    count++
    const { method, headers, url: path } = asked
    const forward = request({ host: "127.0.0.1", port: engine.port, method, headers, path })
    asked.pipe(forward.on("response", (reply) => reply.pipe(answer.writeHead(reply.statusCode, reply.headers))))
  })
  await once(counter.listen(0, "127.0.0.1"), "listening")
  const port = String(counter.address().port)
  const env = { DAGGER_SESSION_PORT: port, OMNIARCH_SESSION_PORT: port, DAGGER_SESSION_TOKEN: engine.token }
  await published(folder(files), ["publish", `--platforms=${platforms}`, `--image=${registry.host}/app`], { env })
  counter.close()
  return count
}

test("a publish makes few requests: a fixed number a platform, and none for more packages", async () => {
  const packages = Array.from({ length: 50 }, (_, index) => [`p${index}/p.go`, "package p"])
  const one = await requestsFor(TINY_GO, "amd64")
  const three = await requestsFor({ ...TINY_GO, ...Object.fromEntries(packages) }, "amd64,arm64,arm/v7")
  // Some are for the host's Go, whose parts differ from one installation to another.
  expect(one).toBeLessThanOrEqual(38)
  expect(three - one).toBeLessThanOrEqual(2 * 12)
})
