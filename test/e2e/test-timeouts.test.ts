// Nothing that a test starts outlasts it.
import { randomUUID } from "node:crypto"
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { dag } from "@dagger.io/dagger"
import { beforeAll, expect, test } from "vitest"
import { hostEnvironment, setHostEnvironment } from "../../dagger/lib/model/host-environment.js"
import { runSpecs } from "../../dagger/lib/testing/run/spec-run.js"
import { shell, useEngine } from "../support/engine.js"
import { folder } from "../support/folders.js"
import { ROOT } from "../support/process.js"

const MARK = randomUUID()
const HANG = "sleep 600 & sleep 600"
const service = (script) => ({ app: { ports: [8080], args: ["sh", "-c", script] } })
const SERVE = "exec httpd -f -p 8080 -h /bin"
const TESTS = [
  { name: "hangs", timeout: "2s", steps: [{ run: [`echo stuck; ${HANG}`] }] },
  { name: "never listens", timeout: "500ms", services: service(`echo waiting; ${HANG}`), steps: [{ run: "true" }] },
  { name: "exits", services: service("echo no database >&2; exit 3"), steps: [{ run: "true" }] },
  {
    name: "never answers",
    timeout: "2s",
    services: service("exec nc -ll -p 8080 -e sleep 600"),
    steps: [{ http: { url: "http://app:8080/" } }],
  },
  {
    name: "crashes and leaves a daemon",
    services: { app: { args: ["sh", "-c", "setsid sleep 600 & sleep 1.5; exit 3"] } },
    steps: [{ run: "sleep 2" }],
  },
  { name: "leaves a daemon", services: service(SERVE), steps: [{ run: "sleep 600 &" }] },
]

/** A container's network namespace, and the link to it, end with its last process. */
function markedProcesses() {
  return readdirSync("/proc").filter((pid) => {
    try {
      return readFileSync(`/proc/${pid}/environ`, "latin1").includes(MARK)
    } catch {
      return false
    }
  })
}

async function failuresOf(container, tests) {
  const suite = { spec: { name: "tests.yaml", text: JSON.stringify({ tests }) }, services: [] }
  const variants = [{ platform: await container.platform(), container }]
  const results = await runSpecs([{ project: "app", variants, withoutImage: [], suite, concurrency: 5 }])
  return Object.fromEntries(results.map((result) => [result.test, result.failure]))
}

useEngine()
const links = readdirSync("/sys/class/net")
let failures
let sawProcesses = false
beforeAll(async () => {
  const watcher = setInterval(() => {
    sawProcesses ||= markedProcesses().length > 0
  }, 100)
  failures = await failuresOf(shell().withEnvVariable("MARK", MARK), TESTS).finally(() => clearInterval(watcher))
})

test("a hanging command is stopped, and its output is kept", () => {
  expect(failures.hangs).toMatchObject({ expectation: expect.stringContaining("timeout of 2s"), output: "stuck" })
})

test("a service that never listens is stopped, and its output is kept", () => {
  expect(failures["never listens"]).toMatchObject({
    step: "service app",
    expectation: expect.stringContaining("listen on 8080 within the timeout of 500ms"),
    output: "waiting",
  })
})

test("a service that exits at once fails without waiting for the timeout", () => {
  expect(failures.exits).toMatchObject({ expectation: expect.stringContaining("code 3"), output: "no database" })
})

test("a request that gets no answer ends at the timeout", () => {
  expect(failures["never answers"].expectation).toContain("none within the timeout of 2s")
})

test("a background process does not hold up its command", () => {
  expect(failures).toHaveProperty(["leaves a daemon"], undefined)
})

test("a daemon does not hide its service's crash", () => {
  expect(failures["crashes and leaves a daemon"].expectation).toContain("exited with code 3")
})

test("no container or network is left, though the engine still runs", () => {
  expect(sawProcesses).toBe(true)
  expect(markedProcesses()).toEqual([])
  expect(readdirSync("/sys/class/net")).toEqual(links)
})

test("a platform with no emulator fails with the remedy, even where a failure is expected", async () => {
  // To the kernel, a program for a processor that does not exist is the same as one that has no emulator.
  const program = readFileSync(join(ROOT, "dagger/assets/supervisors/riscv64"))
  program.writeUInt16LE(0xfff0, 18)
  const module = folder({ "assets/supervisors/riscv64": program })
  setHostEnvironment({ ...hostEnvironment(), moduleFolder: () => dag.host().directory(module) })
  const found = await failuresOf(dag.container({ platform: "linux/riscv64" }).withNewFile("/app", ""), [
    { name: "command", steps: [{ run: [{ cmd: "/app", expect_failure: true }] }] },
    { name: "service", services: service(""), steps: [{ run: "/app" }] },
  ])
  for (const { expectation } of [found.command, found.service]) {
    expect(expectation).toMatch(/cannot run linux\/riscv64 programs.*QEMU.*omniarch doctor/)
  }
})
