// A pipeline in code. The program is BusyBox, which can serve pages and needs no compiler.
import { dag } from "@dagger.io/dagger"
import { afterAll, expect, test } from "vitest"
import { InputError, Omniarch, PlatformFailures, TestsFailed } from "../../../src/index.js"
import { useEngine } from "../../support/engine.js"
import { folder } from "../../support/folders.js"
import { configOf, imageOf, runImage } from "../../support/judges.js"
import { startRegistry } from "../../support/registry.js"
import { pemKeys } from "../../support/signing-keys.js"
import { pushImage } from "../../support/toolchains.js"

const registry = await startRegistry()
afterAll(() => registry.stop())
const busybox = await pushImage(registry, "busybox")
const keys = pemKeys()
useEngine()

const BOTH = ["linux/amd64", "linux/arm64"]
const systemFor = ({ platform }) => dag.container({ platform }).from(busybox)
const programFor = (target) => systemFor(target).file("/bin/busybox")
const project = (settings = {}, files = {}) =>
  new Omniarch({
    source: dag.host().directory(folder(files)),
    refName: "v1.0.0",
    settings: {
      name: "busybox",
      sbom: { scanner: "none" },
      container: { args: ["httpd", "-f", "-p", 8080, "-h", "/www"], ports: 8080 },
      ...settings,
    },
  })
const built = (settings) => project(settings).buildWith(({ target }) => programFor(target))
const withPage = (image, { arch }) => image.withNewFile("/www/index.html", arch)
const signed = () => ({ attest: true, signKey: dag.setSecret("key", keys.pem) })
const verdictOn = (image, options) => project().verifyDetails(image, { key: dag.host().file(keys.pub), ...options })
const errorOf = (work) =>
  Promise.resolve(work).then(
    () => expect.unreachable("it succeeded"),
    (error) => error,
  )
const namesIn = async (images) =>
  JSON.parse(await (await images.sbom("amd64")).contents()).packages.map(({ name }) => name)

test("a check judges the final image, wherever it is added, and is signed like a test of the spec", async () => {
  const seen = []
  const release = await built()
    .check("serves its page", async ({ start, target, size }) => {
      seen.push([await (await fetch((await start()).url)).text(), size > 1e6])
      expect(seen).toContainEqual([target.arch, true])
    })
    .check("only looks", async ({ image }) => expect(await image.user()).toBe("65532:65532"), { platforms: ["arm64"] })
    .map(withPage)
    .publish([`${registry.host}/served`], signed())

  expect(seen).toHaveLength(2)
  const images = await release.images()
  expect(images).toEqual(
    BOTH.map((platform) => ({ platform, digest: expect.stringMatching(/^sha256:/), size: expect.any(Number) })),
  )
  expect((await imageOf(`${registry.host}/served@${images[1].digest}`, "linux/arm64")).Architecture).toBe("arm64")
  expect((await release.results()).filter(({ kind }) => kind === "check")).toMatchObject([
    { platform: BOTH[0], test: "serves its page", status: "passed", ranImage: true },
    { platform: BOTH[0], test: "only looks", status: "skipped", message: "only for linux/arm64" },
    { platform: BOTH[1], test: "serves its page", status: "passed", ranImage: true },
    { platform: BOTH[1], test: "only looks", status: "passed", ranImage: false },
  ])
  const { platforms } = await verdictOn(await release.ref(), { requireTests: true })
  expect(platforms[1].tests).toMatchObject([{ passed: ["serves its page", "only looks"], ran: ["serves its page"] }])
})

test("a command that a check never asks for does not count as a run", async () => {
  const results = await built({ platforms: "amd64" })
    .check("forgets", ({ image }) => void image.withExec(["busybox", "false"]))
    .check("asks", ({ image }) => image.with((one) => one.withExec(["busybox", "true"])).sync())
    .results()
  expect(results.slice(1).map(({ ranImage }) => ranImage)).toEqual([false, true])
})

