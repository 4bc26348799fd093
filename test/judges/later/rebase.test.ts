import { rmSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, expect, test } from "vitest"
import { succeeds, useRegistry } from "../../e2e/builders/projects.js"
import { keyPair } from "../../e2e/later/keys.js"
import { startFront } from "../../support/faulty-registry.js"
import { folder, writeFiles } from "../../support/folders.js"
import { imageOf, tagsOf } from "../../support/judges.js"
import { FOREIGN, NATIVE } from "../../support/packages.js"
import { omniarch, output } from "../../support/process.js"
import { pushRuntime } from "../../support/runtimes.js"
import { pushImage } from "../../support/toolchains.js"
import { unpacked } from "../../support/unpacked.js"
import { crane, patch, TINY_NODE } from "./patching.js"

const registry = useRegistry()
let busybox
let count = 0
beforeAll(async () => {
  busybox = await pushImage(registry, "busybox")
})

const GO = {
  "go.mod": "module example.com/app\ngo 1.24\n",
  "main.go": 'package main\nfunc main() { println("ran") }\n',
}
const NODE_24 = {
  "usr/local/include/node/node_version.h":
    "#define NODE_MAJOR_VERSION 24\n#define NODE_MINOR_VERSION 0\n#define NODE_PATCH_VERSION 0\n",
}
const SPEC = "tests: [{ name: runs, steps: [{ run: [app, 'test ! -e /broken'], output: { expect: [ran] } }] }]"

async function released(files, from, ...flags) {
  const image = `${registry.host}/app${count++}`
  const base = `${image}-base:1`
  await crane("copy", from, base)
  const source = folder({
    ...files,
    "omniarch.yaml": `base: ${base}\nsbom: { scanner: none }\n${files["omniarch.yaml"] ?? ""}`,
  })
  await succeeds(source, ["publish", `--image=${image}`, "--ref-name=v1.0.0", `--revision=${"a".repeat(40)}`, ...flags])
  for (const name of Object.keys(GO)) rmSync(join(source, name), { force: true })
  const digest = async (tag) => (await crane("digest", `${image}:${tag}`)).trim()
  return {
    image,
    base,
    source,
    digest,
    rebase: (...more) => omniarch(source, ["rebase", `--from=${image}:v1.0.0`, ...more]),
  }
}

test("a release moves to its patched base as crane would put it, tested, attested and signed, with the tags that pointed to it", async () => {
  const keys = keyPair()
  const { image, base, source, digest, rebase } = await released(
    { ...GO, "tests.yaml": SPEC },
    busybox,
    keys.signing,
    "--platform-tags",
  )
  const old = await digest("v1.0.0")
  expect((await rebase(keys.signing)).stdout).toContain("on its base's current image")
  await crane("copy", busybox, `${image}:v1`)
  await patch(busybox, base, { patched: "yes" })
  expect((await rebase("--dry-run")).stdout).toMatch(/v1\.0\.0 is stale on linux\/amd64, linux\/arm64/)
  expect(await digest("latest")).toBe(old)

  const before = registry.requests.length
  const { code, stderr } = await rebase(keys.signing, "--attest", "--ref-name=refs/heads/main")
  expect(code, stderr).toBe(0)
  expect(
    registry.requests.slice(before).filter((line) => line.includes("PUT") && /manifests\/v1\.0\.0(\s|$)/.test(line)),
  ).toHaveLength(1)
  expect([await digest("latest"), await digest("v1.0")]).toEqual(Array(2).fill(await digest("v1.0.0")))
  expect(await digest("v1")).toBe((await crane("digest", busybox)).trim())
  for (const arch of [NATIVE, FOREIGN]) {
    const bases = [`--old_base=${busybox}`, `--new_base=${base}`]
    await crane("rebase", `--platform=linux/${arch}`, `${image}@${old}`, ...bases, "-t", `${image}-crane:${arch}`)
    const [ours, theirs] = [await unpacked(`${image}:latest-${arch}`, arch), folder()]
    await crane("export", `${image}-crane:${arch}`, `${theirs}.tar`)
    await output("sh", [
      "-c",
      'tar -xf "$0.tar" -C "$0" && rm "$0.tar" && diff -r --no-dereference "$0" "$1"',
      theirs,
      ours.root,
    ])
    expect(ours.layers.at(-1)).toBe((await unpacked(`${image}@${old}`, arch)).layers.at(-1))
  }
  const { Labels } = await imageOf(`${image}:latest`, `linux/${NATIVE}`)
  expect(Labels).toMatchObject({
    "org.opencontainers.image.version": "v1.0.0",
    "org.opencontainers.image.revision": "a".repeat(40),
    "org.opencontainers.image.base.digest": (await crane("digest", base)).trim(),
  })
  await succeeds(source, ["verify", `--image=${image}:latest`, keys.trusting, "--require-tests"])
})

