import { expect, test } from "vitest"
import { digestOf, documentOf, MEDIA_TYPES } from "../../../dagger/lib/registry/documents.js"
import { dated, partOf, rootOf } from "../../../dagger/lib/release/image-documents.js"

const OCI = "org.opencontainers.image."
const json = ({ bytes }) => JSON.parse(bytes)

/** A part as Dagger pushes it, with the clock in every entry of its history, and its cache's state in its own. */
function part(architecture, { clock = "2027-03-01T10:00:00.123456789Z", Labels, docker, ...fields } = {}) {
  const own = { created: clock, created_by: `snapshot of ${clock}`, comment: "buildkit.exporter.image.v0" }
  const history = [{ created: clock, created_by: "base" }, own]
  const settings = { architecture, os: "linux", ...fields, created: clock, config: { Labels, Cmd: null }, history }
  const config = documentOf(docker ? MEDIA_TYPES.dockerConfig : MEDIA_TYPES.ociConfig, settings)
  const mediaType = docker ? MEDIA_TYPES.dockerManifest : MEDIA_TYPES.ociManifest
  const manifest = documentOf(mediaType, { schemaVersion: 2, mediaType, config: config.descriptor, layers: [] })
  return partOf(`linux/${architecture}`, manifest.bytes, config.bytes)
}

test("with a date, images that differ only in the clock and the engine's cache become one", () => {
  const clocks = ["2023-11-14T22:13:20Z", "2031-01-01T00:00:00Z"]
  const [early, late] = clocks.map((clock) => dated(part("amd64", { clock }), 1_700_000_000))
  expect(early).toEqual(late)
  expect(String(early.config.bytes).match(/"created":"[^"]*"/g)).toEqual(
    Array(3).fill('"created":"2023-11-14T22:13:20Z"'),
  )
  expect(json(early.config)).toMatchObject({ config: { Cmd: null }, history: [{ created_by: "base" }, {}] })
  expect(json(early.manifest).config.digest).toBe(digestOf(early.config.bytes))
  expect(dated(part("amd64"), undefined)).toEqual(part("amd64"))
})

test("the index has the OCI labels that every real platform shares, and is the same in any order", () => {
  const shared = { [`${OCI}description`]: "hello", [`${OCI}ref.name`]: "ubuntu", maintainer: "me" }
  const parts = [
    part("arm64", { Labels: { ...shared, [`${OCI}base.digest`]: "a" } }),
    part("amd64", { Labels: { ...shared, [`${OCI}base.digest`]: "b" } }),
    part("s390x", { Labels: { "dev.omniarch.unavailable": "no" } }),
  ]
  expect(json(rootOf(parts)).annotations).toEqual({ [`${OCI}description`]: "hello" })
  expect(rootOf(parts.toReversed())).toEqual(rootOf(parts))
})

test("Docker's list has no annotations, and keeps a Windows version", () => {
  const common = { docker: true, Labels: { [`${OCI}title`]: "app" } }
  const list = json(
    rootOf([part("amd64", common), part("amd64", { ...common, os: "windows", "os.version": "10.0.1" })]),
  )
  expect([list.mediaType, list.annotations]).toEqual([MEDIA_TYPES.dockerIndex, undefined])
  expect(list.manifests[1].platform).toEqual({ architecture: "amd64", os: "windows", "os.version": "10.0.1" })
})
