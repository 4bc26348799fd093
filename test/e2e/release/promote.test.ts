import { expect, test } from "vitest"
import { folder } from "../../support/folders.js"
import { pushForeignIndex } from "../../support/foreign-images.js"
import { tagsOf } from "../../support/judges.js"
import { omniarch, output } from "../../support/process.js"
import { digestAt, digestsIn, LOGIN, registryForFile, VERSION_LABEL, wholeImage, writesTo } from "./releases.js"

const open = await registryForFile()
const locked = await registryForFile({ tls: true, login: LOGIN })
const env = { SSL_CERT_FILE: locked.caFile, TOKEN: LOGIN.password, DOCKER_CONFIG: folder() }
const creds = `${LOGIN.username}:${LOGIN.password}`
const promote = (...flags) => omniarch(folder(), ["promote", ...flags], { env })
const staged = async (name, version, platforms = ["linux/amd64"]) => {
  await pushForeignIndex(`${open.host}/${name}`, platforms, version && { [VERSION_LABEL]: version })
  return `--from=${open.host}/${name}`
}

test("within a registry the digest stays, with platforms that we do not know, and no layer is sent", async () => {
  const from = await staged("staging:rc", "v1.2.3", ["linux/arm64", "freebsd/amd64", "plan9/mips", "unknown/unknown"])
  const [image, digest] = [`${open.host}/production`, await digestAt(`${open.host}/staging:rc`)]
  expect((await promote(from, `--image=${image}`, "--dry-run")).stdout).toContain(`${image}:v1.2\n`)
  expect(writesTo(open, "production")).toEqual([])

  const { stdout, stderr } = await promote(from, `--image=${image}`)
  expect(stdout, stderr).toBe(`${image}:v1.2.3@${digest}\n`)
  expect(await digestsIn(image)).toEqual({ "v1.2.3": digest, "v1.2": digest, v1: digest, latest: digest })
  expect(await wholeImage(open, "production", "latest")).toBe(digest)
  const writes = writesTo(open, "production")
  expect(writes.filter((request) => /^(PUT|PATCH) .*blobs/.test(request))).toEqual([])

  expect((await promote(from, `--image=${image}`)).stdout).toBe(stdout)
  expect(
    writesTo(open, "production")
      .slice(writes.length)
      .filter((request) => /^(PUT|PATCH)/.test(request)),
  ).toEqual([])

  const backport = await promote(await staged("staging:old", "v1.1.9"), `--image=${image}`, "--format=json")
  expect(JSON.parse(backport.stdout)).toMatchObject({ kept: [`${image}:v1`, `${image}:latest`] })
})

test("between two registries the login goes to one, and Docker's types stay", async () => {
  const [source, image] = [`${open.host}/docker-types:1`, `${locked.host}/promoted`]
  const copy = (...args) =>
    output("skopeo", ["copy", "--all", "--src-tls-verify=false", "--dest-tls-verify=false", ...args])
  await staged("two:1", "2027.01.1", ["linux/amd64", "linux/arm64"])
  await copy("--format=v2s2", `docker://${open.host}/two:1`, `docker://${source}`)
  const args = [`--from=${source}`, `--image=${image}`, "--platform-tags"]
  expect(await promote(...args)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/sees no login for localhost:\d+, which is needed for promote.*--docker-config/s),
  })
  const config = folder({ "config.json": JSON.stringify({ auths: { [locked.host]: { auth: btoa(creds) } } }) })
  const { stdout, stderr } = await promote(...args, `--docker-config=file://${config}/config.json`)
  expect(stdout, stderr).toBe(`${image}:2027.01.1@${await digestAt(source)}\n`)
  for (const tag of ["2027.01", "latest-arm64"])
    await copy(`--src-creds=${creds}`, `docker://${image}:${tag}`, `dir:${folder()}`)
})

test.concurrent.each([
  ["its own tag", "", [], "7", /^$/],
  ["a tag in the name", "dev", ["--image=IMAGE:stable"], "stable", /^$/],
  ["the ref name", "main", ["--ref-name=v3.0", "--floating-tags=false"], "v3.0", /labelled "main", and keeps that/],
  ["its version, whatever the ref name", "v0.1", ["--ref-name=v9.0.0"], "latest v0.1", /--ref-name is not used/],
])("an image is promoted under %s", async (title, version, flags, tags, said) => {
  const name = title.replace(/\W+/g, "-")
  const image = `${open.host}/${name}/promoted`
  const args = [await staged(`${name}:7`, version), ...flags.map((flag) => flag.replace("IMAGE", image))]
  const { code, stderr } = await promote(...args, ...(args.join().includes("--image") ? [] : [`--image=${image}`]))
  expect([code, stderr.replace(/.* pushed \(.*\n/, "")]).toEqual([0, expect.stringMatching(said)])
  expect((await tagsOf(image)).join(" ")).toBe(tags)
})

test("an image that is not there is named", async () => {
  expect(await promote(`--from=${open.host}/absent:1`, `--image=${open.host}/any`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`There is no image ${open.host}/absent:1`),
  })
})
