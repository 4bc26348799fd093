// The pipelines in examples/, run as a CI job runs them. Only the public images are replaced, by stand-ins.
import { cpSync, existsSync, readFileSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { afterAll, expect, test } from "vitest"
import { folder, writeFiles } from "../support/folders.js"
import { pushJava } from "../support/java.js"
import { configOf, platformsOf, runImage, tagsOf } from "../support/judges.js"
import { ROOT } from "../support/process.js"
import { startRegistry } from "../support/registry.js"
import { pushRuntime } from "../support/runtimes.js"
import { scriptJob } from "../support/script-job.js"

const registry = await startRegistry()
afterAll(() => registry.stop())
const BOTH = ["linux/amd64", "linux/arm64"]

function example(name, replacements = {}) {
  const root = folder()
  cpSync(join(ROOT, "examples", name), root, { recursive: true })
  const script = readFileSync(join(root, "release.mts"), "utf8")
  return writeFiles(root, {
    "release.mts": Object.entries(replacements).reduce((text, pair) => text.replace(...pair), script),
  })
}

test("Maven's jar goes onto a JRE, and serves on both platforms", async () => {
  const [maven, jre] = await Promise.all([pushJava(registry, "maven"), pushJava(registry, "jre")])
  const images = {
    "docker.io/library/maven:3-eclipse-temurin-17": maven,
    "docker.io/library/eclipse-temurin:17-jre": jre,
  }
  const image = `${registry.host}/greeter`
  const { code, log, summary } = await scriptJob(example("java", images), { IMAGE: image })
  expect(code, log).toBe(0)
  expect(summary.match(/1 passed: greets from its own processor/g)).toHaveLength(2)
  expect(await platformsOf(`${image}:main`)).toEqual(BOTH)
  expect((await configOf(`${image}:main`, "linux/arm64")).config).toMatchObject({
    Entrypoint: ["java", "-jar", "/app/greeter.jar"],
    Labels: { "org.opencontainers.image.base.name": `${jre}:latest` },
  })
})

test("a front end is built into a Go server, and a Vitest suite judges each platform", async () => {
  const node = await pushRuntime(registry, "node")
  const root = example("front-end", { '{ node: "web" }': `{ node: "web", image: "${node}" }` })
  symlinkSync(join(ROOT, "node_modules"), join(root, "node_modules"))
  const image = `${registry.host}/clock`
  const { code, log, summary } = await scriptJob(root, { IMAGE: image })
  expect(code, log).toBe(0)
  expect(summary.match(/2 passed: is under 12 MB, passes the Vitest suite/g)).toHaveLength(2)
  expect(existsSync(join(root, "web/dist"))).toBe(false)

  writeFiles(root, { "web/clock.ts": "document.title = 'stopped'" })
  const broken = await scriptJob(root, { IMAGE: `${image}-broken` })
  expect([broken.code, broken.log]).toEqual([1, expect.stringContaining("toLocaleTimeString")])
  expect(await tagsOf(`${image}-broken`)).toEqual([])
})

test("a monorepo's two images are released together, or not at all", async () => {
  const root = example("monorepo")
  const { code, log } = await scriptJob(root, { IMAGE: `${registry.host}/shop/{project}` })
  expect(code, log).toBe(0)
  for (const name of ["api", "worker"]) {
    expect((await runImage(`${registry.host}/shop/${name}:v1`, "linux/arm64")).stderr).toBe(`${name} speaks schema 7\n`)
  }

  writeFiles(root, { "worker/main.go": 'package main\n\nfunc main() { println("worker speaks schema 6") }\n' })
  const before = registry.requests.length
  expect((await scriptJob(root, { IMAGE: `${registry.host}/stale/{project}` })).code).toBe(1)
  expect(registry.requests.slice(before).filter((request) => /^(PUT|PATCH)/.test(request))).toEqual([])
})
