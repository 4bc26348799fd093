import { randomBytes } from "node:crypto"
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { dag, ImageLayerCompression, ImageMediaTypes } from "@dagger.io/dagger"
import { describe, expect, test } from "vitest"
import { registryForFile } from "../../e2e/release/releases.js"
import { sh, shell, useEngine } from "../../support/engine.js"
import { folder } from "../../support/folders.js"
import { configOf, manifestOf } from "../../support/judges.js"
import { output } from "../../support/process.js"
import { filesIn, inEngine } from "../support.js"
import { blobPath, digestOf, fileOf, layoutOf, listing } from "./archives.js"

const registry = await registryForFile()
useEngine()

const imported = async (entries) => dag.container().import_(dag.host().file(await fileOf(entries)))
const layersOf = async (reference) => (await manifestOf(reference)).layers
const digestIn = (reference) => reference.split("@")[1]
const LONG = "é".repeat(90)

test("deletions, links, owners, special bits and odd names are written as tar knows them, and read back", async () => {
  const before = sh(shell(), "mkdir -p /t/gone /t/emptied; touch /t/gone/f /t/emptied/old")
  const script = `cd /t; rm -r gone emptied; mkdir emptied; mkdir -m 1777 sticky; echo x >one; ln one two; cp one equal
    chown 7:8 one; chmod 4755 one; touch none ${LONG}; chmod 0 none; ln -s ${LONG} link`
  const reference = await sh(before, script).publish(`${registry.host}/odd`)
  const layers = await layersOf(reference)
  expect(await listing(blobPath(registry, layers.at(-1)))).toEqual([
    "drwxr-xr-x 0/0 1970-01-01 t/",
    "-rw------- 0/0 1970-01-01 t/.wh.gone",
    "drwxr-xr-x 0/0 1970-01-01 t/emptied/",
    "-rw------- 0/0 1970-01-01 t/emptied/.wh..wh..opq",
    "-rw-r--r-- 0/0 1970-01-01 t/equal",
    `lrwxrwxrwx 0/0 1970-01-01 t/link -> ${LONG}`,
    "---------- 0/0 1970-01-01 t/none",
    "-rwsr-xr-x 7/8 1970-01-01 t/one",
    "drwxrwxrwt 0/0 1970-01-01 t/sticky/",
    "hrwsr-xr-x 7/8 1970-01-01 t/two link to t/one",
    `-rw-r--r-- 0/0 1970-01-01 t/${LONG}`,
  ])
  expect((await configOf(reference, "linux/amd64")).history).toHaveLength(layers.length)

  const look = "cd /t; find . | sort | xargs stat -c '%n %A %u:%g'; stat -c %h one equal; cat link two"
  const [pulled, made] = [dag.container().from(reference), sh(before, script)]
  expect(await sh(pulled, look).stdout()).toBe(await sh(made, look).stdout())
})

test("the digest follows the content and SOURCE_DATE_EPOCH, not the umask or a damaged cache", async () => {
  const source = folder({ large: randomBytes(2_500_000) })
  const publish = (name) => (client) =>
    client
      .container()
      .withDirectory("/", client.directory().withFile("d/large", client.host().file(join(source, "large"))))
      .publish(`${registry.host}/${name}`)
  const cacheDir = folder()
  const [first, other, dated] = await Promise.all([
    publish("first")(dag),
    inEngine({ cacheDir, umask: 0o077 }, publish("other")),
    inEngine({ env: { SOURCE_DATE_EPOCH: "1700000000" } }, publish("dated")),
  ])
  expect(digestIn(other)).toBe(digestIn(first))
  expect((await configOf(dated, "linux/amd64")).created).toBe("2023-11-14T22:13:20Z")
  expect(await listing(blobPath(registry, (await layersOf(dated))[0]))).toEqual([
    "drwxr-xr-x 0/0 2023-11-14 d/",
    expect.stringMatching(/2023-11-14 d\/large$/),
  ])

  for (const [name, damage] of Object.entries({ truncated: (path) => truncateSync(path, 1000), deleted: rmSync })) {
    const blobs = filesIn(cacheDir).filter((path) => path.endsWith("/blob"))
    expect(blobs).not.toEqual([])
    for (const path of blobs) damage(path)
    expect(digestIn(await inEngine({ cacheDir }, publish(name)))).toBe(digestIn(first))
  }
})

