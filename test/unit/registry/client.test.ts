// The client against small servers on loopback that behave as odd or broken registries do, on both of its runtimes.
import { randomBytes } from "node:crypto"
import { once } from "node:events"
import { readFileSync } from "node:fs"
import http from "node:http"
import https from "node:https"
import { connect } from "node:net"
import { join } from "node:path"
import { buffer } from "node:stream/consumers"
import { buildSync } from "esbuild"
import { describe, test } from "vitest"
import { digestOf } from "../../../dagger/lib/registry/documents.js"
import { BUN } from "../../../scripts/dagger-runtime/mount.js"
import { folder } from "../../support/folders.js"
import { output } from "../../support/process.js"

const home = folder()
const [program, keyFile, caFile] = ["run.cjs", "key.pem", "ca.crt"].map((name) => join(home, name))
const alias = { "@dagger.io/dagger": join(folder({ "sdk.js": "export const dag = {}" }), "sdk.js") }
const entryPoints = [join(import.meta.dirname, "client-run.ts")]
buildSync({ entryPoints, outfile: program, bundle: true, platform: "node", alias })
const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test".split(" ")
const names = "subjectAltName=DNS:localhost,DNS:registry.invalid"
await output("openssl", [...request, "-addext", names, "-keyout", keyFile, "-out", caFile])
const TLS = { key: readFileSync(keyFile), cert: readFileSync(caFile) }

const login = { username: "me", password: "correct-horse" }
const BASIC = `Basic ${btoa("me:correct-horse")}`
const MANIFEST = '{"schemaVersion":2}'
const described = (bytes) => ({ digest: digestOf(Buffer.from(bytes)), size: bytes.length })
const NO_PROXIES = { HTTP_PROXY: "", HTTPS_PROXY: "", NO_PROXY: "", http_proxy: "", https_proxy: "", no_proxy: "" }

/** `answer` gives [status, headers, body], or nothing if it writes the response itself. */
async function serve({ onTestFinished }, answer, tls) {
  const seen = []
  const handle = async (request, response) => {
    const { method, url, headers } = request
    const asked = { method, url, ...headers, body: await buffer(request).catch(() => "") }
    seen.push(asked)
    const [status, fields, body] = answer(asked, response) ?? []
    if (status) response.writeHead(status, fields).end(body)
  }
  const server = tls ? https.createServer(tls, handle) : http.createServer(handle)
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => server.close().closeAllConnections())
  const { port } = server.address()
  return { server, port, host: `localhost:${port}`, seen }
}
const open = (answer) => (asked, response) => (asked.url === "/v2/" ? [200] : answer(asked, response))

