// Releases to real registries of two makes, judged by skopeo and cosign.
import { randomBytes } from "node:crypto"
import { expect, test } from "vitest"
import { digestsIn, publisher, registryForFile, watchWrites, writesTo } from "../../e2e/release/releases.js"
import { LEGACY, useCosign } from "../../support/cosign.js"
import { folder } from "../../support/folders.js"
import { manifestOf, runImage, tagsOf } from "../../support/judges.js"
import { referrersRegistry, tokenRegistry } from "../../support/other-registries.js"

const [plain, tokens, modern, cosign] = await Promise.all([
  registryForFile(),
  tokenRegistry(),
  referrersRegistry(),
  useCosign(),
])
const env = { SSL_CERT_FILE: tokens.caFile, WRITER: "writer-password", READER: "reader-password" }
// The file is too large for a promotion to keep in memory.
const omniarch = publisher(
  { large: randomBytes(5 * 2 ** 20), "omniarch.yaml": "container: { files: { /large: large } }" },
  env,
)
const as = (user) => [`--username=${user}`, `--password=env://${user.toUpperCase()}`, `--registry=${tokens.host}`]
const TAGS = ["latest", "v1", "v1.2", "v1.2.3"]

async function succeeds(...args) {
  const { code, stdout, stderr } = await omniarch(args)
  expect([code, stderr]).toEqual([0, expect.not.stringContaining("engine pushes alone")])
  return stdout.trim().split("@").at(-1)
}

test("with TLS and tokens, a release is published once, merged and promoted, and a reader is stopped before the build", async () => {
  const image = `${tokens.host}/team/app`
  const publish = ["publish", `--image=${image}`, "--ref-name=v1.2.3"]
  const digest = await succeeds(...publish, ...as("writer"))
  const newWrites = watchWrites(tokens, "team/app")
  expect(await succeeds(...publish, ...as("writer"))).toBe(digest)
  expect(newWrites()).toEqual([])

  expect(await succeeds("promote", `--from=${image}:v1`, `--image=${image}-live`, ...as("writer"))).toBe(digest)
  expect(writesTo(tokens, "team/app-live").filter((request) => /^(PUT|PATCH) .*blobs/.test(request))).toEqual([])
  expect(
    await succeeds("merge", `--addresses=${image}:v1`, ...publish.with(1, `--image=${image}-merged`), ...as("writer")),
  ).toBe(digest)
  for (const name of [image, `${image}-live`, `${image}-merged`]) {
    expect(await digestsIn(name, "--creds=reader:reader-password")).toEqual(
      Object.fromEntries(TAGS.map((tag) => [tag, digest])),
    )
  }

  const unbuildable = publisher({ "main.go": "package main\n\nfunc main() { undeclared() }\n" }, env)
  for (const ref of ["v1.2.3", "v1.3.0"]) {
    const { stderr } = await unbuildable(["publish", `--image=${image}`, `--ref-name=${ref}`, ...as("reader")])
    expect(stderr).toMatch(/^Access to \S+ was denied. Nothing was pushed.(?!.*undeclared).*refused the user reader/s)
  }
})

test("signatures and attestations follow an image from a referrers API to tags, through tokens, and back", async () => {
  const [{ key, pub }, own] = await Promise.all([cosign.keys(), cosign.keys()])
  const [first, locked, third, last] = [
    `${modern.host}/first`,
    `${tokens.host}/second`,
    `${plain.host}/third`,
    `${modern.host}/last`,
  ]
  const digest = await succeeds("publish", `--image=${first}`, "--ref-name=v1.2.3")
  const part = (await manifestOf(`${first}:latest`)).manifests[1].digest
  const predicate = `--predicate=${folder({ "p.json": '{"said":"hello"}' })}/p.json`
  await cosign.write("sign", key, `${first}@${digest}`)
  await cosign.write("sign", key, `${first}@${digest}`, LEGACY)
  await cosign.write("attest", key, `${first}@${part}`, predicate, "--type=https://example.com/said")

  // The destination has a signature of its own, which must survive.
  await succeeds("publish", `--image=${third}`, "--ref-name=v1.2.3", "--by-digest")
  await cosign.write("sign", own.key, `${third}@${digest}`, LEGACY)

  await succeeds("promote", `--from=${first}:v1.2.3`, `--image=${locked}`, ...as("writer"))
  await succeeds("promote", `--from=${locked}@${digest}`, `--image=${third}`, ...as("reader"))
  await succeeds("promote", `--from=${third}:latest`, `--image=${last}`)
  for (const image of [third, last]) {
    await cosign.check("verify", pub, `${image}:v1.2`)
    for (const signer of [pub, own.pub]) await cosign.check("verify", signer, `${image}:v1.2`, LEGACY)
    await cosign.check("verify-attestation", pub, `${image}@${part}`, "--type=https://example.com/said")
  }
  expect(await tagsOf(last)).toEqual([...TAGS, `${digest.replace(":", "-")}.sig`].sort())
  expect((await runImage(`${last}:latest`, "linux/arm64")).stderr).toContain("on arm64")

  const newWrites = watchWrites(plain, "third")
  await succeeds("promote", `--from=${locked}@${digest}`, `--image=${third}`, ...as("reader"))
  expect(newWrites()).toEqual([])
})