test("a step's large file gives the layer that a copy of it would", async () => {
  const size = 3_000_000
  const publish = (name, fileIn) => (client) => {
    const tree = client
      .directory()
      .withFile("d/large", fileIn(client), { permissions: 0o750 })
      .withNewFile("d/small", "s")
    const image = client.container().withDirectory("/app", tree.withTimestamps(86_400), { owner: "7:8" })
    return image.publish(`${registry.host}/${name}`)
  }
  const ofStep = (client) => sh(shell(client), `yes | head -c ${size} > /large`).file("/large")
  const ofHost = (client) => client.host().file(join(folder({ large: "y\n".repeat(size / 2) }), "large"))
  const cacheDir = folder()
  const made = await inEngine({ cacheDir }, publish("made", ofStep))
  expect(digestIn(made)).toBe(digestIn(await publish("copied", ofHost)(dag)))
})

test("a pulled layer is pushed byte for byte, unless it lacks the compression that is asked for", async () => {
  const entries = await layoutOf([[{ name: "f", content: "from elsewhere" }]])
  await output("skopeo", [
    "copy",
    "--dest-tls-verify=false",
    `oci-archive:${await fileOf(entries)}`,
    `docker://${registry.host}/theirs`,
  ])
  const copy = (from, name, options) => dag.container().from(from).publish(`${registry.host}/${name}`, options)
  const docker = { mediaTypes: ImageMediaTypes.DockerMediaTypes }
  const kept = await copy(`${registry.host}/theirs`, "kept", {
    ...docker,
    forcedCompression: ImageLayerCompression.Gzip,
  })
  expect(await layersOf(kept)).toMatchObject([
    { digest: digestOf(entries[0].content), mediaType: expect.stringMatching(/docker.*gzip$/) },
  ])

  const zstd = await copy(kept, "zstd", { forcedCompression: ImageLayerCompression.Zstd })
  expect(readFileSync(blobPath(registry, (await layersOf(zstd))[0])).toString("hex", 0, 4)).toBe("28b52ffd")
  await inEngine({}, async (client) => {
    const pulled = client.container().from(zstd)
    expect(await pulled.file("/f").contents()).toBe("from elsewhere")
    expect(digestIn(await pulled.publish(`${registry.host}/again`))).toBe(digestIn(zstd))
    const [layer] = await layersOf(await pulled.publish(`${registry.host}/back`, docker))
    expect(layer.mediaType).toMatch(/docker.*gzip$/)
    expect(await listing(blobPath(registry, layer))).toEqual(["-rw-r--r-- 0/0 2001-09-09 f"])
  })
})

test("a Windows base is added to without being unpacked, and keeps its version and its foreign layer", async () => {
  const windows = async (name, change) => {
    const entries = await layoutOf([[{ name: "../cannot be unpacked" }]], ({ config, manifest }) => {
      Object.assign(config, { os: "windows", "os.version": "10.0.20348.1" })
      Object.assign(manifest.layers[0], change)
    })
    return (await imported(entries.slice(change ? 1 : 0))).withNewFile(name, "MZ")
  }
  const platformVariants = [await windows("/Files/app.exe")]
  const index = await dag.container().withNewFile("/f", "").publish(`${registry.host}/mixed`, { platformVariants })
  const [, { platform, digest }] = (await manifestOf(index)).manifests
  expect(platform).toEqual({ os: "windows", architecture: "amd64", "os.version": "10.0.20348.1" })
  const added = await listing(blobPath(registry, (await layersOf(`${registry.host}/mixed@${digest}`))[1]))
  expect(added.map((line) => line.split(" ")[3])).toEqual(["Files/", "Files/app.exe"])
  expect(await dag.container({ platform: "windows/amd64" }).from(index).file("/Files/app.exe").contents()).toBe("MZ")

  const mediaType = "application/vnd.oci.image.layer.nondistributable.v1.tar+gzip"
  const foreign = { mediaType, urls: [`http://${registry.host}/windows`] }
  const archive = await (await windows("/other.exe", foreign)).export(join(folder(), "foreign.tar"))
  expect(JSON.parse(await output("skopeo", ["inspect", "--raw", `oci-archive:${archive}`])).layers[0]).toMatchObject(
    foreign,
  )
})

test("archives travel to and from skopeo, as OCI and as Docker writes them", async () => {
  const root = folder()
  await dag.container().withNewFile("/f", "packed").withLabel("a", "b").export(join(root, "ours.tar"))
  await output("skopeo", ["copy", `docker-archive:${root}/ours.tar`, `oci-archive:${root}/oci.tar:v1`])
  await output("skopeo", ["copy", `oci-archive:${root}/ours.tar`, `docker-archive:${root}/docker.tar:app:v1`])
  for (const name of ["oci.tar", "docker.tar"]) {
    const read = (tag) => dag.container().import_(dag.host().file(join(root, name)), { tag })
    expect([await read("v1").file("/f").contents(), await read("v1").label("a")]).toEqual(["packed", "b"])
    await expect(read("v2").sync()).rejects.toThrow("no manifest for platform")
  }
})

