import { dag } from "@dagger.io/dagger"
import { expect, test } from "vitest"
import { promoteImages } from "../../../dagger/lib/pipeline/promote.js"
import { publishImages } from "../../../dagger/lib/pipeline/publish.js"
import { useEngine } from "../../support/engine.js"
import { firstMatches, lostAnswer, startFront, startProxy, status } from "../../support/faulty-registry.js"
import { pushForeignIndex } from "../../support/foreign-images.js"
import { tagsOf } from "../../support/judges.js"
import { digestsIn, pointsTo, publisher, registryForFile, VERSION_LABEL, wholeImage } from "./releases.js"

const registry = await registryForFile()
const omniarch = publisher()
useEngine()
const TAGS = ["latest", "v1", "v1.2", "v1.2.3"]
const refusal = (code, name, message) => status(code, {}, JSON.stringify({ errors: [{ code: name, message }] }))

test("a read and pushes that meet a 503, a cut upload and a 500 are retried, and the exact tag goes first", async () => {
  const waiting = [
    [/ \/v2\/flaky\/manifests\/latest/, 503],
    [/^(PATCH|PUT) \/v2\/flaky\/blobs\/uploads/, "cut"],
    [/^PUT \/v2\/flaky\/manifests\/v1$/, 500],
  ]
  const uploads = []
  const front = await startFront(registry, (request) => {
    const index = waiting.findIndex(([pattern]) => pattern.test(request))
    if (index >= 0) return waiting.splice(index, 1)[0][1]
    if (request.startsWith("PUT")) uploads.push(/manifests\/([^:]+)$/.exec(request)?.[1] ?? "part")
  })
  const { code, stdout, stderr } = await omniarch(["publish", `--image=${front}/flaky`, "--ref-name=v1.2.3"])
  expect(code, stderr).toBe(0)
  expect(waiting).toEqual([])
  expect(stderr).toMatch(/Reading \S+:latest failed, and will be tried again: .*503/)
  expect(stderr).toMatch(/Pushing \S+:v1 failed, and will be tried again: .*500/)

  expect(uploads.filter((upload) => upload !== "part")).toEqual(["v1.2.3", "v1.2", "v1", "latest"])
  const digest = stdout.trim().split("@")[1]
  expect(await digestsIn(`${registry.host}/flaky`)).toEqual(Object.fromEntries(TAGS.map((tag) => [tag, digest])))
})

test("when one registry refuses, the error lists what is pushed, no floating tag moves, and a second run finishes", async () => {
  let refusing = true
  const front = await startFront(registry, (request) => refusing && /^PUT .*manifests\/v/.test(request) && 403)
  const [good, bad] = [`${registry.host}/good`, `${front}/bad`]
  const args = ["publish", `--image=${good},${bad}`, "--ref-name=v1.2.3"]

  const failed = await omniarch(args)
  expect([failed.code, failed.stdout]).toEqual([1, ""])
  expect(failed.stderr).toContain(`Could not push ${bad}:v1.2.3`)
  expect(failed.stderr).toContain(`Already pushed:\n  ${good}:v1.2.3\nNot pushed:\n  ${good}:v1.2\n`)
  expect(failed.stderr).not.toContain("tried again")
  expect([await tagsOf(good), await tagsOf(bad)]).toEqual([["v1.2.3"], []])

  refusing = false
  expect((await omniarch(args)).code).toBe(0)
  expect(await tagsOf(bad)).toEqual(TAGS)
  expect(await digestsIn(bad)).toEqual(await digestsIn(good))
})

test("a floating tag that cannot be read stops the release before any push, in any registry", async () => {
  const front = await startFront(registry, (request) => request.endsWith("/manifests/latest") && 400)
  const [good, bad] = [`${registry.host}/readable`, `${front}/unreadable`]
  const { code, stderr } = await omniarch(["publish", `--image=${good},${bad}`, "--ref-name=v1.2.3"])
  expect(code).toBe(1)
  expect(stderr).toContain(`Could not read ${bad}:latest to see whether it may move. Nothing was pushed.`)
  expect([await tagsOf(good), await tagsOf(bad)]).toEqual([[], []])
})