test("start gives variables and services, and all of it stops when a check hangs", async () => {
  let url
  const database = systemFor({ platform: "linux/amd64" })
    .withNewFile("/www/index.html", "rows")
    .withExposedPort(81)
    .withDefaultArgs(["busybox", "httpd", "-f", "-p", "81", "-h", "/www"])
  const relay = `mkdir /tmp/w; { echo $WORD; busybox wget -qO- $(busybox awk '$2 == "db" {print $1}' /etc/hosts):81; } >/tmp/w/index.html; exec busybox httpd -f -p 9000 -h /tmp/w`
  const images = project({ platforms: "amd64", container: { entrypoint: ["sh", "-c"] } }).buildWith(({ target }) =>
    systemFor(target),
  )
  const hangs = async ({ start }) => {
    ;({ url } = await start({ port: 9000, env: { WORD: "two" }, args: [relay], services: { db: database } }))
    expect(await (await fetch(url)).text()).toBe("two\nrows")
    await new Promise(() => {})
  }
  const before = registry.requests.length
  const error = await errorOf(images.check("hangs", hangs, { timeout: "20s" }).publish([`${registry.host}/hung`]))
  expect(error).toBeInstanceOf(TestsFailed)
  expect(error.failures).toMatchObject([
    { platform: "linux/amd64", failure: { expectation: expect.stringContaining("timeout of 20s") } },
  ])
  await expect(fetch(url)).rejects.toThrow()
  expect(registry.requests.slice(before).filter((request) => /^(PUT|PATCH)/.test(request))).toEqual([])
})

