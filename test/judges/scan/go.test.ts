// The real govulncheck, with the advisories of golang.org/x/vulndb. Every database here is a folder or on loopback.

import { readFileSync } from "node:fs"
import { join } from "node:path"
import { gzipSync } from "node:zlib"
import { afterAll, beforeAll, describe, expect, test } from "vitest"
import { goProgram } from "../../../scripts/outside-tools.js"
import { advisoryFiles, goAdvisories, OLD_TEXT } from "../../support/advisories.js"
import { PASSWORD, statementIn, useCosign } from "../../support/cosign.js"
import { serveFiles } from "../../support/file-server.js"
import { folder } from "../../support/folders.js"
import { manifestOf, platformsOf, tagsOf } from "../../support/judges.js"
import { NATIVE } from "../../support/packages.js"
import { applied, contentsOf } from "../../support/patches.js"
import { omniarch, output, published } from "../../support/process.js"
import { startRegistry } from "../../support/registry.js"
import { scriptJob } from "../../support/script-job.js"

const FLAW = "GO-2021-0113"
const ROW = /GO-2021-0113 +golang.org\/x\/text +v0.3.5 +v0.3.7 +unknown +STOPS +all/

const cosign = await useCosign()

let registry, everyAdvisory, ownAdvisories
beforeAll(async () => {
  registry = await startRegistry()
  everyAdvisory = await goAdvisories()
  ownAdvisories = await advisoryFiles(FLAW, "GO-2022-1059")
})
afterAll(() => registry.stop())

const project = (scan = {}, files = {}) =>
  folder({
    ...OLD_TEXT,
    ...ownAdvisories,
    "omniarch.yaml": JSON.stringify({ scan: { goDatabase: "advisories", ...scan } }),
    ...files,
  })

test("a call into an old golang.org/x/text is reported and stopped, and fix gives the upgrade", async () => {
  const old = folder({ ...OLD_TEXT, "omniarch.yaml": "scan:\n" })
  const [database, image] = [`--go-database=${everyAdvisory}`, `${registry.host}/text`]
  const table = await published(old, ["scan", database])
  expect(table).toMatch(ROW)
  expect(table).toMatch(/GO-2022-1059 .* code not used/)

  const stopped = await omniarch(old, ["publish", database, `--image=${image}`, "--skip-tests"])
  expect([stopped.code, stopped.stdout], stopped.stderr).toEqual([1, ""])
  expect(stopped.stderr).toMatch(ROW)
  expect(registry.requests.filter((request) => request.startsWith("PUT /v2/text/"))).toEqual([])

  const before = contentsOf(old)
  const { code, stdout, stderr } = await omniarch(old, ["fix", database])
  expect(code, stderr).toBe(0)
  expect(stdout).toContain("+require golang.org/x/text v0.3.7\n")
  expect(contentsOf(old)).toEqual(before)
  const reference = await published(await applied(old, stdout), ["publish", database, `--image=${image}`])
  expect(await platformsOf(reference)).toEqual(["linux/amd64", "linux/arm64"])
})

test("a merge request's job runs the scan that would stop the release", async () => {
  const proposal = { CI_PIPELINE_SOURCE: "merge_request_event", CI_MERGE_REQUEST_IID: "7" }
  const { code, log } = await scriptJob(
    project(),
    { SCRIPT: "", PLATFORMS: NATIVE, IMAGE: `${registry.host}/proposed` },
    proposal,
  )
  expect([code, log]).toEqual([1, expect.stringContaining(FLAW)])
})

test("fix raises a vendored module, and formats the code in the same patch", async () => {
  const vendored = project({}, { "main.go": OLD_TEXT["main.go"].replace("tag, _ :=", "tag,_:=") })
  await output("go", ["mod", "vendor"], { cwd: vendored })
  const { code, stdout, stderr } = await omniarch(vendored, ["fix", `--platforms=${NATIVE}`])
  expect(code, stderr).toBe(0)
  const mended = await applied(vendored, stdout)
  expect(readFileSync(join(mended, "main.go"), "utf8")).toBe(OLD_TEXT["main.go"])
  const raised = contentsOf(join(mended, "vendor"))
  expect(raised["modules.txt"][0]).toContain("golang.org/x/text v0.3.7")
  await output("go", ["mod", "vendor"], { cwd: mended })
  expect(contentsOf(join(mended, "vendor"))).toEqual(raised)
  expect(await published(mended, ["fix", `--platforms=${NATIVE}`])).toBe("")
})

test("a stripped binary gets the verdicts that govulncheck gives the same program with its symbols", async () => {
  const main = OLD_TEXT["main.go"]
    .replace('"os"', '"net/http"\n\t"os"')
    .replace("\tprintln(", '\thttp.ListenAndServe("127.0.0.1:0", nil)\n\tprintln(')
  const server = folder({ ...OLD_TEXT, "main.go": main })
  const args = ["scan", "--format=json", `--platforms=${NATIVE}`, `--go-database=${everyAdvisory}`]
  const [{ findings }] = JSON.parse(await published(server, args)).scans
  const blocking = findings.filter(({ status }) => status === "blocking").map(({ id }) => id)

  const binary = join(folder(), "app")
  await output("go", ["build", "-trimpath", "-o", binary], { cwd: server, env: { CGO_ENABLED: "0" } })
  const govulncheck = await goProgram("golang.org/x/vuln/cmd/govulncheck@v1.10.0")
  const sarif = await output(govulncheck, ["-mode=binary", "-format=sarif", `-db=file://${everyAdvisory}`, binary])
  const called = JSON.parse(sarif).runs[0].results.filter(({ level }) => level === "error")
  expect(blocking.sort()).toEqual(called.map(({ ruleId }) => ruleId).sort())
  expect(blocking).toContain(FLAW)
  expect(findings.length).toBeGreaterThan(blocking.length)
})

