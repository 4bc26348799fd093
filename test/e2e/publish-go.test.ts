import { appendFileSync, cpSync, readFileSync, symlinkSync, utimesSync } from "node:fs"
import { createServer } from "node:net"
import { join } from "node:path"
import { afterAll, beforeAll, describe, expect, test } from "vitest"
import { folder, TINY_GO, writeFiles } from "../support/folders.js"
import { configOf, imageOf, manifestOf, platformsOf, runImage, tagsOf } from "../support/judges.js"
import { BIN, omniarch, output, published, run } from "../support/process.js"
import { startRegistry } from "../support/registry.js"

let registry
beforeAll(async () => {
  registry = await startRegistry()
})
afterAll(() => registry.stop())

const digestOf = (reference) => reference.split("@")[1]
const publish = (source, name, ...flags) => published(source, ["publish", `--image=${registry.host}/${name}`, ...flags])

describe("a folder with only go.mod and main.go", () => {
  const PLATFORMS = "--platforms=amd64,linux/aarch64,linux/arm/v7,linux/s390x,linux/arm64"
  const source = folder({ ...TINY_GO, "main.go": `${TINY_GO["main.go"]}\nvar _ = "${Math.random()}"\n` })
  let first
  beforeAll(async () => {
    first = await omniarch(source, ["publish", PLATFORMS, `--image=${registry.host}/app`, "--verbose"])
  })

  test("becomes an index of four images, and only its reference is printed", async () => {
    expect(first, first.stderr).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^localhost:\d+\/app:latest@sha256:\w{64}\n$/),
    })
    expect(await platformsOf(first.stdout)).toEqual(["linux/amd64", "linux/arm/v7", "linux/arm64", "linux/s390x"])
  })

  test.each([
    ["linux/amd64", "amd64"],
    ["linux/arm64", "arm64"],
    ["linux/arm/v7", "arm"],
    ["linux/s390x", "s390x"],
  ])("runs on %s", async (platform, arch) => {
    expect(await runImage(first.stdout, platform)).toMatchObject({ code: 0, stderr: `app dev on ${arch}\n` })
  })

  test("shares its base layer between platforms", async () => {
    const [amd64, s390x] = await Promise.all(
      ["linux/amd64", "linux/s390x"].map((platform) => imageOf(first.stdout, platform)),
    )
    expect([amd64.Layers.length, amd64.Layers[0]]).toEqual([2, s390x.Layers[0]])
  })

  test("starts no compiler when published again", async () => {
    const again = await omniarch(source, ["publish", PLATFORMS, `--image=${registry.host}/app`, "--verbose"])
    expect(first.stderr).toContain("go build")
    expect(again.stderr).not.toContain("go build")
    expect(again.stdout).toBe(first.stdout)
  })

  test("uploads nothing after a change to a file that the compiler does not read", async () => {
    writeFiles(source, { "README.md": "New words." })
    const before = registry.requests.length
    expect(await publish(source, "app", PLATFORMS)).toBe(first.stdout.trim())
    expect(registry.requests.slice(before).filter((request) => /^(PATCH|PUT) .*\/uploads\//.test(request))).toEqual([])
  })
})

test("the digest does not depend on the folder, file times, the umask, stray files or the cache", async () => {
  const files = {
    ...TINY_GO,
    "static/index.html": "<p>",
    "app.conf": "a=1",
    "omniarch.yaml": "platforms: amd64\ncontainer: {files: {/www: static, /etc/: app.conf}}",
  }
  const reference = await publish(folder(files), "same")

  const elsewhere = writeFiles(join(folder(), "a b,c:é"), { ...files, "node_modules/m/index.js": "" })
  for (const path of Object.keys(files)) utimesSync(join(elsewhere, path), 1e9, 1e9)
  await output("chmod", ["-R", "go-rwx", elsewhere])
  symlinkSync("nowhere", join(elsewhere, "dangling"))
  const socket = createServer().listen(join(elsewhere, "socket"))
  const command = [
    "-c",
    'umask 077; exec "$@"',
    "sh",
    process.execPath,
    BIN,
    "publish",
    `--image=${registry.host}/same`,
  ]
  const again = await run("sh", command, { cwd: elsewhere, env: { OMNIARCH_CACHE_DIR: join(folder(), "c a,c:hé") } })
  socket.close()
  expect(again.stdout.trim(), again.stderr).toBe(reference)
})

