import { join } from "node:path"
import { expect, test } from "vitest"
import { registryForFile } from "../../e2e/release/releases.js"
import {
  digestsOf,
  dropLegacy,
  listTag,
  manifestIn,
  replaceAttached,
  TYPES,
  typesOn,
} from "../../support/attachments.js"
import { LEGACY, PASSWORD, statementIn, useCosign } from "../../support/cosign.js"
import { folder, TINY_GO } from "../../support/folders.js"
import { pushForeignIndex } from "../../support/foreign-images.js"
import { tagsOf } from "../../support/judges.js"
import { referrersRegistry } from "../../support/other-registries.js"
import { NATIVE } from "../../support/packages.js"
import { omniarch, published } from "../../support/process.js"
import { pemKeys } from "../../support/signing-keys.js"

const [registry, cosign] = await Promise.all([registryForFile(), useCosign()])
const modern = await referrersRegistry()
const { key, pub } = await cosign.keys()
const source = folder({ ...TINY_GO, "tests.yaml": "tests: [{ name: starts, steps: [{ run: [app] }] }]" })
const SIGNING = [`--sign-key=file://${key}`, "--sign-key-password=env://COSIGN_PASSWORD"]
const env = { COSIGN_PASSWORD: PASSWORD }
const verify = (reference, publicKey, ...flags) =>
  omniarch(folder(), ["verify", `--image=${reference}`, `--key=${publicKey}`, ...flags])

async function foreignImage(name) {
  const image = `${registry.host}/${name}`
  await pushForeignIndex(`${image}:1`, ["linux/amd64", "linux/arm64"], {
    "org.opencontainers.image.revision": "abc123",
  })
  return { image, digests: await digestsOf(image, "1") }
}

test("cosign accepts every signature and attestation, and the legacy signatures alone", async () => {
  const image = `${registry.host}/ours`
  await published(source, ["publish", `--image=${image}:1`, "--attest", "--source-date=1700000000", ...SIGNING], {
    env,
  })
  const [index, ...parts] = await digestsOf(image, "1")
  const attested = async (digest, type) =>
    statementIn((await cosign.check("verify-attestation", pub, `${image}@${digest}`, `--type=${type}`))[0])

  expect((await attested(index, "slsaprovenance1")).predicate.buildDefinition.externalParameters.builder).toBe("go")
  for (const digest of parts) {
    expect((await attested(digest, "spdxjson")).predicate.spdxVersion).toBe("SPDX-2.3")
    expect((await attested(digest, TYPES.tests)).predicate.passedTests).toEqual(["starts"])
  }
  for (const digest of [index, ...parts]) {
    const types = async () =>
      (await cosign.check("verify", pub, `${image}@${digest}`)).map(({ critical }) => critical.type)
    expect(await types()).toContain(TYPES.signature)
    await replaceAttached(image, digest, [])
    expect(await types()).toEqual(["cosign container image signature"])
  }
})

test("a registry with the referrers API gets no fallback tag, and a rerun adds nothing to its lists", async () => {
  const image = `${modern.host}/modern`
  for (const _ of ["first", "again"])
    await published(source, ["publish", `--image=${image}:1`, "--attest", ...SIGNING], { env })
  const digests = await digestsOf(image, "1")
  expect(await tagsOf(image)).toEqual(["1", ...digests.map((digest) => `${listTag(digest)}.sig`).sort()])
  const listed = async (digest) =>
    (await (await fetch(`http://${modern.host}/v2/modern/referrers/${digest}`)).json()).manifests.length
  expect(await Promise.all(digests.map(listed))).toEqual([2, 3, 3])
  await cosign.check("verify-attestation", pub, `${image}@${digests[1]}`, "--type=spdxjson")
  expect(await verify(`${image}:1`, pub, "--require-tests")).toMatchObject({ code: 0 })
})

test("a wrong or missing password is refused before the build, and is not shown", async () => {
  const args = ["publish", `--image=${registry.host}/refused:1`]
  const wrong = await omniarch(source, [...args, ...SIGNING], { env: { COSIGN_PASSWORD: "wrong-guess" } })
  expect(wrong).toMatchObject({ code: 2, stderr: expect.stringContaining("does not open --sign-key") })
  expect(wrong.stderr).not.toMatch(/wrong-guess|building/)
  expect(await omniarch(source, [...args, SIGNING[0]])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("has a password"),
  })
  expect(await tagsOf(`${registry.host}/refused`)).toEqual([])
})

