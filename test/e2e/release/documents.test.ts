import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { folder } from "../../support/folders.js"
import { configOf, manifestOf, runImage } from "../../support/judges.js"
import { publisher, registryForFile, skopeo, wholeImage, writesTo } from "./releases.js"

const registry = await registryForFile()
const OCI = "org.opencontainers.image."
const CREATED = "2023-11-14T22:13:20Z"
const STAMP = ["--ref-name=v1.2.3", "--source-date=1700000000", "--source-url=https://example.com/acme/app"]

test("four tags cost one push, leave no manifest astray, and a rerun sends no layer and moves no tag", async () => {
  const omniarch = publisher({ "omniarch.yaml": `container: { labels: { ${OCI}description: hello } }` })
  const [image, summary] = [`${registry.host}/once`, join(folder(), "summary.md")]
  const first = await omniarch(["publish", `--image=${image}`, ...STAMP])
  expect(first.code, first.stderr).toBe(0)

  const { annotations, manifests } = await manifestOf(`${image}:latest`)
  const expected = { description: "hello", source: "https://example.com/acme/app", created: CREATED, version: "v1.2.3" }
  const labels = Object.fromEntries(Object.entries(expected).map(([name, value]) => [OCI + name, value]))
  expect(annotations).toMatchObject(labels)
  expect(await configOf(`${image}:latest`, "linux/arm64")).toMatchObject({
    created: CREATED,
    config: { Labels: labels },
  })

  const writes = writesTo(registry, "once")
  const targets = writes
    .filter((request) => request.startsWith("PUT"))
    .map((request) => /(?:manifests\/|digest=)([^&]+)/.exec(request)[1])
  expect(new Set(targets).size).toBe(targets.length)
  expect(targets.slice(-4)).toEqual(["v1.2.3", "v1.2", "v1", "latest"])
  expect(
    readdirSync(join(registry.storage, "docker/registry/v2/repositories/once/_manifests/revisions/sha256")),
  ).toHaveLength(3)

  const before = registry.requests.length
  expect((await omniarch(["publish", `--image=${image}`, ...STAMP, `--summary=${summary}`])).stdout).toBe(first.stdout)
  expect(
    registry.requests.slice(before).filter((request) => /^(PATCH|PUT) (?!.*manifests\/sha256:)/.test(request)),
  ).toEqual([])
  expect(readFileSync(summary, "utf8")).toContain(manifests[1].digest)

  // A clean-up of untagged manifests breaks an image, and a rerun mends it.
  await skopeo("delete", `${image}@${manifests[1].digest}`)
  await omniarch(["publish", `--image=${image}`, ...STAMP])
  expect((await runImage(`${image}:v1`, "linux/arm64")).stderr).toContain("on arm64")
})

test("another time that the engine wrote into the history is replaced, and the image still runs", async () => {
  // The embedded engine dates an image by this label, where Dagger would read the clock.
  const omniarch = publisher({ "omniarch.yaml": `container: { labels: { ${OCI}created: "2031-01-01T00:00:00Z" } }` })
  const args = ["publish", `--image=${registry.host}/dated`, ...STAMP]
  const { stdout, stderr } = await omniarch(args)
  const { created, history } = await configOf(stdout, "linux/arm64")
  expect(new Set([created, ...history.map((entry) => entry.created)]), stderr).toEqual(new Set([CREATED]))
  expect((await runImage(stdout, "linux/arm64")).stderr).toContain("on arm64")
})

test("an edit sends each new blob once, also when the platforms have the same top layer", async () => {
  const image = `${registry.host}/edited`
  const publishWith = async (text) => {
    const files = { "omniarch.yaml": "container: { files: { /note: note } }", note: text }
    const { code, stderr } = await publisher(files)(["publish", `--image=${image}`])
    expect(code, stderr).toBe(0)
  }
  await publishWith("one")
  const before = writesTo(registry, "edited").length
  await publishWith("two")

  const sent = writesTo(registry, "edited").slice(before).join("\n")
  // The note's layer, and two configurations.
  expect(sent.match(/^PUT .*digest=/gm)).toHaveLength(3)
  await wholeImage(registry, "edited", "latest")
})