test("an edit that keeps a file's size and time is published", async () => {
  const source = folder(TINY_GO)
  const edit = (word) => {
    writeFiles(source, { "main.go": TINY_GO["main.go"].replace('"app"', `"${word}"`) })
    utimesSync(join(source, "main.go"), 1e9, 1e9)
    return publish(source, "edited", "--platforms=amd64")
  }
  await edit("one")
  expect((await runImage(await edit("two"), "linux/amd64")).stderr).toBe("two dev on amd64\n")
})

test("the default image has public CA roots only, time zones and a writable /tmp, for user 65532", async () => {
  const source = folder({
    "omniarch.yaml": "container: {path: /tmp/app, files: {/tmp/seed: go.mod}}",
    "go.mod": TINY_GO["go.mod"],
    "main.go": `package main

import ("crypto/x509"; "os"; "os/user"; "time")

func main() {
	roots, _ := x509.SystemCertPool()
	paris, err := time.LoadLocation("Europe/Paris")
	me, _ := user.Current()
	println(len(roots.Subjects()), err == nil, time.Unix(1751371200, 0).In(paris).Hour())
	println(os.WriteFile("/tmp/file", nil, 0o600) == nil, os.Getuid(), os.Getgid(), me.Username)
}
`,
  })
  const tls = await startRegistry({ tls: true })
  const hostRoots = join(folder(), "roots.pem")
  cpSync(tls.caFile, hostRoots)
  await tls.stop()
  appendFileSync(hostRoots, readFileSync("/etc/ssl/certs/ca-certificates.crt"))
  const flags = ["publish", "--platforms=amd64", `--image=${registry.host}/base`]
  const reference = await published(source, flags, { env: { SSL_CERT_FILE: hostRoots } })

  const [{ digest }] = (await manifestOf(reference)).layers
  const layer = Buffer.from(await (await fetch(`http://${registry.host}/v2/base/blobs/${digest}`)).arrayBuffer())
  const roots = await output("tar", ["-xzO", "etc/ssl/certs/ca-certificates.crt"], { input: layer })
  expect(roots).toContain("ISRG Root X1")
  expect(roots).not.toContain(readFileSync(hostRoots, "utf8").split("\n")[1])
  const count = roots.match(/BEGIN CERTIFICATE/g).length
  expect((await runImage(reference, "linux/amd64")).stderr).toBe(`${count} true 14\ntrue 65532 65532 nonroot\n`)
})

test("settings, version and revision reach the binary, the config and the annotations, as text", async () => {
  const version = `$(id)'"`
  const source = folder({
    ...TINY_GO,
    "omniarch.yaml": `platforms: amd64
name: tool
container:
  args: [--port, 80]
  user: 999
  workdir: /tmp
  env: { MODE: $HOME }
  ports: [8080, 53/udp]
  labels: { built: "{version} for {platform}" }
`,
  })
  const reference = await publish(source, "stamped", `--ref-name=refs/heads/${version}`, "--revision=abc123")
  const stamp = { "org.opencontainers.image.version": version, "org.opencontainers.image.revision": "abc123" }
  expect((await runImage(reference, "linux/amd64")).stderr).toBe(`app ${version} on amd64\n`)
  expect((await manifestOf(reference)).annotations).toMatchObject(stamp)
  expect((await configOf(reference, "linux/amd64")).config).toMatchObject({
    Entrypoint: ["/usr/local/bin/tool"],
    Cmd: ["--port", "80"],
    User: "999",
    WorkingDir: "/tmp",
    Env: expect.arrayContaining(["MODE=$HOME"]),
    ExposedPorts: { "8080/tcp": {}, "53/udp": {} },
    Labels: { ...stamp, "org.opencontainers.image.title": "tool", built: `${version} for linux/amd64` },
  })
})

describe("a base of the user's own", () => {
  let base
  beforeAll(async () => {
    const flags = ["--platforms=amd64,arm/v7", "--ref-name=v9.9.9", "--revision=old"]
    base = await publish(folder({ ...TINY_GO, "omniarch.yaml": "name: old" }), "own-base", ...flags)
  })

  test("keeps its layers, is named in the labels, and passes on neither version nor revision", async () => {
    const reference = await publish(
      folder(TINY_GO),
      "on-base",
      "--platforms=amd64",
      `--base=${registry.host}/own-base:v9`,
    )
    const { Layers, Labels } = await imageOf(reference, "linux/amd64")
    expect(Layers.slice(0, -1)).toEqual((await imageOf(base, "linux/amd64")).Layers)
    expect(Labels).toEqual({
      "org.opencontainers.image.title": "app",
      "org.opencontainers.image.version": "dev",
      "org.opencontainers.image.base.name": `${registry.host}/own-base:v9`,
      "org.opencontainers.image.base.digest": digestOf(base),
    })
  })

  test("is refused for each platform that it lacks, even where Dagger would fall back", async () => {
    const flags = [
      "--platforms=amd64,arm64,s390x",
      `--base=${registry.host}/own-base:v9`,
      `--image=${registry.host}/lacking`,
    ]
    const { code, stderr } = await omniarch(folder(TINY_GO), ["publish", ...flags])
    expect(code).toBe(1)
    expect(stderr).toMatch(/linux\/arm64: The base .* is for linux\/arm\/v7, not linux\/arm64/)
    expect(stderr).toMatch(/linux\/s390x: The base .* has no image for this platform/)
    expect(await tagsOf(`${registry.host}/lacking`)).toEqual([])
  })
})