const amd64 = () => ({ platform: "linux/amd64" })
test.each([
  [
    "throws",
    () =>
      project().buildWith(({ target }) =>
        target.arch === "arm64" ? Promise.reject(new Error("no compiler")) : programFor(target),
      ),
    /no compiler/,
  ],
  ["gives another processor's program", () => project().buildWith(() => programFor(amd64())), /binary for x86-64/],
  [
    "gives another platform's container",
    () => project({ platforms: "arm64" }).buildWith(() => systemFor(amd64())),
    /is for linux\/amd64, not linux\/arm64/,
  ],
  [
    "gives a folder",
    () => project({ platforms: "arm64" }).buildWith(({ source }) => source),
    /returned a Directory.*a File or a Container/,
  ],
  [
    "hangs",
    () => project({ platforms: "arm64" }).buildWith(() => new Promise(() => {}), { timeout: 50 }),
    /timeout of 50ms/,
  ],
  ["maps to nothing", () => built({ platforms: "arm64" }).map(() => undefined), /map's function returned undefined/],
  ["maps to another platform", () => built().map(() => systemFor(amd64())), /not linux\/arm64/],
  [
    "removes the program",
    () => built({ platforms: "arm64" }).map((image) => image.withoutFile("/usr/local/bin/busybox")),
    /not a file in the image/,
  ],
])("a function that %s fails its platform", async (_, pipeline, said) => {
  const error = await errorOf(pipeline())
  expect(error).toBeInstanceOf(PlatformFailures)
  expect(error.errors).toMatchObject([{ platform: "linux/arm64", message: expect.stringMatching(said) }])
})

test("the plain functions fill a set, which is refused until it is whole", async () => {
  const omniarch = project({ platforms: ["arm/v6", "amd64"] })
  expect(await omniarch.targets()).toMatchObject([
    {
      platform: "linux/arm/v6",
      variant: "v6",
      goEnv: ["GOOS=linux", "GOARCH=arm", "GOARM=6"],
      debian: "armel",
      npm: "arm",
    },
    {
      rust: "x86_64-unknown-linux-musl",
      zig: "x86_64-linux-musl",
      gnu: "x86_64-linux-gnu",
      debian: "amd64",
      npm: "x64",
    },
  ])
  const half = project()
    .images()
    .withBinary("arm64", programFor({ platform: BOTH[1] }))
  await expect(half.publish([`${registry.host}/filled`])).rejects.toThrow(
    /no image for linux\/amd64 yet.*change `platforms`/,
  )

  const whole = half.withContainer(systemFor(amd64()).withEntrypoint(["/bin/busybox"]))
  const inside = (await whole.container("arm64")).withExec(["busybox", "true"])
  const checked = whole
    .withCheck("runs", "arm64", inside)
    .withCheck("elsewhere", "amd64", systemFor({ platform: BOTH[1] }).withExec(["echo"]))
  const ref = await checked.publish([`${registry.host}/filled`], signed()).ref()
  expect((await configOf(ref, BOTH[0])).config.ExposedPorts).toEqual({ "8080/tcp": {} })
  expect((await runImage(ref, BOTH[1], "uname", "-m")).stdout).toBe("aarch64\n")
  expect((await verdictOn(ref)).platforms.map(({ tests }) => tests[0].ran)).toEqual([[], ["runs"]])

  const failed = whole.withCheck("fails", "arm64", inside.withExec(["busybox", "false"]))
  expect((await failed.results()).at(-1)).toMatchObject({
    status: "failed",
    message: expect.stringContaining("exit code 0, found 1"),
  })
  expect(await errorOf(failed.test({ format: "junit" }))).toMatchObject({
    message: expect.stringContaining('name="fails"'),
  })
})

test.each([
  ["a file", (image) => image.withNewFile("/new", "")],
  ["a variable", (image) => image.withEnvVariable("NEW", "1")],
  ["less", (image) => image.withoutDirectory("/usr/share/zoneinfo")],
])("a container's check never counts for an image that has %s since", async (_, change) => {
  const images = built({ platforms: "amd64" })
  const old = await images.container("amd64")
  const steps = old.withExec(["busybox", "true"])
  await expect(images.withCheck("a", "amd64", steps).withContainer(change(old))).rejects.toThrow(
    "Add checks after all changes",
  )
  await expect(images.withContainer(change(old)).withCheck("a", "amd64", steps)).rejects.toThrow("earlier image")
  await expect(
    images
      .withContainer(change(old))
      .withCheck("a", "amd64", change(old).withExec(["busybox", "true"]))
      .test(),
  ).resolves.toContain("a")
})

test("what is known of an image's origin stays for as long as it is true", async () => {
  const images = built({ platforms: "amd64" })
  const image = await images.container("amd64")
  const all = await namesIn(images)
  expect(all).toEqual(expect.arrayContaining(["ca-certificates", "omniarch-base"]))
  expect(await namesIn(images.map(withPage))).toEqual(all)
  expect(await namesIn(project().assemble([image.withEnvVariable("A", "1")]))).toContain("omniarch-base")
  expect(await namesIn(images.map((one) => one.withoutDirectory("/etc/ssl")))).not.toContain("ca-certificates")
  expect(await namesIn(images.withContainer(systemFor(amd64())))).not.toContain("omniarch-base")
  expect(await namesIn(built({ platforms: "amd64", base: busybox }).map(withPage))).toContain(busybox)
})

test("settings override the file key by key, and a base may be a container", async () => {
  const files = { "omniarch.yaml": "platforms: s390x\ncontainer: { env: { A: file, B: file } }" }
  const settings = {
    platforms: BOTH,
    container: { env: { B: 2 } },
    base: dag.container().withNewFile("/data", "shared"),
  }
  const image = await project(settings, files)
    .buildWith(({ target }) => programFor(target))
    .container("arm64")
  expect(await Promise.all([image.envVariable("A"), image.envVariable("B"), image.file("/data").contents()])).toEqual([
    "file",
    "2",
    "shared",
  ])
  expect(
    await (await built({ base: { arm64: systemFor({ platform: BOTH[1] }) } }).container("arm64")).exists("/bin/sh"),
  ).toBe(true)
  await expect(built({ base: systemFor(amd64()) })).rejects.toThrow(
    "linux/arm64: The base is a container for linux/amd64",
  )
})

test("the toolchain has the source, after the steps before the build", async () => {
  const settings = { toolchain: busybox, before: "cp given made" }
  const toolchain = await project(settings, { given: "text" }).toolchain()
  expect(await toolchain.withExec(["cat", "made"]).stdout()).toBe("text")
})

test.each([
  [() => built({ container: { port: 1 } }), /^settings: container.port: unknown key. Did you mean "ports"/],
  [() => built({ toolchain: dag.container() }), /toolchain: give a plain value/],
  [() => built().publish([]), /nowhere to publish busybox. Give `image`,/],
  [
    () =>
      built()
        .check("a", () => {})
        .check("a", () => {}),
    /a check called "a" already/,
  ],
  [() => built().check("a", () => {}, { timeout: "soon" }), /The timeout is "soon"/],
  [() => built().map(), /map needs a function/],
])("bad input %# is an InputError that names the option", async (pipeline, said) => {
  const error = await errorOf(pipeline())
  expect([error instanceof InputError, error.message]).toEqual([true, expect.stringMatching(said)])
})

test("the plan, the report and a promotion come as values", async () => {
  const omniarch = project(
    { builder: "dockerfile", platforms: "amd64", container: {} },
    { Dockerfile: `FROM ${busybox}` },
  )
  expect((await omniarch.planDetails()).projects).toMatchObject([{ platforms: ["linux/amd64"] }])
  expect(await omniarch.reportDetails()).toMatchObject({ passed: true, results: [{ kind: "build" }] })
  const [{ ref, digest }] = await omniarch.publishDetails({ image: [`${registry.host}/staged`] })
  expect(await omniarch.promoteDetails(ref, { image: [`${registry.host}/live`] })).toMatchObject([
    { digest, tags: expect.arrayContaining([`${registry.host}/live:v1`]) },
  ])
})