describe.concurrent.for([
  ["Node", process.execPath],
  ["Bun", BUN],
])("on %s", ([, runtime]) => {
  const call = async (job, env) =>
    JSON.parse(
      await output(runtime, [program], { input: JSON.stringify(job), env: { ...NO_PROXIES, ...env }, timeout: 60_000 }),
    )

  test("a redirect to another host gets no login, and its challenge is not answered", async (context) => {
    const store = await serve(context, ({ url }) =>
      url === "/good?signature=s3" ? [200, {}, "blob"] : [401, { "www-authenticate": 'Bearer realm="/token"' }],
    )
    const { host } = await serve(context, ({ url, authorization }) => {
      if (authorization !== BASIC) return [401, { "www-authenticate": 'Basic realm="test"' }]
      const place = url.endsWith(described("blob").digest) ? "good" : "bad"
      return url === "/v2/" ? [200] : [307, { location: `http://${store.host}/${place}?signature=s3` }]
    })
    const outcomes = await call({
      host,
      login,
      calls: [
        ["blob", described("blob")],
        ["blob", described("else")],
      ],
    })
    context.expect(outcomes).toEqual(["blob", context.expect.stringMatching(/\/bad: 401(?!.*signature)/s)])
    context.expect(store.seen.map(({ authorization }) => authorization)).toEqual([undefined, undefined])
  })

  test("a token is used until it expires, by its own word or the registry's, and an identity token is posted", async (context) => {
    let tokens = 0
    const { host, seen } = await serve(context, ({ url, authorization, host }) => {
      if (url.startsWith("/token"))
        return [200, {}, JSON.stringify({ access_token: `t${++tokens}`, expires_in: tokens > 1 ? 300 : 0.001 })]
      const isValid = authorization && !(url.endsWith("revoked") && authorization === "Bearer t2")
      return isValid
        ? [200, {}, MANIFEST]
        : [401, { "www-authenticate": `Bearer realm="http://${host}/token",service="s"` }]
    })
    const calls = [
      ["get", "a"],
      ["wait", 20],
      ["get", "b"],
      ["get", "c"],
      ["get", "revoked"],
    ]
    context.expect((await call({ host, login, calls })).filter(Boolean)).toEqual(Array(4).fill(MANIFEST))
    const used = seen.filter(({ url }) => url.includes("manifests")).map(({ authorization }) => authorization.slice(7))
    context.expect(used).toEqual(["t1", "t2", "t2", "t2", "t3"])
    context
      .expect(seen[1])
      .toMatchObject({ url: "/token?service=s&scope=repository%3Aapp%3Apull", authorization: BASIC })

    await call({ host, login: { username: "<token>", password: "refresh" }, calls: [["get", "a"]] })
    context.expect(String(seen.at(-2).body)).toContain("grant_type=refresh_token&refresh_token=refresh")
  })

  test("content that is wrong, too large, silent or endless is refused, and no password is repeated", async (context) => {
    const { host } = await serve(
      context,
      open(({ url }) => {
        if (url.endsWith("large")) return [200, {}, Buffer.alloc(5 * 2 ** 20)]
        if (url.endsWith("lying")) return [200, { "docker-content-digest": described("other").digest }, MANIFEST]
        if (url.endsWith("loop")) return [302, { location: url }]
        if (url.endsWith("echo")) return [400, {}, `${login.password} ${BASIC} \x1b[2J`]
        if (url.endsWith("later")) return [429, { "retry-after": new Date(Date.now() + 3_600_000).toUTCString() }]
        return [200, {}, "four"]
      }),
    )
    const references = ["large", "lying", described("else").digest, "loop", "echo", "later"]
    const calls = [...references.map((reference) => ["get", reference]), ["blob", described("else")]]
    const expected = [
      /more than the 4/,
      /with the digest/,
      /with the digest/,
      /redirects more/,
      /\(\*\*\* Basic \*\*\* \\x1b/,
      /asks for a wait/,
      /with the digest/,
    ]
    context
      .expect(await call({ host, login, calls }))
      .toEqual(expected.map((text) => context.expect.stringMatching(text)))
  })

  test("a stall, a cut answer and Retry-After are waited out", async (context) => {
    const times = []
    const { host } = await serve(
      context,
      open((_, response) => {
        const step = times.push(Date.now())
        if (step === 2) response.writeHead(200, { "content-length": 99 }).write("{", () => response.destroy())
        return (
          [undefined, undefined, [429, { "retry-after": "2" }]][step - 1] ??
          (step > 3 ? [200, {}, MANIFEST] : undefined)
        )
      }),
    )
    context
      .expect(await call({ host, calls: [["get", "a"]] }, { OMNIARCH_REGISTRY_IDLE_SECONDS: "2" }))
      .toEqual([MANIFEST])
    context.expect(times[3] - times[2]).toBeGreaterThanOrEqual(2000)
  })

  test("a HEAD with no digest is followed by a GET, and referrers are read from every page", async (context) => {
    const page = (size) => JSON.stringify({ manifests: [{ ...described("a"), size }] })
    const { host } = await serve(
      context,
      open(({ url }) => {
        if (url.includes("manifests")) return [200, {}, MANIFEST]
        return url.includes("?") ? [200, {}, page(2)] : [200, { link: `<${url}?last=1>; rel="next"` }, page(1)]
      }),
    )
    const calls = [
      ["head", "a"],
      ["referrers", described("a").digest],
    ]
    context.expect(await call({ host, calls })).toEqual([described(MANIFEST).digest, [1, 2]])
  })

  test("a large blob travels through a file, and is sent again after a cut", async (context) => {
    const bytes = randomBytes(6 * 2 ** 20)
    let patches = 0
    const { host, seen } = await serve(
      context,
      open(({ method }, response) => {
        if (method === "PATCH" && ++patches === 1) return void response.destroy()
        return method === "GET" ? [200, {}, bytes] : [202, { location: "?state=1" }]
      }),
    )
    const args = [described(bytes), join(folder(), "blob")]
    context
      .expect(
        await call({
          host,
          calls: [
            ["download", ...args],
            ["upload", ...args],
          ],
        }),
      )
      .toEqual([null, null])
    context.expect(digestOf(seen.at(-2).body)).toBe(digestOf(bytes))
    context.expect(seen.at(-1).url).toBe(`/v2/app/blobs/uploads/?state=1&digest=${digestOf(bytes).replace(":", "%3A")}`)
  })

  test("with no referrers API, a JSON 404 or a redirect to a host that answers 429 leads to the tag, and is asked once", async (context) => {
    const website = await serve(context, () => [429, { "retry-after": "3600" }])
    const unknown = JSON.stringify({ errors: [{ code: "MANIFEST_UNKNOWN" }] })
    const list = JSON.stringify({ schemaVersion: 2, manifests: [{ mediaType: "a/b", ...described("12345") }] })
    for (const noApi of [
      [404, { "content-type": "application/json" }, unknown],
      [303, { location: `http://${website.host}/` }],
    ]) {
      const tagged = [200, { "docker-content-digest": described(list).digest, "content-length": list.length }, list]
      const { host, seen } = await serve(
        context,
        open(({ url }) => (url.includes("/referrers/") ? noApi : tagged)),
      )
      const calls = ["one", "two"].map((image) => ["referrers", described(image).digest])
      context.expect(await call({ host, calls })).toEqual([[5], [5]])
      context.expect(seen.filter(({ url }) => url.includes("/referrers/"))).toHaveLength(1)
    }
  })

  test("a list of referrers that shows only after a while is waited for, and written once", async (context) => {
    let [list, staleReads] = [undefined, 2]
    const { host, seen } = await serve(
      context,
      open(({ method, url, body }) => {
        if (method === "PUT" && url.includes("/sha256-")) list = body
        if (method === "PUT") return [201]
        if (url.includes("/referrers/") || !list || staleReads-- > 0) return [404]
        return [200, { "docker-content-digest": described(list).digest, "content-length": list.length }, list]
      }),
    )
    context
      .expect(await call({ host, calls: [["attach", { mediaType: "a/b", ...described("image") }]] }))
      .toEqual([true])
    context.expect(seen.filter(({ method, url }) => method === "PUT" && url.includes("/sha256-"))).toHaveLength(1)
  })

  test("TLS is verified on loopback, against the system's authorities and the host's own", async (context) => {
    const { host } = await serve(
      context,
      open(() => [200, {}, MANIFEST]),
      TLS,
    )
    const job = { host, calls: [["get", "a"]] }
    context.expect(await call(job)).toEqual([context.expect.stringMatching(/^unreachable: .*certificate/)])
    context.expect(await call(job, { SSL_CERT_FILE: caFile })).toEqual([MANIFEST])
    context.expect(await call({ ...job, settings: { authorities: [String(TLS.cert)] } })).toEqual([MANIFEST])
  })

  test("HTTPS_PROXY carries another host's requests, and no login follows a challenge to plain HTTP", async (context) => {
    const challenge = [401, { "www-authenticate": 'Bearer realm="http://tokens.invalid/"' }]
    const { port } = await serve(
      context,
      open(({ url }) => (url.endsWith("locked") ? challenge : [200, {}, MANIFEST])),
      TLS,
    )
    const proxy = await serve(context, () => [502])
    const tunnels = []
    proxy.server.on("connect", ({ url, headers }, socket) => {
      tunnels.push(`${url} ${headers["proxy-authorization"]}`)
      const onward = connect(port, "127.0.0.1", () => socket.write("HTTP/1.1 200 OK\r\n\r\n"))
      socket
        .on("error", () => {})
        .pipe(onward.on("error", () => {}))
        .pipe(socket)
    })
    const address = `http://me:correct-horse@127.0.0.1:${proxy.port}`
    const env = {
      HTTPS_PROXY: address,
      HTTP_PROXY: address,
      https_proxy: undefined,
      http_proxy: undefined,
      SSL_CERT_FILE: caFile,
    }
    const outcomes = await call(
      {
        host: "registry.invalid",
        login,
        calls: [
          ["get", "a"],
          ["get", "locked"],
        ],
      },
      env,
    )
    context
      .expect(outcomes)
      .toEqual([MANIFEST, context.expect.stringContaining("http://tokens.invalid, which does not use TLS")])
    context.expect([tunnels[0], proxy.seen]).toEqual([`registry.invalid:443 ${BASIC}`, []])
  })

  test("a service is reached past the proxy, under the registry's own name", async (context) => {
    const service = await serve(
      context,
      open(() => [201]),
    )
    const proxy = await serve(context, () => [502])
    const env = { HTTP_PROXY: `http://127.0.0.1:${proxy.port}`, http_proxy: undefined }
    const job = {
      host: "registry.invalid:5000",
      via: `http://${service.host}`,
      calls: [
        ["put", "a"],
        ["put", "b"],
      ],
    }
    context.expect(await call(job, env)).toEqual([false, false])
    context.expect([service.seen.at(-1).host, proxy.seen]).toEqual(["registry.invalid:5000", []])
  })
})