test.each([
  ["nosuch", 'the user "nosuch", which its /etc/passwd does not list'],
  ["root:nosuch", 'the group "nosuch", which its /etc/group does not list'],
])("an image whose user is %s is refused", async (user, message) => {
  const source = folder({ ...TINY_GO, "omniarch.yaml": `platforms: amd64\ncontainer: {user: "${user}"}` })
  expect(await omniarch(source, ["build"])).toMatchObject({ code: 1, stderr: expect.stringContaining(message) })
})

test("a placeholder runs, although only the real base knows the project's user", async () => {
  const settings = "platforms: s390x\nunavailable: s390x\ncontainer: {user: www-data}"
  const reference = await published(folder({ ...TINY_GO, "omniarch.yaml": settings }), [
    "publish",
    `--image=${registry.host}/placeholder`,
  ])
  expect((await runImage(reference, "linux/s390x")).stderr).toBe("app is unavailable on linux/s390x\n")
})

test("a wrong SOURCE_DATE_EPOCH exits 2 before anything is built", async () => {
  const result = await omniarch(folder(TINY_GO), ["build"], { env: { SOURCE_DATE_EPOCH: "abc" } })
  expect(result).toMatchObject({ code: 2, stderr: expect.stringMatching(/^SOURCE_DATE_EPOCH is "abc"/) })
})

test("a TMPDIR that is gone exits 2, with the remedy", async () => {
  const result = await omniarch(folder(TINY_GO), ["build"], { env: { TMPDIR: join(folder(), "gone") } })
  expect(result).toMatchObject({ code: 2, stderr: expect.stringMatching(/gone" cannot be used .* Set TMPDIR/) })
})

test("a compile error shows the compiler's output once, exits 1 and pushes nothing", async () => {
  const source = folder({ ...TINY_GO, "main.go": "package main\n\nfunc main() { missing() }\n" })
  const { code, stdout, stderr } = await omniarch(source, ["publish", `--image=${registry.host}/broken`])
  expect([code, stdout]).toEqual([1, ""])
  expect(stderr).toContain("linux/amd64, linux/arm64: the build failed")
  expect(stderr.match(/main.go:3:15: undefined: missing/g)).toHaveLength(1)
  expect(stderr).not.toMatch(/^\s+at /m)
  expect(await tagsOf(`${registry.host}/broken`)).toEqual([])
})

test.each([
  ["an unknown platform", {}, ["--platforms=linux/amd46"], /"linux\/amd46". Did you mean "linux\/amd64"/],
  ["no main package", { "main.go": "package app" }, [], /no main package in example.com\/app. Add/],
  ["a bad image name", {}, ["--image=localhost:1/a b"], /localhost:1\/a b/],
  [
    "an unknown key",
    { "omniarch.yaml": "\nimgae: x" },
    [],
    /omniarch.yaml:2: imgae: unknown key. Did you mean "image"/,
  ],
  ["two settings files", { "omniarch.yaml": "", "omniarch.yml": "" }, [], /both omniarch.yaml and omniarch.yml/],
  [
    "a huge settings file",
    { "omniarch.yml": "#".repeat(2 ** 21) },
    [],
    /omniarch.yml has 2097152 bytes, and the limit/,
  ],
  ["a macOS image", {}, ["--platforms=amd64,darwin/arm64"], /darwin\/arm64: macOS has no container images/],
  ["no compilers", {}, ["--concurrency=0"], /--concurrency is 0/],
])("%s exits 2 with the remedy, before any container starts", async (_, files, flags, message) => {
  const source = folder({ ...TINY_GO, [`${Math.random()}.txt`]: "", ...files })
  const { code, stdout, stderr } = await omniarch(source, [
    "publish",
    `--image=${registry.host}/bad`,
    "--verbose",
    ...flags,
  ])
  expect(stderr).toMatch(message)
  expect([code, stdout]).toEqual([2, ""])
  expect(stderr).not.toMatch(/go build|^\s+at /m)
})
