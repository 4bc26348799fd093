import { dag } from "@dagger.io/dagger"
import { expect, test } from "vitest"
import { publishImages } from "../../../dagger/lib/pipeline/publish.js"
import { registryForFile } from "../../e2e/release/releases.js"
import { attachedTo, digestsOf, listTag, manifestIn, TYPES, typesOn } from "../../support/attachments.js"
import { useEngine } from "../../support/engine.js"
import { lostAnswer, startProxy, status } from "../../support/faulty-registry.js"
import { folder, TINY_GO } from "../../support/folders.js"
import { omniarch, published } from "../../support/process.js"
import { pemKeys } from "../../support/signing-keys.js"

const registry = await registryForFile()
const keys = pemKeys()
useEngine()

const BOTH = ["linux/amd64", "linux/arm64"]

function release(image, version, platforms = BOTH) {
  const variants = platforms.map((platform) => ({
    platform,
    container: dag.container({ platform }).withNewFile("/file", platform).withLabel("version", version),
  }))
  const about = {
    project: "app",
    destination: {},
    scanning: {},
    stamp: {},
    sbom: { scanner: "none" },
    suite: {},
    concurrency: 2,
  }
  const signing = { attest: true, signKey: dag.setSecret("key", keys.pem) }
  const options = { image: [`${image}:${version}`], mediaTypes: "oci", skipTests: true, ...signing }
  return publishImages([{ ...about, variants, binaries: [], withoutImage: [], secrets: [], warnings: [] }], options)
}

/** Everything is there, and nothing twice. */
async function expectComplete(image, tag) {
  const [index, ...parts] = await digestsOf(image, tag)
  expect(await typesOn(image, index)).toEqual([
    TYPES.signature,
    TYPES.provenance,
    ...(parts.length > 0 ? [] : [TYPES.spdx]),
  ])
  for (const part of parts) expect(await typesOn(image, part)).toEqual([TYPES.signature, TYPES.spdx])
  for (const digest of [index, ...parts])
    expect((await manifestIn(image, `${listTag(digest)}.sig`)).layers).toHaveLength(1)
}

// An index repeats the same requests for each platform, so a sample of those will do.
test.each([
  ["one platform", ["linux/amd64"], 1, 25],
  ["an index", BOTH, 7, 8],
])(
  "whichever request fails for %s, there is no tag or all is signed, and a rerun completes it",
  async (_, platforms, step, least) => {
    const image = `${registry.host}/swept`
    let untilFault = 0
    const front = await startProxy(registry, () => --untilFault === 0 && status(409))
    let stopped = 0
    for (let position = 1; untilFault <= 0; position += step) {
      const version = `v${step}-${position}`
      untilFault = position
      const [{ status: outcome }] = await Promise.allSettled([release(`${front}/swept`, version, platforms)])
      if (outcome === "rejected") {
        stopped++
        if (await manifestIn(image, version)) await expectComplete(image, version)
        await release(`${front}/swept`, version, platforms)
      }
      await expectComplete(image, version)
    }
    expect(stopped).toBeGreaterThanOrEqual(least)
  },
)

test("a write whose answer is lost is repeated without a duplicate", async () => {
  const seen = new Set()
  const front = await startProxy(
    registry,
    (request) => /^PUT .*manifests\/sha256-/.test(request) && !seen.has(request) && seen.add(request) && lostAnswer,
  )
  await release(`${front}/lost`, "1")
  expect(seen.size).toBe(6)
  await expectComplete(`${registry.host}/lost`, "1")
})

test("two releases that both read a list before either writes it lose nothing", async () => {
  const source = folder({ ...TINY_GO, "tests.yaml": "tests: [{ name: starts, steps: [{ run: [app] }] }]" })
  await published(source, ["publish", `--image=${registry.host}/raced:plain`])
  // The first write to each tag waits for the rival's. That one is held until the first has been written and read back.
  const waiting = new Map()
  const front = await startProxy(registry, (request) => {
    if (!/^PUT .*manifests\/sha256-/.test(request) || waiting.get(request) === "done") return undefined
    return (_, __, pass) => {
      const first = waiting.get(request)
      waiting.set(request, first ? "done" : pass)
      if (!first) return
      first()
      setTimeout(pass, 40)
    }
  })
  const signers = [keys, pemKeys()]
  const publish = ({ key }, index) =>
    published(source, ["publish", `--image=${front}/raced:${index}`, "--attest", `--sign-key=file://${key}`])
  await Promise.all(signers.map(publish))

  const image = `${registry.host}/raced`
  const digests = await digestsOf(image, "plain")
  expect([...waiting.values()]).toEqual(Array(6).fill("done"))
  expect(await Promise.all(digests.map(async (digest) => (await attachedTo(image, digest)).length))).toEqual([4, 6, 6])
  for (const digest of digests) expect((await manifestIn(image, `${listTag(digest)}.sig`)).layers).toHaveLength(2)
  for (const { pub } of signers) {
    expect(
      await omniarch(source, ["verify", `--image=${image}:plain`, `--key=${pub}`, "--require-tests"]),
    ).toMatchObject({ code: 0 })
  }
})
