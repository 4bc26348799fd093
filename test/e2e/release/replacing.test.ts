// What a release does about what the registry holds already.
import { expect, test } from "vitest"
import { TINY_GO } from "../../support/folders.js"
import { manifestOf } from "../../support/judges.js"
import { NATIVE } from "../../support/packages.js"
import { digestAt, publisher, registryForFile, wholeImage } from "./releases.js"

const registry = await registryForFile()
const settings = (more = "") => ({ "omniarch.yaml": `platforms: [${NATIVE}]\n${more}` })
const OTHER_CODE = { "main.go": TINY_GO["main.go"].replace('"app"', '"other"') }
const [publish, publishOther] = [publisher(settings()), publisher({ ...settings(), ...OTHER_CODE })]
const to = (name, ref) => ["publish", `--image=${registry.host}/${name}`, `--ref-name=${ref}`]
const digestIn = ({ stdout }) => stdout.trim().split("@")[1]

test("a version that is published again from other code is replaced with a warning, or with `immutable` refused", async () => {
  const first = digestIn(await publish(to("again", "v1.1.0")))
  expect((await publish(to("again", "v1.1.0"))).stderr).not.toContain("replaced")
  const second = digestIn(await publishOther(to("staging", "v1.1.0")))

  const strict = publisher({ ...settings("immutable: true"), ...OTHER_CODE })
  const promote = ["promote", `--from=${registry.host}/staging:v1.1.0`, `--image=${registry.host}/again`]
  for (const args of [to("again", "v1.1.0"), promote]) {
    expect(await strict(args)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(`is ${first} already, and this release is ${second}`),
    })
  }
  expect(await digestAt(`${registry.host}/again:latest`)).toBe(first)
  expect(await publish(promote)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(`${first}.*${second}.*replaced`),
  })
})

test.each(["v1.0.0-rc.3", "main"])("%s, once promoted to v1.0.0, keeps `latest` from a backport", async (ref) => {
  const image = `${registry.host}/promoted-${ref}`
  const candidate = digestIn(await publish(to(`promoted-${ref}`, ref)))
  await publish(["promote", `--from=${image}:${ref}`, `--image=${image}`, "--ref-name=v1.0.0"])
  await publish(to(`promoted-${ref}`, "v0.9.5"))
  expect(await digestAt(`${image}:latest`)).toBe(candidate)
})

test("two branches that give one tag are named", async () => {
  await publish(to("branches", "feature/x"))
  expect((await publishOther(to("branches", "feature/x"))).stderr).not.toContain("both refs")
  expect((await publish(to("branches", "feature-x"))).stderr).toContain('moves from "feature/x" to "feature-x"')
})

test.each(["publish", "promote"])("%s puts back a layer that the registry has lost", async (verb) => {
  const [image, both] = [`${registry.host}/lost-${verb}`, publisher()]
  await both(to("whole", "v1.0.0"))
  const args =
    verb === "publish"
      ? to("lost-publish", "v1.0.0")
      : ["promote", `--from=${registry.host}/whole:v1.0.0`, `--image=${image}`]
  await both(args)
  const { layers } = await manifestOf(`${image}@${(await manifestOf(`${image}:v1`)).manifests[0].digest}`)
  const deleted = await fetch(`http://${registry.host}/v2/lost-${verb}/blobs/${layers.at(-1).digest}`, {
    method: "DELETE",
  })
  expect(deleted.status).toBe(202)
  expect(digestIn(await both(args))).toBe(await wholeImage(registry, `lost-${verb}`, "v1"))
})