test("a newer release that arrives during the push keeps its floating tags", async () => {
  const front = await startProxy(registry, (line) => {
    if (line.endsWith("PUT /v2/raced/manifests/1.0.0")) {
      return (_, __, pass) => release(`${registry.host}/raced`, "2.0.0").finally(pass)
    }
  })
  expect((await release(`${front}/raced`, "1.0.0")).kept).toEqual([`${front}/raced:latest`])
})

test.each([401, 403])("a repository that answers %i until it exists gets its first release whole", async (code) => {
  let exists = false
  const front = await startProxy(registry, (request) => {
    exists ||= /^PUT .*manifests/.test(request)
    return !exists && request.includes("/manifests/") && refusal(code, "DENIED", "access is denied")
  })
  expect((await release(`${front}/hidden${code}`, "v1.2.3")).warnings).toEqual([])
  expect(await tagsOf(`${registry.host}/hidden${code}`)).toEqual(TAGS)
})

test("with immutable tags a lost answer and a rerun succeed, and a refused tag gets a remedy that works", async () => {
  const written = new Set()
  const loseOne = firstMatches([[/^PUT .*manifests\/v1$/, lostAnswer]])
  const front = await startProxy(registry, (request) => {
    if (!/^PUT .*manifests\/[^:]+$/.test(request)) return undefined
    if (written.has(request)) return refusal(405, "DENIED", "the operation is disallowed")
    return written.add(request) && loseOne(request)
  })
  const image = `${front}/immutable`
  expect((await release(image, "v1.2.3")).digest).toBe((await release(image, "v1.2.3")).digest)
  await expect(release(image, "v1.2.4")).rejects.toThrow(
    /^(?!.*same command).*immutable:v1.2: .*--floating-tags=false/s,
  )
  expect((await release(image, "v1.2.4", { floatingTags: false })).tags).toEqual([`${image}:v1.2.4`])
})

test("a registry that refuses OCI's types names the flag, which then works", async () => {
  const front = await startProxy(
    registry,
    (_, headers) => /oci/.test(headers["content-type"]) && refusal(400, "MANIFEST_INVALID", "manifest invalid"),
  )
  await expect(release(`${front}/old`, "v1.2.3")).rejects.toThrow("--media-types=docker")
  await release(`${front}/old`, "v1.2.3", { mediaTypes: "docker" })
  expect(await tagsOf(`${registry.host}/old`)).toEqual(TAGS)
})

test("a write of `latest` that lands on a newer release's is put right", async () => {
  const front = await startProxy(
    registry,
    firstMatches([
      [/^PUT .*manifests\/latest$/, (_, __, pass) => release(`${registry.host}/race`, "1.0.2").finally(pass)],
    ]),
  )
  const { kept, warnings } = await release(`${front}/race`, "1.0.1")
  expect(kept).toEqual(["1.0", "1", "latest"].map((tag) => `${front}/race:${tag}`))
  expect(warnings.at(-1)).toContain("race:latest goes to 1.0.2")
  expect(await pointsTo(registry, "race", "latest")).toBe(await pointsTo(registry, "race", "1.0.2"))
})

test("a registry that shows a write only later, as GHCR may, is asked again", async () => {
  const seen = new Set()
  const isFirstRead = (request) => /^GET .*manifests\/sha256:/.test(request) && !seen.has(request) && seen.add(request)
  const front = await startProxy(
    registry,
    (request) => isFirstRead(request) && refusal(404, "MANIFEST_UNKNOWN", "manifest unknown"),
  )
  expect((await release(`${front}/late`, "1.0.0")).digest).toBe(await wholeImage(registry, "late", "latest"))
  expect(seen.size).toBe(2)
})

