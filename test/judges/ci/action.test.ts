// The action and the workflows around it, run by act. ghcr.io is a registry on loopback that asks for the job's token.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { afterAll, beforeAll, expect, test } from "vitest"
import { parse } from "yaml"
import { folder, TINY_GO } from "../../support/folders.js"
import { imageOf, tagsOf } from "../../support/judges.js"
import { output, ROOT } from "../../support/process.js"
import { BRANCH, newAct, PULL_REQUEST, TAG, workflowOf, workflowWith } from "../../support/runners/act.js"
import { startInternet } from "../../support/runners/internet.js"
import { COMMIT_TIME, commit, copyOfOmniarch } from "../../support/runners/machine.js"
import { goProject, useRegistry } from "../../support/runners/projects.js"

const registry = await useRegistry()
const internet = await startInternet({ "ghcr.io": registry.port })
afterAll(internet.stop)
const read = (path) => readFileSync(join(ROOT, path), "utf8")

let act
beforeAll(async () => {
  act = await newAct(internet)
})

test("the README's two-line step publishes a git tag under four tags, and sets its outputs", async () => {
  const steps = parse(/```yaml\n(- uses: .*\n- uses: .*\n)```/.exec(read("README.md"))[1])
  const { project, sha } = await goProject("App")
  const { code, log, outputs, summary } = await act.run(project, workflowOf(steps), TAG)
  expect(code, log).toBe(0)

  expect(await tagsOf(`${registry.host}/acme/app`)).toEqual(["latest", "v1", "v1.2", "v1.2.3"])
  const { Digest, Labels } = await imageOf(`${registry.host}/acme/app:latest`, "linux/arm64")
  expect(outputs).toMatchObject({
    ref: `ghcr.io/acme/app:v1.2.3@${Digest}`,
    digest: Digest,
    tags: ["v1.2.3", "v1.2", "v1", "latest"].map((tag) => `ghcr.io/acme/app:${tag}`).join("\n"),
  })
  expect(Labels).toMatchObject({
    "org.opencontainers.image.version": "v1.2.3",
    "org.opencontainers.image.revision": sha,
    "org.opencontainers.image.source": "https://github.com/Acme/App",
    "org.opencontainers.image.created": COMMIT_TIME,
  })
  expect(summary).toMatch(/^\| linux\/arm64 \| pushed \|.*sha256:/m)
  // Nothing foreign ran, so nothing was installed.
  expect([act.registered(), await act.read("apt-get.log")]).toEqual([undefined, ""])
})

test("a pull request is tested under the one emulator that it needs, and writes nothing to the registry", async () => {
  const { project } = await goProject("Proposed", { "tests.yaml": "tests: [{ name: starts, steps: [{ run: app }] }]" })
  const before = registry.requests.length
  const { code, log, outputs, summary } = await act.run(project, workflowWith(), PULL_REQUEST)
  expect(code, log).toBe(0)
  expect(outputs).toMatchObject({ ref: "", digest: "", tags: "" })
  expect(summary).toMatch(/tested, not pushed.*pr-7.*linux\/arm64 \| tested/s)
  expect(log).toContain("Registering QEMU's handlers: qemu-aarch64\n")
  expect(registry.requests.slice(before).filter((request) => !/^(GET|HEAD) /.test(request))).toEqual([])
})

test("after a release, jobs keep the unchanged image, find its base current, and show what a pull request changes", async () => {
  const { project } = await goProject("Later", { "omniarch.yaml": "platforms: amd64" })
  const run = async (inputs, event) => {
    const result = await act.run(project, workflowWith(inputs), event)
    expect(result.code, result.log).toBe(0)
    return result
  }
  const first = await run({ "skip-unchanged": true }, TAG)
  const second = await run({ "skip-unchanged": true }, TAG)
  expect([second.log, second.outputs.digest]).toEqual([expect.stringContaining("is kept"), first.outputs.digest])
  expect((await run({ command: "rebase" }, BRANCH)).summary).toContain("nothing was rebased")
  const changed = await run({ platforms: "amd64,arm64" }, PULL_REQUEST)
  expect(changed.summary).toMatch(/Changes since the last release.*linux\/arm64/s)
})

