// What a release says about itself is true, or it is refused.
import { expect, test } from "vitest"
import { folder, TINY_GO } from "../../support/folders.js"
import { FOREIGN, NATIVE } from "../../support/packages.js"
import { omniarch, published } from "../../support/process.js"
import { pemKeys } from "../../support/signing-keys.js"
import { publisher, registryForFile, writesTo } from "./releases.js"

const registry = await registryForFile()
const keys = pemKeys()

async function verified(name, files) {
  const image = `--image=${registry.host}/${name}`
  await published(folder({ ...TINY_GO, ...files }), ["publish", image, "--attest", `--sign-key=file://${keys.key}`])
  return (...flags) => omniarch(folder(), ["verify", image, `--key=${keys.pub}`, ...flags])
}

test("a platform whose tests only looked at the image is not said to have run, and does not count as tested", async () => {
  const verify = await verified("looked", {
    "tests.yaml": `tests:
      - { name: starts, platforms: [${NATIVE}], steps: [{ run: [app] }] }
      - { name: user, inspect: { user: "65532:65532" } }
      - { name: file, steps: [{ files: [{ path: /usr/local/bin/app }] }] }`,
  })
  const { platforms } = JSON.parse((await verify("--format=json")).stdout)
  const runOf = (arch) => platforms.find(({ platform }) => platform === `linux/${arch}`).tests
  expect(runOf(NATIVE)).toMatchObject([{ execution: "native", ran: ["starts"], passed: ["starts", "user", "file"] }])
  expect(runOf(FOREIGN)).toMatchObject([{ execution: "not run", ran: [], passed: ["user", "file"] }])
  expect(await verify("--require-tests")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`linux/${FOREIGN}: none of its tests ran the image`),
  })
})

test("a placeholder needs no test", async () => {
  const verify = await verified("placeholder", {
    "omniarch.yaml": `{ platforms: [${NATIVE}], unavailable: [s390x] }`,
    "tests.yaml": "tests: [{ name: starts, steps: [{ run: [app] }] }]",
  })
  expect(await verify("--require-tests")).toMatchObject({ code: 0 })
})

test("merge refuses parts of two commits, and another commit than theirs", async () => {
  const [publish, image] = [publisher(), `${registry.host}/parts`]
  const [old, current] = ["a", "b"].map((letter) => letter.repeat(40))
  const part = async (arch, revision) =>
    (
      await publish(["publish", `--image=${image}`, "--by-digest", `--platforms=${arch}`, `--revision=${revision}`])
    ).stdout.trim()
  const [native, stale, foreign] = await Promise.all([
    part(NATIVE, current),
    part(FOREIGN, old),
    part(FOREIGN, current),
  ])
  const merge = (addresses, ...flags) =>
    omniarch(folder(), [...flags, "merge", `--addresses=${addresses}`, "publish", `--image=${registry.host}/merged`])
  expect(await merge([native, stale])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/different commits.*a{40}/s),
  })
  expect(await merge([native, foreign], `--revision=${old}`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("not of the commit"),
  })
  expect(writesTo(registry, "merged")).toEqual([])
  expect(await merge([native, foreign], `--revision=${current.slice(0, 7)}`)).toMatchObject({ code: 0 })
})

test("promote names the settings that the other environment would have given, and takes no empty key from .env", async () => {
  const environment = (name) => ({
    image: `${registry.host}/${name}`,
    container: { env: { API_URL: name, SAME: "1" } },
  })
  const settings = {
    platforms: [NATIVE],
    environments: { staging: environment("staging"), production: environment("production") },
  }
  const files = { "omniarch.yaml": JSON.stringify(settings) }
  await publisher(files)(["publish", "--environment=staging", "--ref-name=v1.0.0"])
  const promote = ["promote", "--environment=production", `--from=${registry.host}/staging:v1.0.0`]
  for (const name of ["KEY", "IDENTITY"]) {
    const { code, stderr } = await publisher({ ...files, ".env": `OMNIARCH_PROMOTE_${name}=$EMPTY` })(promote, {
      EMPTY: "",
    })
    expect([code, stderr]).toEqual([2, expect.stringContaining(`.env:1: OMNIARCH_PROMOTE_${name} is empty`)])
  }
  expect(writesTo(registry, "production")).toEqual([])
  expect((await publisher(files)(promote)).stderr).toContain(
    "--environment=staging, these differ: container.env.API_URL.",
  )
})

test.each([[["--project=a", "--project=c"]], [["--project=a,c"]]])("%s chooses both projects", async (flags) => {
  const { stdout } = await publisher({ "omniarch.yaml": "projects: { a: {}, b: {}, c: {} }" })(["plan", ...flags])
  expect(stdout.match(/^Project .*/gm)).toEqual(["Project a", "Project c"])
})

test("with `unitTests.gate`, a failing unit test stops the release, and a passing one is signed for every platform", async () => {
  const unit = (body) => ({
    "omniarch.yaml": "unitTests: { gate: true }",
    "main_test.go": `package main\n\nimport "testing"\n\nfunc TestSum(t *testing.T) { ${body} }\n`,
  })
  const failing = publisher(unit('t.Fatal("wrong sum")'))
  for (const words of [["publish"], ["build", "publish"]]) {
    expect(await failing([...words, `--image=${registry.host}/failing`])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("wrong sum"),
    })
  }
  expect(writesTo(registry, "failing").filter((request) => request.startsWith("PUT"))).toEqual([])
  expect(await failing(["publish", `--image=${registry.host}/failing`, "--skip-tests"])).toMatchObject({ code: 0 })

  const { platforms } = JSON.parse((await (await verified("unit", unit("")))("--format=json")).stdout)
  const passedOn = (arch) => platforms.find(({ platform }) => platform === `linux/${arch}`).tests[0].passed
  expect([passedOn(NATIVE), passedOn(FOREIGN)]).toEqual([["go test"], [`go test (on linux/${NATIVE})`]])
})
