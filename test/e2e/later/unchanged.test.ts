import { rmSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { folder, writeFiles } from "../../support/folders.js"
import { imageOf, tagsOf } from "../../support/judges.js"
import { NATIVE } from "../../support/packages.js"
import { omniarch } from "../../support/process.js"
import { succeeds, useRegistry } from "../builders/projects.js"
import { keyPair } from "./keys.js"

const registry = useRegistry()
const program = (body, imports = "") => `package main\n${imports}\nfunc main() { ${body} }\n`
let count = 0

/** Three programs in one module. `api` and `web` share a package, and `web` has a version stamped into it. */
function monorepo(settings = "") {
  const image = `${registry.host}/repo${count++}`
  const shared = 'import "example.com/shop/words"'
  const source = folder({
    "go.mod": "module example.com/shop\ngo 1.24\n",
    "words/words.go": 'package words\nconst Hello = "hello"\n',
    "api/main.go": program("println(words.Hello)", shared),
    "web/main.go": program("println(words.Hello, version)", `${shared}\nvar version string`),
    "job/main.go": program(""),
    "omniarch.yaml": `image: ${image}/{project}\nplatforms: [${NATIVE}]\nprojects: { api: { source: api }, web: { source: web }, job: { source: job } }\n${settings}`,
  })
  let commit = 0
  const run = async (command, ...flags) => {
    const stamp = [
      `--revision=${String(++commit).repeat(40).slice(0, 40)}`,
      `--source-date=${1_700_000_000 + commit}`,
      "--ref-name=refs/heads/main",
    ]
    const { stdout, stderr } = await succeeds(source, [
      command,
      "--skip-unchanged",
      ...stamp.filter((flag) => !flags.some((own) => own.split("=")[0] === flag.split("=")[0])),
      ...flags,
    ])
    const said = stdout + stderr
    return { said, built: [...said.matchAll(/(\w+) is built, because/g)].map(([, name]) => name) }
  }
  const digest = async (reference) => (await imageOf(`${image}/${reference}`, `linux/${NATIVE}`)).Digest
  return { source, image, run, digest }
}

test("only what an edit reaches is built, and the rest gets the new tags", async () => {
  const { source, run, digest } = monorepo()
  expect((await run("publish", "--tag=one")).built).toEqual(["api", "web", "job"])
  writeFiles(source, { "job/main.go": program("println()") })
  const second = await run("publish", "--tag=two")
  expect(second.built).toEqual(["job"])
  expect(second.said).toMatch(/api is kept.*job is built, because it differs from :main in: files\./s)
  expect(await digest("api:two")).toBe(await digest("api:one"))
  writeFiles(source, { "words/words.go": 'package words\nconst Hello = "hi"\n' })
  expect((await run("test")).built).toEqual(["api", "web"])
  expect((await run("publish")).built).toEqual(["api", "web"])
  writeFiles(source, { "api/tests.yaml": "tests: [{ name: runs, steps: [{ run: [api] }] }]" })
  expect((await run("publish")).built).toEqual(["api"])
  rmSync(join(source, "api/tests.yaml"))
  expect((await run("publish", "--project=api")).built).toEqual(["api"])
})

test("a stamped version is a change, and a kept image still holds `latest` against a backport", async () => {
  const { source, run, digest, image } = monorepo()
  await run("publish", "--ref-name=v1.0.0")
  expect((await run("publish", "--ref-name=v1.2.0")).built).toEqual(["web"])
  writeFiles(source, { "job/main.go": program("println()") })
  await run("publish", "--ref-name=v1.1.1", "--project=job")
  expect(await tagsOf(`${image}/job`)).toContain("v1.1.1")
  expect(await digest("job:latest")).toBe(await digest("job:v1.2.0"))
})

test("an image is not kept unless it was tested, signed and attested as this release would be", async () => {
  const { run } = monorepo()
  const publish = async (...flags) => (await run("publish", "--project=job", ...flags)).said
  const [ours, theirs] = [keyPair(), keyPair()]
  await publish("--skip-tests")
  expect(await publish(theirs.signing)).toContain("in: tested")
  expect(await publish(ours.signing)).toContain("is not signed by this key")
  expect(await publish(ours.signing, "--attest")).toContain("has no attestations")
  expect(await publish(ours.signing, "--attest")).toContain("job is kept")
  expect(await publish("--no-cache")).toContain("because of --no-cache")
})

test("a branch cannot take the floating tag of a release that was kept from `main`", async () => {
  const { source, run } = monorepo()
  await run("publish", "--project=job")
  expect((await run("publish", "--project=job", "--ref-name=v1.2.3")).built).toEqual([])
  const { code, stderr } = await omniarch(source, ["publish", "--project=job", "--ref-name=refs/heads/v1.2"])
  expect([code, stderr]).toEqual([1, expect.stringContaining("points to the release v1.2.3")])
})

test("an image that has lost a layer is built again", async () => {
  const { run, image } = monorepo()
  await run("publish", "--project=job")
  const { Layers } = await imageOf(`${image}/job:main`, `linux/${NATIVE}`)
  await fetch(`http://${image.replace("/", "/v2/")}/job/blobs/${Layers.at(-1)}`, { method: "DELETE" })
  expect((await run("publish", "--project=job")).said).toContain("the registry has lost a layer of :main")
})