test("a registry whose policy blocks every read of an image, as Harbor's can, still gets releases and keeps its order", async () => {
  const isThere = async (request) => pointsTo(registry, "harbor", request.split("/").at(-1))
  const front = await startProxy(
    registry,
    (request) =>
      /^(GET|HEAD) .*manifests\//.test(request) &&
      (async (asked, answer, pass) =>
        (await isThere(request)) ? refusal(412, "PROJECTPOLICYVIOLATION", "not signed")(asked, answer) : pass()),
  )
  for (const version of ["1.0.0", "2.0.0", "1.0.1"]) await release(`${front}/harbor`, version)
  const at = (tag) => wholeImage(registry, "harbor", tag)
  expect([await at("latest"), await at("1")]).toEqual([await at("2.0.0"), await at("1.0.1")])
})

test("a registry's own detail of an error is shown", async () => {
  const body = JSON.stringify({
    errors: [{ code: "UNKNOWN", message: "failed", detail: { reason: "quota of 5 GB used up" } }],
  })
  const front = await startProxy(
    registry,
    (request) => request.endsWith("PUT /v2/quota/manifests/1.0.0") && status(400, {}, body),
  )
  await expect(release(`${front}/quota`, "1.0.0")).rejects.toThrow("quota of 5 GB used up")
})

const OPTIONS = { floatingTags: true, mediaTypes: "oci", skipTests: true, format: "text" }

async function release(image, refName, options = {}) {
  const variants = ["linux/amd64", "linux/arm64"].map((platform) => ({
    platform,
    container: dag.container({ platform }).withNewFile("/version", refName).withLabel(VERSION_LABEL, refName),
  }))
  const set = { project: "app", variants, withoutImage: [], destination: { refName }, suite: {}, scanning: {} }
  const sets = [{ ...set, stamp: {}, secrets: [], warnings: [] }]
  return (await publishImages(sets, { ...OPTIONS, image: [image], ...options })).releases[0]
}

async function promote(image, version) {
  const from = `${registry.host}/staging`
  if (!(await pointsTo(registry, "staging", version)))
    await pushForeignIndex(`${from}:${version}`, ["linux/amd64", "linux/arm64"], { [VERSION_LABEL]: version })
  const inputs = { source: dag.directory(), flags: {} }
  return promoteImages(inputs, { ...OPTIONS, from: `${from}:${version}`, image: [image] })
}

test.concurrent.for([
  ["publish", release],
  ["promote", promote],
])(
  "wherever %s is broken off, each tag is on the old image or the whole new one, and a rerun finishes",
  async ([name, send], context) => {
    let answersLeft = Number.POSITIVE_INFINITY
    const front = await startProxy(registry, () => --answersLeft < 0 && status(400), context)
    await send(`${front}/${name}`, "0.1.0")
    const movedCounts = new Set()
    for (let answers = 1; !movedCounts.has(3); answers++) {
      const tags = [`0.1.${answers}`, "0.1", "latest"]
      const read = () => Promise.all(tags.map((tag) => pointsTo(registry, name, tag)))
      const before = await read()
      answersLeft = answers
      const [{ status }] = await Promise.allSettled([send(`${front}/${name}`, tags[0])])
      const after = await read()
      const moved = after.filter((digest, index) => digest !== before[index]).length
      expect(after).toEqual(before.map((old, index) => (index < moved ? after[0] : old)))
      expect(status).toBe(moved === 3 ? "fulfilled" : "rejected")
      if (moved) await wholeImage(registry, name, tags[0])
      movedCounts.add(moved)

      answersLeft = Number.POSITIVE_INFINITY
      await send(`${front}/${name}`, tags[0])
      expect(await read()).toEqual(Array(3).fill(await wholeImage(registry, name, tags[0])))
      expect(answers).toBeLessThan(100)
    }
    expect([...movedCounts].sort()).toEqual([0, 1, 2, 3])
  },
)