test.each([
  ["p384", "ec", { namedCurve: "P-384" }],
  ["p521", "ec", { namedCurve: "P-521" }],
  ["rsa", "rsa", { modulusLength: 3072 }],
  ["ed25519", "ed25519", {}],
])(
  "with a %s key, cosign accepts both our signatures, and we refuse none that it accepts",
  async (name, type, options) => {
    const plain = pemKeys(type, options)
    const image = `${registry.host}/${name}`
    await published(source, [
      "publish",
      `--image=${image}:1`,
      `--platforms=${NATIVE}`,
      "--skip-tests",
      `--sign-key=file://${plain.key}`,
    ])
    const [digest] = await digestsOf(image, "1")
    await expect(cosign.check("verify", plain.pub, `${image}:1`)).resolves.toHaveLength(1)
    await replaceAttached(image, digest, [])
    await expect(cosign.check("verify", plain.pub, `${image}:1`)).resolves.toHaveLength(1)

    const imported = await cosign.keys(plain.pem)
    // cosign cannot write a bundle with an Ed25519 key.
    for (const flags of type === "ed25519" ? [[LEGACY]] : [[], [LEGACY]]) {
      await dropLegacy(image, digest)
      await replaceAttached(image, digest, [])
      await cosign.write("sign", imported.key, `${image}@${digest}`, ...flags)
      const { code } = await verify(`${image}:1`, plain.pub)
      expect(code, String(flags)).toBe(type === "ed25519" ? 1 : 0)
      // cosign signs with the prehashed form of Ed25519, and then refuses its own signature too.
      if (code !== 0) await expect(cosign.check("verify", plain.pub, `${image}:1`)).rejects.toThrow()
    }
  },
)

test.each([
  ["bundle", []],
  ["legacy", [LEGACY]],
])("verify accepts cosign's %s signature on an index, for that key only", async (name, flags) => {
  const { image, digests } = await foreignImage(name)
  await cosign.write("sign", key, `${image}@${digests[0]}`, ...flags)
  const { code, stdout } = await verify(`${image}:1`, pub)
  expect(code).toBe(0)
  expect(stdout).toMatch(/linux\/arm64 .*\n.*through the index\n {2}commit +abc123/)
  expect((await verify(`${image}:1`, pemKeys().pub)).code).toBe(1)
})

test("cosign's signed SBOM is no signature, and its test results count as ours do", async () => {
  const { image, digests } = await foreignImage("attested")
  const attest = (digest, type, predicate) =>
    cosign.write(
      "attest",
      key,
      `${image}@${digest}`,
      `--type=${type}`,
      `--predicate=${join(folder({ file: JSON.stringify(predicate) }), "file")}`,
    )
  await attest(digests[0], "spdxjson", { spdxVersion: "SPDX-2.3" })
  expect(await verify(`${image}:1`, pub)).toMatchObject({ code: 1, stderr: expect.stringContaining("not a signature") })

  await cosign.write("sign", key, `${image}@${digests[0]}`, "--recursive")
  for (const digest of digests.slice(1))
    await attest(digest, TYPES.tests, { result: "PASSED", configuration: [], passedTests: ["smoke"] })
  expect(await verify(`${image}:1`, pub, "--require-tests")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("passed: smoke"),
  })
  await attest(digests[2], TYPES.tests, { result: "FAILED", configuration: [], failedTests: ["smoke"] })
  expect(await verify(`${image}:1`, pub, "--require-tests")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("linux/arm64: its tests failed"),
  })
})

test("signing keeps what cosign attached, and cosign reads past our unsigned attestations", async () => {
  const image = `${registry.host}/shared`
  const release = ["publish", `--image=${image}:1`, `--platforms=${NATIVE}`, "--skip-tests"]
  await published(source, [...release, "--attest"])
  const [digest] = await digestsOf(image, "1")
  for (const flags of [[], [LEGACY]]) await cosign.write("sign", key, `${image}@${digest}`, ...flags)
  const second = pemKeys()
  await published(source, [...release, `--sign-key=file://${second.key}`])
  // cosign's signature with this key is there already, so only a legacy one with our own payload may be added.
  await published(source, [...release, ...SIGNING], { env })
  expect(await typesOn(image, digest)).toEqual([TYPES.signature, TYPES.signature, TYPES.provenance, TYPES.spdx])
  expect((await manifestIn(image, `${listTag(digest)}.sig`)).layers.length).toBeGreaterThan(1)
  for (const one of [pub, second.pub]) expect(await cosign.check("verify", one, `${image}:1`)).toHaveLength(1)
  await replaceAttached(image, digest, [])
  for (const one of [pub, second.pub]) await cosign.check("verify", one, `${image}:1`)
})

test("a fan-out's parts keep their own SBOMs and test results, and merge signs the index", async () => {
  const image = `${registry.host}/fanned`
  const stamp = ["--ref-name=v1.0.0", "--revision=abc123", "--source-date=1700000000"]
  const parts = []
  for (const platform of ["amd64", "arm64"]) {
    const flags = [`--image=${image}`, "--by-digest", `--platforms=${platform}`, "--attest", ...SIGNING]
    parts.push(await published(source, ["publish", ...stamp, ...flags], { env }))
  }
  const merge = ["merge", `--addresses=${parts}`, "publish", `--image=${image}`, "--skip-tests", "--attest", ...SIGNING]
  await published(source, [...stamp, ...merge], { env })
  const [index, ...digests] = await digestsOf(image, "v1.0.0")
  expect(digests).toEqual(parts.map((part) => part.split("@")[1]))
  expect(await typesOn(image, digests[1])).toEqual([TYPES.tests, TYPES.signature, TYPES.provenance, TYPES.spdx])
  await cosign.check("verify-attestation", pub, `${image}@${index}`, "--type=slsaprovenance1")
  expect(await verify(`${image}:v1.0.0`, pub, "--require-tests")).toMatchObject({ code: 0 })
})
