// A CI job, with a `script` and without.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { afterAll, expect, test } from "vitest"
import { folder, TINY_GO } from "../../support/folders.js"
import { published } from "../../support/process.js"
import { startRegistry } from "../../support/registry.js"
import { scriptJob } from "../../support/script-job.js"
import { pemKeys } from "../../support/signing-keys.js"

const LOGIN = { username: "builder", password: "sesame-1234-open" }
const registry = await startRegistry({ login: LOGIN })
afterAll(() => registry.stop())

const project = () =>
  folder({
    ...TINY_GO,
    "wanted.ts": "export const WANTED: string = process.env.WANTED ?? 'app'",
    "release.mts": `import { Omniarch } from "omniarch"
      import { WANTED } from "./wanted.js"
      await new Omniarch({ settings: { sbom: { scanner: "none" } } }).build()
        .check("says its name", async ({ image }) => (await image.withExec(["app"]).stderr()).includes(WANTED))
        .publish([])`,
  })
const writes = (since) => registry.requests.slice(since).filter((request) => /^(PUT|PATCH)/.test(request))
const OWN_REGISTRY = {
  CI_REGISTRY: registry.host,
  CI_REGISTRY_IMAGE: `${registry.host}/acme/app`,
  CI_REGISTRY_USER: LOGIN.username,
  CI_REGISTRY_PASSWORD: LOGIN.password,
}

test("it gets the job's image, login, ref and key, and gives the summary, the report and the outputs", async () => {
  const [cwd, keys] = [project(), pemKeys()]
  const inputs = { PLATFORMS: "amd64", ATTEST: "true", SIGN_KEY: keys.pem, REPORT: "out/junit.xml" }
  const { code, log, summary } = await scriptJob(cwd, inputs, { ...OWN_REGISTRY, CI_COMMIT_TAG: "v1.2.3" })
  expect(code, log).toBe(0)
  expect(log).not.toContain(LOGIN.password)
  expect(summary).toMatch(/published.*linux\/amd64 \| pushed.*1 passed: says its name.*acme\/app:v1\.2\.3@sha256/s)
  expect(readFileSync(join(cwd, "out/junit.xml"), "utf8")).toContain('name="says its name"')
  expect(readFileSync(join(cwd, "omniarch.env"), "utf8")).toMatch(/REF=.*acme\/app:v1\.2\.3@sha256/)
  const login = [`--username=${LOGIN.username}`, "--password=env://PASSWORD"]
  const verify = ["verify", `--image=${registry.host}/acme/app:v1`, `--key=${keys.pub}`, "--require-tests", ...login]
  expect(await published(cwd, verify, { env: { PASSWORD: LOGIN.password } })).toContain(
    "passed: says its name (native)",
  )
})

test("on a merge request it runs its checks, and pushes nothing", async () => {
  const [cwd, since] = [project(), registry.requests.length]
  const proposal = { ...OWN_REGISTRY, CI_PIPELINE_SOURCE: "merge_request_event", CI_MERGE_REQUEST_IID: "7" }
  expect(await scriptJob(cwd, { PLATFORMS: "amd64" }, proposal)).toMatchObject({
    code: 0,
    summary: expect.stringContaining("tested, not pushed"),
  })
  const failed = await scriptJob(cwd, { PLATFORMS: "amd64" }, { ...proposal, WANTED: "another" })
  expect([failed.code, failed.summary]).toEqual([1, expect.stringContaining("says its name (failed)")])
  expect(writes(since)).toEqual([])
})

test("with no script, a test that stops the release is told as text, in the log and the summary", async () => {
  const spec = "tests: [{ name: greets, steps: [{ run: [app], output: { expect: [hello] } }] }]"
  const cwd = folder({ ...TINY_GO, "tests.yaml": spec })
  const { code, log, summary } = await scriptJob(cwd, { SCRIPT: "", PLATFORMS: "amd64" }, OWN_REGISTRY)
  expect([code, log, summary]).toEqual([1, ...Array(2).fill(expect.stringContaining("FAIL linux/amd64: greets"))])
})

test.each([
  [{ SCRIPT: "missing.mts" }, 'there is no file "missing.mts"'],
  [{ USERNAME: "a", PASSWORD: "for-which-host" }, "Set `registry` to the host"],
  [{ COMMAND: "part" }, "`command: part` does not apply"],
])("%j is refused", async (inputs, said) => {
  expect(await scriptJob(project(), inputs)).toMatchObject({ code: 2, log: expect.stringContaining(said) })
})
