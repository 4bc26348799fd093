// Releases by the module as Dagger runs it: on Bun, with no sight of the caller's logins, and no help from the engine.
import { dag } from "@dagger.io/dagger"
import { afterAll, beforeAll, expect, test } from "vitest"
import { callFunction } from "../../../scripts/dagger-runtime/call.js"
import { mountModule } from "../../../scripts/dagger-runtime/mount.js"
import { startEngine } from "../../../src/engine/index.js"
import { digestAt, LOGIN, registryForFile, watchWrites } from "../../e2e/release/releases.js"
import { useEngine } from "../../support/engine.js"
import { startProxy, status } from "../../support/faulty-registry.js"
import { folder } from "../../support/folders.js"
import { manifestOf, tagsOf } from "../../support/judges.js"
import { CACHE_DIR } from "../../support/process.js"

const [open, locked] = await Promise.all([registryForFile(), registryForFile({ tls: true, login: LOGIN })])
const pair = `${LOGIN.username}:${LOGIN.password}`
let isHidden = true
const runtime = { workdir: folder({ "omniarch.yaml": "name: app" }) }
const config = (...hosts) =>
  JSON.stringify({ auths: Object.fromEntries(hosts.map((host) => [host, { auth: btoa(pair) }])) })
/** Asks for a login, and denies reading until the repository exists, as Quay does. */
const quay = await startProxy(
  open,
  (request, { authorization }) => {
    if (!authorization) return status(401, { "www-authenticate": 'Basic realm="test"' })
    isHidden &&= !/^PUT .*manifests/.test(request)
    return isHidden && request.includes("/manifests/") && status(403)
  },
  { onTestFinished: afterAll },
)

beforeAll(async () => {
  runtime.module = mountModule(folder())
  Object.assign(process.env, { SSL_CERT_FILE: locked.caFile, DOCKER_CONFIG: folder({ "config.json": config(quay) }) })
  runtime.engine = await startEngine({ cacheDir: CACHE_DIR, workdir: runtime.workdir, moduleSource: runtime.module })
  Object.assign(process.env, { DAGGER_SESSION_PORT: runtime.engine.port, DAGGER_SESSION_TOKEN: runtime.engine.token })
})
afterAll(() => runtime.engine?.stop())
useEngine()

const call = (type, state, name, args) => callFunction(runtime, { type, state, name, args })
let omniarch, images
beforeAll(async () => {
  const ws = await dag.currentWorkspace().id()
  omniarch = await call("Omniarch", {}, "", { ws, refName: "v1.2.3", sourceDate: "1700000000" })
  const script = (platform) => dag.container({ platform }).withNewFile("/platform", platform).id()
  images = await call("Omniarch", omniarch, "assemble", {
    containers: await Promise.all(["linux/amd64", "linux/arm64"].map(script)),
  })
})

test("a release through a service is annotated, writes nothing the second time, and is promoted over TLS", async () => {
  const image = `registry.invalid:${open.port}/served`
  const registryService = await dag
    .host()
    .service([{ backend: open.port, frontend: open.port }])
    .id()
  const release = await call("Images", images, "publish", { image: [image], registryService })
  expect(release.warnings.join()).not.toContain("engine pushes alone")
  expect((await manifestOf(`${open.host}/served:v1`)).annotations).toHaveProperty(["org.opencontainers.image.created"])

  const newWrites = watchWrites(open, "served")
  expect((await call("Images", images, "publish", { image: [image], registryService })).summary).toBe(release.summary)
  expect(newWrites()).toEqual([])

  const dockerConfig = await dag.setSecret("config", config(locked.host)).id()
  await call("Omniarch", omniarch, "promote", {
    from: `${open.host}/served:v1`,
    image: [`${locked.host}/live`],
    dockerConfig,
  })
  expect(await digestAt(`${locked.host}/live:latest`, `--creds=${pair}`)).toBe(release.digest)
})

test("with a login that only the engine has, a first release and a merge work and say what they left out", async () => {
  const image = `${quay}/engine-only`
  const release = await call("Images", images, "publish", { image: [image] })
  expect(release.warnings.join()).toMatch(/sees no login for .* the index gets no annotations.*--docker-config/s)
  expect(await tagsOf(`${open.host}/engine-only`)).toEqual(["latest", "v1", "v1.2", "v1.2.3"])

  const merged = await call("Omniarch", omniarch, "merge", { addresses: [release.ref] })
  expect(JSON.parse(merged.json).value).toMatchObject({
    variants: [{ platform: "linux/amd64" }, { platform: "linux/arm64" }],
    warnings: expect.arrayContaining([expect.stringContaining("the engine is asked for each platform")]),
  })
  await expect(call("Images", images, "publish", { image: [image], attest: true })).rejects.toThrow(
    /needed for --attest/,
  )
})