test("nothing is written for a base that fails the tests, or for an image that someone else signed", async () => {
  const [ours, theirs] = [keyPair(), keyPair()]
  const { image, base, rebase } = await released(
    { ...GO, "tests.yaml": SPEC },
    busybox,
    theirs.signing,
    `--platforms=${NATIVE}`,
  )
  await patch(busybox, base, { broken: "" })
  const [tags, before] = [await tagsOf(image), registry.requests.length]
  expect(await rebase(ours.signing)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("is not signed by the key"),
  })
  expect(await rebase(ours.signing, ours.trusting)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("not signed by"),
  })
  expect(await rebase(ours.signing, theirs.trusting)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("FAIL"),
  })
  expect(await tagsOf(image)).toEqual(tags)
  expect(registry.requests.slice(before).filter((line) => /^(PUT|PATCH)/.test(line))).toEqual([])
})

test("a Node image follows a patch of its base, and is refused another version of Node", async () => {
  const node = await pushRuntime(registry, "node")
  const { image, base, rebase, source } = await released(
    { ...TINY_NODE, "omniarch.yaml": "name: app" },
    node,
    `--platforms=${NATIVE}`,
  )
  await patch(node, base, NODE_24)
  expect((await rebase()).stderr).toMatch(/had Node 22, and the new one has Node 24.*Build the release again/s)
  await patch(node, base, { patched: "yes" })
  await succeeds(source, ["rebase", `--from=${image}`])
  expect((await unpacked(`${image}:v1.0.0`, NATIVE)).text("patched")).toBe("yes")
})

test("the default base counts, and a Dockerfile's image is refused", async () => {
  const [image, empty] = [`${registry.host}/plain`, folder()]
  await succeeds(folder(GO), ["publish", `--image=${image}`, `--platforms=${NATIVE}`])
  expect((await succeeds(empty, ["rebase", `--from=${image}`])).stdout).toContain("current image")

  // As an earlier release of Omniarch would have made it.
  const { layers, root } = await unpacked(image, NATIVE)
  const cwd = folder({ "usr/share/doc/omniarch-base/copyright": "old" })
  await output("sh", ["-c", `tar -cf base.tar usr; tar -cf own.tar -C '${root}' usr/local`], { cwd })
  await crane(
    "append",
    "--oci-empty-base",
    "-f",
    join(cwd, "base.tar"),
    "-f",
    join(cwd, "own.tar"),
    "-t",
    `${image}:old`,
  )
  await crane("mutate", `--set-platform=linux/${NATIVE}`, "--entrypoint=/usr/local/bin/app", `${image}:old`)
  await succeeds(empty, ["rebase", `--from=${image}:old`])
  expect((await unpacked(`${image}:old`, NATIVE)).layers[0]).toBe(layers[0])

  await succeeds(folder({ Dockerfile: `FROM ${busybox}\nRUN touch /made\nCMD ["sh"]` }), [
    "publish",
    `--image=${image}:file`,
    `--platforms=${NATIVE}`,
  ])
  expect(await omniarch(empty, ["rebase", `--from=${image}:file`])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("Build the release again"),
  })
})

