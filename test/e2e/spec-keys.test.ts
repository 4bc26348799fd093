// Every key of the test spec, passing and failing. All the cases are one spec, run once.
import { chmodSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { dag } from "@dagger.io/dagger"
import { afterAll, beforeAll, describe, expect, test } from "vitest"
import { runSpecs } from "../../dagger/lib/testing/run/spec-run.js"
import { specSchema } from "../../dagger/lib/testing/spec/schema.js"
import { checkSuite } from "../../dagger/lib/testing/spec/suite.js"
import { BUSYBOX, sh, shell, useEngine } from "../support/engine.js"
import { folder } from "../support/folders.js"
import { privatePodman } from "../support/judges.js"
import { startRegistry } from "../support/registry.js"
import { pushImage } from "../support/toolchains.js"

const NATIVE = process.arch === "arm64" ? "linux/arm64" : "linux/amd64"
/** Becomes the address of an image that lacks the built one's /etc/motd. */
const OTHER = "OTHER-IMAGE"

const inspect = (keys) => ({ inspect: keys })
const step = (keys) => ({ steps: [keys] })
const run = (command, output) => step({ run: [command], output })
const file = (keys) => step({ files: [{ path: "/etc/motd", ...keys }] })
const script = (text) => ["sh", "-c", text]
const HTTPD = "exec busybox httpd -f -p 8080 -h"
/** The built image serves /www on 8080. Its CGI script answers with the request. */
const request = (keys, app = {}) => ({
  services: { app: { ports: [8080], ...app } },
  steps: [{ http: { url: "http://app:8080/cgi-bin/echo", ...keys } }],
})
const page = (contains, app) => request({ url: "http://app:8080/page", contains }, app)
const serving = (command) => script(`${command} > /tmp/page; ${HTTPD} /tmp`)
const get = (host) =>
  `printf 'GET /page HTTP/1.0\\r\\n\\r\\n' | busybox nc $(awk '/[ \\t]${host}$/{print $1}' /etc/hosts) 8080`
const relay = (app) => ({
  services: {
    app: { ports: [8080], args: serving(get("db")), ...app },
    db: { with_image: OTHER, ports: [8080], args: serving("echo from db") },
  },
  steps: [{ http: { url: "http://app:8080/page", contains: "from db" } }],
})
const ready = (readiness, app) => request({}, { readiness, ...app })
const mounted = (source) => [{ source, target: "/in/data" }]
/** Counts the requests for /cgi-bin/count, and succeeds from the second on. */
const SECOND_TRY = `${get("app").replace("/page", "/cgi-bin/count")} | grep -x xx`

// The key, a test that passes, a test that fails, and what its failure says.
const KEYS = [
  ["inspect.user", inspect({ user: "1000:1000" }), inspect({ user: "0" }), /user to be "0", found "1000:1000"/],
  ["inspect.workdir", inspect({ workdir: "/tmp" }), inspect({ workdir: "/" }), /workdir to be "\/", found "\/tmp"/],
  ["inspect.entrypoint", inspect({ entrypoint: ["env"] }), inspect({ entrypoint: [] }), /to be \[\], found \["env"\]/],
  ["inspect.expose", inspect({ expose: [8080, "53/udp"] }), inspect({ expose: [53] }), /53\/tcp to be exposed, found/],
  [
    "inspect.labels",
    inspect({ labels: { a: "1.10" } }),
    inspect({ labels: { b: "" } }),
    /label b to be "", found none/,
  ],
  ["inspect.env", inspect({ env: { WHO: "image" } }), inspect({ env: { WHO: "x" } }), /WHO to be "x", found "image"/],
  [
    "inspect.max_size",
    inspect({ max_size: "5MB" }),
    inspect({ max_size: "100KiB" }),
    /at most 100KiB, found [\d.]+ MiB/,
  ],
  [
    "platforms",
    { platforms: ["s390x", NATIVE], ...run("true") },
    { platforms: ["all"], ...run("false") },
    /exit code 0, found 1/,
  ],
  ["timeout", { timeout: "2m30s", ...run("sleep 0.1") }, { timeout: "300ms", ...run("sleep 60") }, /timeout of 300ms/],
  [
    "steps",
    { steps: [{ run: ["touch left"] }, { run: ["test ! -e left"] }] },
    { steps: [{ run: ["touch left"] }, { run: ["cat left"] }] },
    /step 2/,
  ],
  [
    "description",
    step({ description: "x", run: "true" }),
    step({ description: "why", run: "false" }),
    /step 1 \(why\)/,
  ],
  [
    "with_image",
    step({ with_image: OTHER, run: ["test ! -e /etc/motd"] }),
    step({ with_image: `${OTHER}-missing`, run: ["true"] }),
    /busybox-missing could not be read/,
  ],
  [
    "env",
    step({ env: { WHO: "$HOME" }, run: [`test "$WHO" = '$HOME'`] }),
    step({ env: { WHO: "step" }, run: ["echo $WHO"], output: { expect: "image" } }),
    /match \/image\/.*step/,
  ],
  [
    "mounts.source",
    step({ mounts: mounted("link"), run: "grep private /in/data", files: [{ path: "/in/data", mode: "644" }] }),
    step({ mounts: mounted("data"), run: "cat /in/data/secret", output: { reject: "private" } }),
    /not to match \/private\//,
  ],
  [
    "mounts.target",
    step({ mounts: mounted("data"), run: "cat /in/data/secret" }),
    step({ mounts: mounted("data"), run: "cat /data/secret" }),
    /No such file/,
  ],
  [
    "setup",
    step({ setup: ["echo error; touch made"], run: ["test -e made"], output: { reject: "error" } }),
    step({ setup: ["exit 4"], run: ["true"] }),
    /exit 4.*found 4/,
  ],
  [
    "run",
    step({ run: ["printf one > kept", "cat kept", "echo two >&2"], output: { expect: "^one\ntwo$" } }),
    step({ run: ["echo before", "kill -9 $$", "echo never"] }),
    /found 137\. before$/,
  ],
  ["run.cmd", run({ cmd: ["echo", "a | $b"] }, { expect: "a \\| \\$b" }), run({ cmd: ["nope"] }), /not in the image/],
  [
    "run.expect_failure",
    step({ run: [{ cmd: "touch left; exit 139", expect_failure: true }], files: [{ path: "left" }] }),
    run({ cmd: "true", expect_failure: true }),
    /a failure, found exit code 0/,
  ],
  ["run.exit_code", run({ cmd: "exit 130", exit_code: 130 }), run({ cmd: "exit 2", exit_code: 3 }), /code 3, found 2/],
  [
    "output",
    run("echo errors terror warned"),
    run("echo fine; echo 'WARNING: low' >&2"),
    /no error or warning, found .*WARNING: low/,
  ],
  [
    "output.expect",
    run("echo App v12", { expect: ["(?i)^app v\\d+$", "[[:digit:]]"] }),
    run("echo App", { expect: ["App", "v\\d"] }),
    /to match \/v/,
  ],
  ["output.reject", run("echo a", { reject: ["b"] }), run("echo a; echo abc", { reject: ["b"] }), /found .*abc/],
  [
    "output.allow",
    run("echo 0 error", { allow: ["^0 "] }),
    run("echo 0 error; echo 1 err", { allow: ["^0 "] }),
    /found .*1 err/,
  ],
  ["files.path", file({ path: "/bin/sh" }), file({ path: "/etc/motd/x" }), /at \/etc\/motd\/x, found none/],
  ["files.type", file({ path: "/etc", type: "directory" }), file({ type: "directory" }), /directory, found a file/],
  ["files.mode", file({ mode: "00640" }), file({ mode: "644" }), /mode 644, found 640/],
  ["files.contains", file({ contains: "llo\nwor" }), file({ contains: ["hello", "w.rld"] }), /contain .*w\.rld/],
  ["files.matches", file({ matches: "^w.rld$" }), file({ matches: "^orld" }), /match \/\^orld\//],
  ["files.equals", file({ equals: "hello\nworld" }), file({ equals: "hello" }), /to equal "hello"\. hello world/],
  ["http.url", request({ url: "http://app:8080/cgi-bin/echo?q", contains: "app:8080 q" }), page("x"), /found 404/],
  ["http.method", request({ method: "post", contains: "POST" }), request({ contains: "POST" }), /contain .*GET/],
  [
    "http.headers",
    request({ headers: { Host: "other.test" }, contains: "other.test" }),
    request({ headers: { Host: "other.test" }, contains: "app:8080" }),
    /contain .*other\.test/,
  ],
  [
    "http.body",
    request({ method: "POST", body: "café", contains: "café" }),
    request({ method: "POST", body: "tea", contains: "café" }),
    /contain .*tea/,
  ],
  ["http.status", request({ url: "http://app:8080/none", status: 404 }), request({ status: 201 }), /201, found 200/],
  [
    "http.max_status",
    request({ url: "http://app:8080/none", max_status: 499 }),
    request({ url: "http://app:8080/none", max_status: 403 }),
    /below 404, found 404/,
  ],
  ["http.contains", request({ contains: ["GET", "app"] }), request({ contains: "G.T" }), /contain .*G\.T/],
  ["http.matches", request({ matches: "^G.T " }), request({ matches: "^ET" }), /match \/\^ET\//],
  [
    "services",
    { ...relay({}), steps: [{ run: [get("app"), get("db")], output: { expect: "(?s)from db.*from db" } }] },
    request({}, { args: script("echo no config; exit 3") }),
    /service app.*exited with code 3.*no config/,
  ],
  [
    "services.with_image",
    page("none", { with_image: OTHER, args: serving("(cat /etc/motd || echo none)") }),
    request({}, { with_image: OTHER }),
    /no command to start/,
  ],
  [
    "services.ports",
    request({}, { args: script(`sleep 0.5; ${HTTPD} /www`) }),
    { timeout: "300ms", ...request({}, { ports: [8080, 8081] }) },
    /listen on 8080, 8081 within the timeout/,
  ],
  [
    "services.env",
    page("service", { env: { WHO: "service" }, args: serving("echo $WHO") }),
    page("image", { env: { WHO: "service" }, args: serving("echo $WHO") }),
    /contain .*image.*service/,
  ],
  [
    "services.mounts",
    page("private", { mounts: [{ source: "data/secret", target: "/www/page" }] }),
    page("private", { mounts: [{ source: "data/secret", target: "/www/other" }] }),
    /found 404/,
  ],
  [
    "services.files",
    request({}, { files: [{ path: "/etc/motd" }] }),
    request({}, { files: [{ path: "/etc/none" }] }),
    /service app.*\/etc\/none/,
  ],
  ["services.args", page("hi", { args: serving("echo hi") }), request({}, { args: ["true"] }), /exited with code 0/],
  ["services.needs", relay({ needs: ["db"] }), relay({ needs: [] }), /contain .*from db/],
  [
    "services.readiness.command",
    ready({ command: `${get("app")} | grep 404` }),
    ready({ command: ["nope"] }),
    /service app.*could not start/,
  ],
  [
    "services.readiness.timeout",
    ready({ command: "sleep 0.2", timeout: "1m" }),
    ready({ command: "sleep 60", timeout: "500ms" }),
    /ready within 500ms/,
  ],
  [
    "services.readiness.interval",
    ready({ command: SECOND_TRY, interval: "10ms" }),
    ready({ command: SECOND_TRY, interval: "1m", timeout: "1s" }),
    /ready within 1s/,
  ],
]

useEngine()
let registry
let results

function imageSet(container, tests, root = dag.directory()) {
  const suite = { spec: { name: "tests.yaml", text: JSON.stringify({ tests }) }, root, services: [] }
  return { project: "app", variants: [{ platform: NATIVE, container }], withoutImage: [], suite, concurrency: 4 }
}

async function resultsOf(set) {
  await checkSuite(set.suite)
  return Object.fromEntries((await runSpecs([set])).map((result) => [result.test, result]))
}

/** No service listens on its port or passes its check, and none may be held up by them. */
async function pushUnhealthyImage() {
  const address = `${registry.host}/unhealthy`
  const context = folder({
    Dockerfile: 'FROM scratch\nCOPY Dockerfile /\nEXPOSE 9\nHEALTHCHECK --retries=1 CMD ["false"]',
  })
  const podman = privatePodman()
  expect(await podman("build", "--format=docker", `--tag=${address}`, context)).toMatchObject({ code: 0 })
  expect(await podman("push", "--tls-verify=false", address)).toMatchObject({ code: 0 })
  return address
}

beforeAll(async () => {
  registry = await startRegistry()
  const other = await pushImage(registry, "busybox")
  const root = folder({ "data/secret": "private\n" })
  chmodSync(join(root, "data/secret"), 0o600)
  symlinkSync("data/../data/secret", join(root, "link"))
  const cgi = (text) => [`#!/bin/sh\nprintf 'Content-Type: text/plain\\r\\n\\r\\n'\n${text}\n`, { permissions: 0o755 }]
  const image = dag
    .container()
    .from(await pushUnhealthyImage())
    .withRootfs(shell().rootfs())
    .withExec(["mkdir", "-m", "777", "/tmp"])
    .withNewFile("/etc/motd", "hello\nworld\n", { permissions: 0o640 })
    .withNewFile(
      "/www/cgi-bin/echo",
      ...cgi("echo $REQUEST_METHOD $HTTP_HOST $QUERY_STRING; head -c $((CONTENT_LENGTH))"),
    )
    .withNewFile("/www/cgi-bin/count", ...cgi("printf x >> /tmp/count; cat /tmp/count"))
    .withEntrypoint(["env"])
    .withDefaultArgs(script(`${HTTPD} /www`))
    .withUser("1000:1000")
    .withWorkdir("/tmp")
    .withLabel("a", "1.10")
    .withEnvVariable("WHO", "image")
    .withExposedPort(8080)
    .withExposedPort(53, { protocol: "UDP" })
  const tests = KEYS.flatMap(([key, passing, failing]) => [
    { name: `${key} passes`, ...passing },
    { name: `${key} fails`, ...failing },
  ])
  const withAddress = JSON.parse(JSON.stringify(tests).replaceAll(OTHER, other))
  results = await resultsOf(imageSet(image, withAddress, dag.host().directory(root)))
})
afterAll(() => registry?.stop())

describe.each(KEYS)("%s", (key, _passing, _failing, says) => {
  test("passes when it holds", () => {
    expect(results[`${key} passes`].failure).toBeUndefined()
    expect(results[`${key} passes`].status).toBe("passed")
  })
  test("fails, and says why, when it does not", () => {
    expect(results[`${key} fails`].status).toBe("failed")
    const { step, command, expectation, output } = results[`${key} fails`].failure
    expect([step, command, expectation, output].join(" ").replaceAll("\n", " ")).toMatch(says)
  })
})

test("the cases above name every key of the schema", () => {
  const keysOf = ({ def }) => {
    if (def.shape) return Object.entries(def.shape).flatMap(([key, value]) => [key, ...keysOf(value)])
    const inner = def.out ?? def.innerType ?? def.element ?? def.valueType
    return inner ? keysOf(inner) : []
  }
  const covered = ["tests", "name", ...KEYS.flatMap(([key]) => key.split("."))]
  expect(new Set(keysOf(specSchema))).toEqual(new Set(covered))
})

describe("an image with no shell", () => {
  let bare
  beforeAll(async () => {
    const image = dag
      .container()
      .withFile("/bin/busybox", dag.host().file(BUSYBOX), { permissions: 0o755 })
      .withNewFile("/notes", "text")
      .withUser("65532:65532")
    const portless = (...args) => ({ services: { worker: { args: ["busybox", ...args] } }, ...run("busybox true") })
    const tests = {
      words: run(`busybox printf '<%s>' "a b" 'c|$d' \\\n e\\ f`, { expect: "^<a b><c\\|\\$d><e f>$" }),
      files: step({ files: [{ path: "/notes", equals: "text" }] }),
      pipe: run("busybox echo a | busybox cat"),
      unstartable: run({ cmd: "/notes", expect_failure: true }),
      flood: run("busybox yes"),
      worker: portless("sleep", "600"),
      crash: portless("cat", "/config"),
      elsewhere: { platforms: ["s390x"], ...run("busybox false") },
    }
    const named = Object.entries(tests).map(([name, keys]) => ({ name, ...keys }))
    bare = await resultsOf(imageSet(image, named))
  })

  test("has its commands split into words, and its files checked", () => {
    expect([bare.words, bare.files]).toMatchObject([{ status: "passed" }, { status: "passed" }])
  })
  test("refuses a command that needs a shell, with the remedy", () => {
    expect(bare.pipe.failure.expectation).toMatch(/"\|" needs a shell.*with_image/)
  })
  test("a program that cannot start is not an expected failure", () => {
    expect(bare.unstartable.failure.expectation).toContain("may not execute it")
  })
  test("endless output is stopped at the limit, and only its end is reported", () => {
    expect(bare.flood.failure.expectation).toContain("The limit is 4 MiB")
    expect(bare.flood.failure.output).toBe(`…${"\ny".repeat(100)}`)
  })
  test("a service with no port must keep running", () => {
    expect(bare.worker.status).toBe("passed")
    expect(bare.crash.failure).toMatchObject({ step: "service worker", output: expect.stringContaining("/config") })
  })
  test("a test for other platforms is reported as skipped", () => {
    expect(bare.elsewhere).toMatchObject({ status: "skipped", reason: "only for linux/s390x" })
  })
})

test("a test that failed, even by its output alone, runs again", async () => {
  const set = imageSet(shell(), [{ name: "random", ...run("cat /proc/sys/kernel/random/uuid", { expect: "^never$" }) }])
  const [first, second] = [await resultsOf(set), await resultsOf(set)].map(({ random }) => random.failure.output)
  expect(first).toMatch(/^[\da-f-]{36}$/)
  expect(second).not.toBe(first)
})

describe("a service that has started", () => {
  /** It serves until /cgi-bin/end is requested, and then runs `last`. The request gets no answer if `waits`. */
  const ending = (last, waits = false) => ({
    ports: [8080],
    args: script(`mkdir -p /w/cgi-bin; mkfifo /fifo; touch /w/page
      printf '#!/bin/sh\\necho > /fifo; ${waits ? "sleep 600" : ""}' > /w/cgi-bin/end; chmod +x /w/cgi-bin/end
      (${HTTPD} /w) & echo serving; read _ < /fifo; ${last}`),
  })
  const END = get("app").replace("/page", "/cgi-bin/end")
  /** Returns once the port has closed. */
  const ENDED = `${END} > /dev/null 2>&1; while ${get("app")} > /dev/null 2>&1; do sleep 0.05; done`
  const CRASH = "echo the cause >&2; exit 7"
  const CRASHED = { name: "app", exitCode: 7, output: "serving\nthe cause" }
  const http = (path) => ({ http: { url: `http://app:8080${path}` } })
  let found
  beforeAll(async () => {
    const tests = {
      crashes: { services: { app: ending(CRASH) }, steps: [{ run: ENDED }, { run: "true" }] },
      killed: { services: { app: ending("kill -9 $$") }, ...run(ENDED) },
      quits: { services: { app: ending("exit 0") }, ...run(ENDED) },
      "hangs up": { services: { app: ending(CRASH, true) }, steps: [http("/cgi-bin/end")] },
      unready: {
        services: { app: { ...ending(CRASH), readiness: { command: `${ENDED}; false`, timeout: "1h" } } },
        ...run("true"),
      },
      runs: { services: { app: ending("") }, steps: [http("/none")] },
      wordy: { services: { app: ending("seq 50000; exit 1") }, ...run(ENDED) },
      port: { services: { app: { ports: [29517], args: script("httpd -f -p 29517") } }, ...run("true") },
    }
    found = await resultsOf(
      imageSet(
        shell(),
        Object.entries(tests).map(([name, keys]) => ({ name, ...keys })),
      ),
    )
  })

  test("fails the test by crashing, though every step passes", () => {
    expect(found.crashes.failure).toEqual({
      step: "service app",
      expectation: "Expected the service app to keep running, but it exited with code 7.",
      services: [CRASHED],
    })
    expect(found.killed.failure.services).toMatchObject([{ exitCode: 137 }])
  })
  test("may exit with code 0", () => {
    expect(found.quits.failure ?? found.quits.status).toBe("passed")
  })
  test("has its crash told beside the request that it dropped", () => {
    expect(found["hangs up"].failure).toMatchObject({
      step: "step 1",
      expectation: expect.stringMatching(/from app on port 8080, found the connection.*\n.*exited with code 7/),
      services: [CRASHED],
    })
  })
  test("ends the wait for readiness by crashing", () => {
    const expectation = expect.stringContaining("ended first")
    expect(found.unready.failure).toMatchObject({ step: "service app", expectation, services: [CRASHED] })
  })
  test("has its output so far shown when a step fails", () => {
    expect(found.runs.failure.services).toEqual([{ name: "app", output: "serving" }])
  })
  test("has the end of long output shown", () => {
    const lines = Array.from({ length: 100 }, (_, index) => 49_901 + index)
    expect(found.wordy.failure.services[0].output).toBe(["…", ...lines].join("\n"))
  })
  test("may use the port that the supervisor prefers", () => {
    expect(found.port.failure ?? found.port.status).toBe("passed")
  })
})

test("a service that may not listen on a low port fails with the remedy", async () => {
  const low = { name: "low", services: { app: { ports: [80], args: script("httpd -f -p 80") } }, ...run("true") }
  const { failure } = (await resultsOf(imageSet(shell().withUser("1000"), [low]))).low
  expect(failure.expectation).toMatch(/Only root may listen on port 80.*as 1000.*from 1024 up.*container\.user/)
  const broken = { ...low, services: { app: { ports: [80], args: ["false"] } } }
  expect((await resultsOf(imageSet(shell(), [broken]))).low.failure.expectation).not.toContain("root")
})

test("a file is not mounted on a folder", async () => {
  const tests = ["/bin", "/new/"].map((target) => ({
    name: target,
    ...step({ mounts: [{ source: "a", target }], run: "true" }),
  }))
  const found = await resultsOf(imageSet(shell(), tests, dag.directory().withNewFile("a", "")))
  expect(found["/bin"].failure.expectation).toMatch(/"\/bin" is a folder.*such as \/bin\/a\./)
  expect(found["/new/"].failure.expectation).toContain("such as /new/a.")
})

test("setuid and sticky bits are compared when a mode has one", async () => {
  const image = sh(
    shell(),
    "touch /plain /setuid; mkdir /sticky; chmod 755 /plain; chmod 4755 /setuid; chmod 1777 /sticky",
  )
  const modes = { plain: "4755", setuid: "04755", sticky: "1777" }
  const tests = Object.entries(modes).map(([name, mode]) => ({
    name,
    steps: [{ files: [{ path: `/${name}`, mode }] }],
  }))
  const found = await resultsOf(imageSet(image, tests))
  expect([found.setuid.status, found.sticky.status]).toEqual(["passed", "passed"])
  expect(found.plain.failure.expectation).toBe("Expected /plain to have mode 4755, found 755.")
})

test("max_size counts a file with several names once", async () => {
  const image = dag
    .container()
    .withFile("/bin/busybox", dag.host().file(BUSYBOX), { permissions: 0o755 })
    .withExec(["/bin/busybox", "sh", "-c", "for name in a b c d e f; do /bin/busybox ln /bin/busybox /bin/$name; done"])
  const { small } = await resultsOf(imageSet(image, [{ name: "small", ...inspect({ max_size: "5MiB" }) }]))
  expect(small.failure ?? small.status).toBe("passed")
})

test("an image that cannot run by design gets inspect alone", async () => {
  const set = imageSet(dag.container().withUser("app"), [
    { name: "looks", ...inspect({ user: "app" }) },
    { name: "runs", ...inspect({ user: "app" }), ...run("false") },
    { name: "wrong", ...inspect({ user: "root" }), ...run("false") },
  ])
  set.variants[0].unrunnable = "Windows images are not run"
  expect(await resultsOf(set)).toMatchObject({
    looks: { status: "passed" },
    runs: { status: "skipped", reason: "Windows images are not run" },
    wrong: { status: "failed" },
  })
})