test("SARIF has one result for all platforms, and --fail makes a finding an error", async () => {
  const { version, runs } = JSON.parse(await published(project(), ["scan", "--format=sarif"]))
  expect([version, runs.length]).toEqual(["2.1.0", 1])
  expect(runs[0].results).toMatchObject([
    {
      ruleId: FLAW,
      level: "error",
      message: { text: expect.stringMatching(/x\/text v0.3.5 on linux\/amd64, linux\/arm64.*v0.3.7 mends/) },
      locations: [{ physicalLocation: { artifactLocation: { uri: "go.mod" } } }],
    },
    { ruleId: "GO-2022-1059", level: "note" },
  ])
  expect(await omniarch(project(), ["scan", "--fail"])).toMatchObject({ code: 1, stderr: expect.stringMatching(ROW) })
})

describe("the gate", () => {
  const accepting = (until) => project({ accept: { "CVE-2021-38561": { reason: "Tags are our own.", until } } })

  test("is absent without the setting, and holds for merged images with it", async () => {
    // A scan would refuse this empty database.
    const args = ["publish", `--image=${registry.host}/ungated`, `--go-database=${folder()}`]
    const reference = await published(folder(OLD_TEXT), args)
    const image = `${registry.host}/merged`
    const { code, stderr } = await omniarch(project(), [
      "merge",
      `--addresses=${reference}`,
      "publish",
      `--image=${image}`,
    ])
    expect(code, stderr).toBe(1)
    expect(stderr).toMatch(ROW)
    expect(await tagsOf(image)).toEqual([])
  })

  test("stops a release again once an acceptance has ended", async () => {
    const { code, stderr } = await omniarch(accepting("2020-01-01"), ["publish", `--image=${registry.host}/late`])
    expect(code, stderr).toBe(1)
    expect(stderr).toContain("Its acceptance ended on 2020-01-01.")
  })

  test("lets an accepted advisory through, and cosign verifies the attached result", async () => {
    const { key, pub } = await cosign.keys()
    const image = `${registry.host}/attested`
    const signing = ["--attest", `--sign-key=file://${key}`, "--sign-key-password=env://PASSWORD"]
    const reference = await published(accepting("2999-01-01"), ["publish", `--image=${image}`, ...signing], {
      env: { PASSWORD },
    })

    for (const { digest } of (await manifestOf(reference)).manifests) {
      const [envelope] = await cosign.check("verify-attestation", pub, `${image}@${digest}`, "--type=vuln")
      const { scanner } = statementIn(envelope).predicate
      expect(scanner.version).toBe("v1.10.0")
      expect(scanner.result.findings[0]).toMatchObject({ id: FLAW, status: "accepted" })
    }
  })
})

describe("a mirror", () => {
  let mirror
  beforeAll(async () => {
    mirror = await serveFiles()
  })
  afterAll(() => mirror.stop())

  const documents = (ids) => {
    const modules = ids.length > 0 ? [{ path: "golang.org/x/text", vulns: ids.map((id) => ({ id })) }] : []
    return {
      "index/db.json": JSON.stringify({ modified: new Date() }),
      "index/modules.json": JSON.stringify(modules),
      ...Object.fromEntries(ids.map((id) => [`ID/${id}.json`, ownAdvisories[`advisories/${id}.json`]])),
    }
  }
  const gzipped = (files) =>
    Object.fromEntries(Object.entries<string>(files).map(([name, text]) => [`/${name}.gz`, gzipSync(text)]))
  const scan = () => {
    mirror.requests.length = 0
    return omniarch(project({ goDatabase: mirror.url }), ["scan", `--platforms=${NATIVE}`])
  }

  test("is downloaded once, and again when its date changes", async () => {
    const first = documents(["GO-2022-1059"])
    const cwd = folder(first)
    await output("python3", ["-m", "zipfile", "-c", "vulndb.zip", "index", "ID"], { cwd })
    mirror.files = { ...gzipped(first), "/vulndb.zip": readFileSync(join(cwd, "vulndb.zip")) }
    expect((await scan()).stdout).toContain("1 found, and none stops a release.")
    expect(mirror.requests).toEqual(["/index/db.json.gz", "/vulndb.zip"])
    expect((await scan()).stdout).toContain("1 found, and none stops a release.")
    expect(mirror.requests).toEqual(["/index/db.json.gz"])

    // The archive is now out of date, so each advisory is fetched by itself.
    Object.assign(mirror.files, gzipped(documents(["GO-2022-1059", FLAW])))
    expect((await scan()).stdout).toMatch(ROW)
  })

  test.each([
    ["is gone", () => ({}), /could not be had, so nothing was scanned.\n.*404/],
    ["is empty", () => gzipped(documents([])), /holds no advisories/],
    [
      "lacks an advisory",
      () => ({ ...gzipped(documents([FLAW])), [`/ID/${FLAW}.json.gz`]: undefined }),
      /GO-2021-0113.json: 404/,
    ],
  ])("that %s is an error, and never a clean result", async (_, contents, message) => {
    mirror.files = contents()
    const { code, stdout, stderr } = await scan()
    expect([code, stdout], stderr).toEqual([1, ""])
    expect(stderr).toMatch(message)
  })
})

test("a folder that is empty or missing is an error", async () => {
  const empty = await omniarch(project(), ["scan", `--go-database=${folder()}`])
  expect(empty).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("holds no advisories") })
  const missing = await omniarch(project({ goDatabase: "absent" }), ["scan"])
  expect(missing).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining('no folder "absent"') })
})