test("a failed test pushes nothing, and the job still gives its summary, its report and its cache", async () => {
  const { project } = await goProject("Failed", { "tests.yaml": 'tests: [{ name: user, inspect: { user: "8" } }]' })
  const { code, log, outputs, summary } = await act.run(project, workflowWith({ report: `${act.home}/junit.xml` }), TAG)
  expect(code, log).toBe(1)
  expect(await tagsOf(`${registry.host}/acme/failed`)).toEqual([])
  expect(outputs.ref).toBe("")
  expect(summary).toMatch(/Omniarch: failed.*linux\/amd64 \| failed.*```text\n.*user/s)
  expect(await act.read("junit.xml")).toContain("<failure")
  expect(log).toContain("Cache saved with key")
})

test("a failed pull request stays failed, and its summary has a patch that git applies", async () => {
  const broken = `${TINY_GO["main.go"]}\nvar  fence = "\`\`\`\`"\n`
  // This test fails until the file is formatted.
  const check = `package main

import (
	"bytes"
	"os"
	"testing"
)

func TestFormat(t *testing.T) {
	if text, _ := os.ReadFile("main.go"); bytes.Contains(text, []byte("var  ")) {
		t.Fail()
	}
}
`
  const { project } = await goProject("Mended", { "main.go": broken, "main_test.go": check })
  const { code, log, summary } = await act.run(project, workflowWith({ fix: true, platforms: "amd64" }), PULL_REQUEST)
  expect(code, log).toBe(1)
  expect(summary, log).toContain("#### Fix\n\nWith this patch")
  await output("git", ["apply"], { cwd: project, input: /^`````diff\n(.*\n)`````$/ms.exec(summary)[1] })
  expect(readFileSync(join(project, "main.go"), "utf8")).toBe(broken.replace("var  ", "var "))
})

test("a wrong input is explained in the summary, where a branch's name stays text", async () => {
  const { project } = await goProject("Wrong")
  const ref = "refs/heads/$(id)'\"`<b>|"
  const workflow = workflowWith({ platforms: "linux/amd46", cache: false })
  const { log, summary } = await act.run(project, workflow, { ...BRANCH, ref })
  expect(log).toContain("exit status 2")
  expect(summary).toMatch(/failed.*amd46/s)
  expect(summary).toContain(`Ref: \`\` ${ref} \`\`\n`)
})

test("merging before every part exists names the missing one, and sets no tag", async () => {
  const { project } = await goProject("Early")
  const { code, summary } = await act.run(project, workflowWith({ command: "merge" }), TAG)
  expect(code).toBe(1)
  expect(summary).toContain("ghcr.io/acme/early-parts:run-1-app-a")
  expect(await tagsOf(`${registry.host}/acme/early`)).toEqual([])
})

test("the action builds itself once, takes that from the cache, and builds again when it has changed", async () => {
  const omniarch = copyOfOmniarch({ built: false })
  const fresh = await newAct(internet, { omniarch })
  const project = folder({ Dockerfile: "FROM scratch\n" })
  await commit(project)
  const plan = async () => {
    const { code, log, outputs } = await fresh.run(project, workflowWith({ command: "plan" }), BRANCH)
    expect(code, log).toBe(0)
    expect(JSON.parse(outputs.matrix).include.map(({ runner }) => runner)).toEqual(["ubuntu-24.04", "ubuntu-24.04-arm"])
    return log.match(/Cache (saved|restored)(?= \w+ key)/g)
  }
  expect(await plan()).toEqual(["Cache saved"])
  expect(await plan()).toEqual(["Cache restored"])
  await commit(omniarch, { "src/new.ts": "" })
  expect(await plan()).toEqual(["Cache saved"])
})