test("every registry of a project is patched, and with `immutable` a kept image still holds `latest`", async () => {
  const [image, mirror, base] = ["kept", "kept-mirror", "kept-base:1"].map((name) => `${registry.host}/${name}`)
  await crane("copy", busybox, base)
  const settings = `image: [${image}, ${mirror}]\nbase: ${base}\nplatforms: [${NATIVE}]\nimmutable: true`
  const source = folder({ ...GO, "omniarch.yaml": settings })
  const digest = (reference) => crane("digest", reference)
  // The last is a rerun, which finds its own tag on the image of v1.0.
  for (const version of ["v1.0", "v1.5", "v1.5"])
    await succeeds(source, ["publish", "--skip-unchanged", `--ref-name=${version}`])
  const old = await digest(`${image}:v1.0`)
  await patch(busybox, base, { patched: "yes" })
  await succeeds(source, ["rebase"])
  await succeeds(source, ["publish", "--ref-name=v1.2.1"])
  for (const name of [image, mirror]) {
    expect(await digest(`${name}:v1.5`)).toBe(old)
    expect([old, await digest(`${name}:v1.2.1`)]).not.toContain(await digest(`${name}:latest`))
  }
  expect((await omniarch(source, ["rebase", "--base=default"])).stderr).toContain("the settings ask for default")
})

test("a project that is refused, or not released yet, keeps no other from its patch", async () => {
  const node = await pushRuntime(registry, "node")
  const [image, nodeBase, goBase] = ["several", "several-node:1", "several-go:1"].map(
    (name) => `${registry.host}/${name}`,
  )
  await Promise.all([crane("copy", node, nodeBase), crane("copy", busybox, goBase)])
  const source = folder({
    "omniarch.yaml": `image: ${image}/{project}
platforms: [${NATIVE}]
projects: { web: { source: web, base: ${nodeBase} }, new: { source: api }, api: { source: api, base: ${goBase} } }`,
  })
  writeFiles(join(source, "web"), TINY_NODE)
  writeFiles(join(source, "api"), GO)
  await succeeds(source, ["publish", "--project=web,api"])
  const web = await crane("digest", `${image}/web`)
  await patch(node, nodeBase, NODE_24)
  await patch(busybox, goBase, { patched: "yes" })

  const { stderr } = await succeeds(source, ["rebase"])
  expect(stderr).toMatch(/several\/web:latest cannot be rebased.*Node 24/)
  expect(stderr).toMatch(/There is no image .*several\/new/)
  expect(await crane("digest", `${image}/web`)).toBe(web)
  expect((await unpacked(`${image}/api`, NATIVE)).text("patched")).toBe("yes")
})

test("a patched file that the release hides with its own copy is named", async () => {
  const before = `${registry.host}/with-settings:1`
  await patch(busybox, before, { "etc/patched": "old", "etc/steady": "old" })
  const settings = "container: { files: { /etc/patched: own, /etc/steady: own } }"
  const { base, rebase } = await released(
    { ...GO, own: "own", "omniarch.yaml": settings },
    before,
    `--platforms=${NATIVE}`,
  )
  await patch(before, base, { "etc/patched": "new", "etc/steady": "old" })
  expect(await rebase()).toMatchObject({ code: 0, stderr: expect.stringContaining("has its own /etc/patched, so") })
})

test("an outage of the base's registry fails the job, so that no stale image passes for current", async () => {
  let isDown = false
  const front = await startFront(registry, () => isDown && 503)
  const base = busybox.replace(registry.host, front)
  const source = folder({
    ...GO,
    "omniarch.yaml": `image: ${registry.host}/outage\nbase: ${base}\nplatforms: [${NATIVE}]`,
  })
  await succeeds(source, ["publish"])
  isDown = true
  expect(await omniarch(source, ["rebase", "--dry-run"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("503"),
  })
})