describe("nothing reaches outside its tree", () => {
  const outside = folder({ victim: "untouched" })
  const link = (name, linkname) => ({ name, type: "symlink", linkname })
  const climb = `${"../".repeat(20)}${outside}`
  const write = (name) => ({ name, content: "written", mode: 0o777 })
  const inside = `${outside}/victim`

  test.each([
    ["a path that climbs", [write(`${climb}/victim`)], /lies outside the layer/],
    ["an absolute path", [write(inside)], inside],
    ["a write through an absolute link", [link("l", outside), write("l/victim")], inside],
    ["a write through a link that climbs", [link("l", climb), write("l/victim")], inside],
    ["a write onto a link", [link("l", inside), write("l")], "/l"],
    ["a folder that becomes a link", [{ name: "d/victim", type: "directory" }, link("d", outside), write("f")], "/f"],
    ["a whiteout through a link", [link("l", outside), { name: "l/.wh.victim" }, write("f")], "/f"],
    ["a whiteout of the parent", [{ name: ".wh..." }], /whiteout of no file/],
    ["a hard link that climbs", [{ name: "h", type: "link", linkname: `${climb}/victim` }], /lies outside the layer/],
    [
      "a hard link through a link",
      [link("l", outside), { name: "h", type: "link", linkname: "l/victim" }],
      /not in the layer/,
    ],
    ["a loop of links", [link("l", "l"), write("l/f")], /too many levels/],
  ])("%s", async (_, layer, expected) => {
    const { mode, mtimeMs } = statSync(inside)
    const container = await imported([write(`${climb}/victim`), ...(await layoutOf([layer]))])
    if (expected instanceof RegExp) await expect(container.rootfs().entries()).rejects.toThrow(expected)
    else expect(await container.file(expected).contents()).toBe("written")
    expect([readdirSync(outside), readFileSync(inside, "utf8")]).toEqual([["victim"], "untouched"])
    expect(statSync(inside)).toMatchObject({ mode, mtimeMs, nlink: 1 })
  })
})

test("a blob that is not what its digest says is refused, from an archive and from a registry", async () => {
  const layer = [{ name: "f", content: randomBytes(8).toString("hex") }]
  const [blob, ...rest] = await layoutOf([layer])
  const read = async (entries) => (await imported(entries)).rootfs().entries()
  await expect(read([{ ...blob, content: blob.content.toReversed() }, ...rest])).rejects.toThrow(
    "does not match its digest",
  )
  const lying = await layoutOf([layer], ({ config }) => config.rootfs.diff_ids.fill(digestOf("other")))
  await expect(read(lying)).rejects.toThrow("does not match its digest")
  const pathForDigest = await layoutOf([layer], ({ manifest }) =>
    Object.assign(manifest.layers[0], { digest: "sha256:../../f" }),
  )
  await expect(read(pathForDigest)).rejects.toThrow("malformed")

  for (const part of ["layer", "config"]) {
    const reference = await dag
      .container()
      .withNewFile("/f", randomBytes(8).toString("hex"))
      .publish(`${registry.host}/${part}`)
    const { config, layers } = await manifestOf(reference)
    const path = blobPath(registry, part === "layer" ? layers[0] : config)
    writeFileSync(path, readFileSync(path).fill("x", 30, 32))
    await expect(inEngine({}, (client) => client.container().from(reference).file("/f").contents())).rejects.toThrow(
      /digest.* (did|does) not match|does not match/i,
    )
  }
})

test("a layer that is opaque at its root hides all below it, from the API and from a step", async () => {
  const busybox = { name: "busybox", mode: 0o755, content: readFileSync("/bin/busybox") }
  const image = await imported(await layoutOf([[{ name: "old" }], [{ name: ".wh..wh..opq" }, busybox]]))
  expect(await image.rootfs().entries()).toEqual(["busybox"])
  expect(await image.withExec(["/busybox", "ls", "/"]).stdout()).not.toContain("old")
})

test("an index entry of an unknown type is passed over, and an unknown kind of root is refused", async () => {
  const entries = await layoutOf([[{ name: "f" }]])
  const index = entries.find(({ name }) => name === "index.json")
  const { manifests } = JSON.parse(index.content)
  const other = { mediaType: "application/xml", digest: digestOf("<a/>"), size: 4 }
  index.content = JSON.stringify({ schemaVersion: 2, manifests: [other, ...manifests] })
  expect(await (await imported(entries)).rootfs().entries()).toEqual(["f"])

  const odd = await layoutOf([[{ name: "f" }]], ({ config }) => Object.assign(config.rootfs, { type: "disk" }))
  await expect((await imported(odd)).sync()).rejects.toThrow('rootfs.type is "disk"')
})
