import { readFileSync } from "node:fs"
import { join } from "node:path"
import { Container, Context, dag } from "@dagger.io/dagger"
import { afterAll, beforeAll, expect, test } from "vitest"
import { callFunction } from "../../scripts/dagger-runtime/call.js"
import { mountModule } from "../../scripts/dagger-runtime/mount.js"
import { startEngine } from "../../src/engine/index.js"
import { shell, useEngine } from "../support/engine.js"
import { folder, TINY_GO } from "../support/folders.js"
import { imageOf, runImage } from "../support/judges.js"
import { CACHE_DIR, output } from "../support/process.js"
import { startRegistry } from "../support/registry.js"

const workdir = folder({
  ...TINY_GO,
  "omniarch.yaml": "unavailable: s390x",
  ".git/HEAD": "ref: refs/heads/main\n",
  "ci/History": "FROM scratch\nCOPY .git/HEAD /head\n",
  "tests.yaml": "tests: [{name: greets, steps: [{run: [app], output: {expect: ['app v1\\.2\\.3']}}]}]",
})
const runtime = { workdir }
let registry

beforeAll(async () => {
  runtime.module = mountModule(folder())
  registry = await startRegistry()
  runtime.engine = await startEngine({ cacheDir: CACHE_DIR, workdir, moduleSource: runtime.module })
  Object.assign(process.env, { DAGGER_SESSION_PORT: runtime.engine.port, DAGGER_SESSION_TOKEN: runtime.engine.token })
})
afterAll(() => Promise.all([registry?.stop(), runtime.engine?.stop()]))
useEngine()

const onOmniarch = (state, name, args = {}, flags) =>
  callFunction(runtime, { type: "Omniarch", state, name, args }, flags)
const onImages = (state, name, args = {}) => callFunction(runtime, { type: "Images", state, name, args })
const construct = async (args) => onOmniarch({}, "", { ...args, ws: await dag.currentWorkspace().id() })
const containerWithId = (id) => new Container(new Context().selectNode(id, "Container"))
const idsOf = (objects) => Promise.all(objects.map((object) => object.id()))

let toolchain, omniarch, images, built
beforeAll(async () => {
  const exclude = ["test", "api", "**/testdata", "**/*_test.go", "src/cmd"]
  const go = dag.host().directory((await output("go", ["env", "GOROOT"])).trim(), { exclude })
  toolchain = await dag
    .container()
    .withMountedDirectory("/usr/local/go", go)
    .withEnvVariable("PATH", "/usr/local/go/bin")
    .id()
  omniarch = await construct({ toolchain, refName: "v1.2.3" })
  images = await onOmniarch(omniarch, "build")
  built = await onImages(images, "containers")
})

const assemble = (containers, state = omniarch) => onOmniarch(state, "assemble", { containers })

test("the caller's folder is built and tested", async () => {
  expect(await onImages(images, "platforms")).toEqual(["linux/amd64", "linux/arm64", "linux/s390x"])
  expect(await onImages(images, "test")).toContain("greets")
})

test("a Dockerfile that reads .git gets it from the caller's folder, which was read without it", async () => {
  const state = await construct({ dockerfile: "ci/History", platforms: ["amd64/v3"], sourceDate: "86400" })
  const [image] = await onImages(await onOmniarch(state, "build"), "containers")
  expect(await containerWithId(image).file("/head").contents()).toBe("ref: refs/heads/main\n")
})

test("changed containers are assembled and published as a typed release", async () => {
  const changed = await idsOf(built.map((id) => containerWithId(id).withLabel("changed", "yes")))
  const release = await onImages(await assemble(changed), "publish", { image: [`${registry.host}/bun`] })
  expect(Object.keys(release).sort().join(" ")).toBe("digest images kept platforms ref results summary tags warnings")
  expect((await imageOf(release.ref, "linux/arm64")).Labels.changed).toBe("yes")
  expect((await runImage(release.ref, "linux/arm64")).stderr).toBe("app v1.2.3 on arm64\n")
  expect((await runImage(release.ref, "linux/s390x")).stderr).toBe("app is unavailable on linux/s390x\n")
})

test("assemble refuses a binary for another processor, two images for one platform, and an empty one", async () => {
  const binary = containerWithId(built[0]).file("/usr/local/bin/app")
  const [mislabelled, empty] = await idsOf([
    dag.container({ platform: "linux/aarch64" }).withFile("/app", binary).withEntrypoint(["/app"]),
    dag.container(),
  ])
  await expect(assemble([mislabelled])).rejects.toThrow(
    /^linux\/arm64: \/app is a binary for x86-64 \(amd64\), but this platform needs AArch64/,
  )
  await expect(assemble([built[1], mislabelled])).rejects.toThrow("Two of the images are for linux/arm64")
  await expect(assemble([empty])).rejects.toThrow("has no files")
})

test("each platform gets its own container from `bases`", async () => {
  const platforms = ["linux/arm64/v8", "linux/amd64"]
  const bases = await idsOf(platforms.map((platform) => dag.container({ platform }).withNewFile("/base", platform)))
  const onBases = await onOmniarch(await construct({ toolchain, bases }), "build")
  const arm64 = await onImages(onBases, "container", { platform: "aarch64" })
  expect(await containerWithId(arm64).file("/base").contents()).toBe("linux/arm64/v8")
})

test("a secret, a service and a spec outlive the call that got them, and failing servers are reported", async () => {
  const spec = `tests:
  - { name: answers, steps: [{ http: { url: "http://site:8080/page", contains: welcome } }] }
  - name: silent
    timeout: 5s
    services: { mute: { ports: [80], args: [nc, -ll, -p, "80", -e, sleep, "60"] } }
    steps: [{ http: { url: "http://mute/" } }]
  - name: crashes
    services: { brief: { ports: [80], args: [sh, -c, "httpd -p 80; sleep 3; echo farewell; exit 7"] } }
    steps: [{ run: [sleep 5] }]`
  const site = shell().withNewFile("/www/page", "welcome").withExposedPort(8080)
  const [tests, service, secret, image] = await idsOf([
    dag.directory().withNewFile("spec.yaml", spec).file("spec.yaml"),
    site.asService({ args: ["httpd", "-f", "-p", "8080", "-h", "/www"] }),
    dag.setSecret("token", "hush-hush"),
    shell(),
  ])
  const state = await construct({ tests, service: [service], serviceName: ["site"], secret: [secret] })
  expect(state.heldSecrets).toEqual([secret])
  const report = await onImages(await assemble([image], state), "test").catch(({ message }) => message)
  expect(report).toMatch(/answers +pass/)
  expect(report).toContain("Expected a response, found none within the timeout of 5s.")
  expect(report).toMatch(/code 7.*\| farewell/s)
})

test("the module lifts Bun's five-minute limit from its requests to the engine", async () => {
  const spy = folder({
    "spy.js": `const own = fetch
globalThis.fetch = (url, options) => {
  if (options.body.includes("glob")) require("node:fs").writeFileSync(__dirname + "/limit", String(options.timeout))
  return own(url, options)
}`,
  })
  expect(await onOmniarch(omniarch, "plan", {}, [`--preload=${spy}/spy.js`])).toContain("linux/arm64")
  expect(readFileSync(join(spy, "limit"), "utf8")).toBe("false")
})

test("a dependent module fills a set, changes it and checks it, and reads the results as objects", async () => {
  const [target] = await onOmniarch(omniarch, "targets")
  expect(target).toMatchObject({ platform: "linux/amd64", npm: "x64" })
  const program = containerWithId(await onImages(images, "container", { platform: "amd64" })).file("/usr/local/bin/app")
  const alone = await construct({ toolchain, refName: "v1.2.3", platforms: ["amd64"] })
  let own = await onImages(await onOmniarch(alone, "images"), "withBinary", {
    platform: "amd64",
    file: await program.id(),
  })
  const changed = containerWithId(await onImages(own, "container", { platform: "amd64" })).withNewFile("/note", "")
  own = await onImages(own, "withContainer", { container: await changed.id() })
  own = await onImages(own, "withCheck", {
    name: "starts",
    platform: "amd64",
    container: await changed.withExec(["app"]).id(),
  })
  const { images: pushed, results } = await onImages(own, "publish", { image: [`${registry.host}/own`] })
  expect(pushed).toMatchObject([
    { platform: "linux/amd64", digest: (await imageOf(`${registry.host}/own:v1`, "linux/amd64")).Digest },
  ])
  expect(results.at(-1)).toMatchObject({ kind: "check", test: "starts", status: "passed", ranImage: true })
})
