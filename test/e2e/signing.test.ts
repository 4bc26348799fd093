// What `publish` attaches and what `verify` refuses. cosign judges the formats, in test/judges/attest/.

import { beforeAll, describe, expect, test } from "vitest"
import {
  attachedTo,
  digestOf,
  digestsOf,
  dropLegacy,
  listTag,
  replaceAttached,
  TYPES,
  typesOn,
} from "../support/attachments.js"
import { folder, TINY_GO } from "../support/folders.js"
import { platformsOf, tagsOf } from "../support/judges.js"
import { FOREIGN, NATIVE } from "../support/packages.js"
import { omniarch, output, published } from "../support/process.js"
import { pemKeys } from "../support/signing-keys.js"
import { filesHolding } from "./builders/projects.js"
import { registryForFile, watchWrites, writesTo } from "./release/releases.js"

const COMMIT = "0123456789abcdef0123456789abcdef01234567"
// The byte-order mark shows whether the digest is of the file or of its decoded text.
const SPEC = `\ufefftests:
  - { name: starts, steps: [{ run: [app] }] }
  - { name: only at home, platforms: [${NATIVE}], steps: [{ run: [app] }] }
`
const registry = await registryForFile()
const [ours, theirs] = [pemKeys(), pemKeys()]
const source = folder({ ...TINY_GO, "tests.yaml": SPEC, "omniarch.yaml": `platforms: [${NATIVE}, ${FOREIGN}]` })
const image = `${registry.host}/signed`
const release = (version, ...flags) => [
  ...["publish", `--image=${image}:${version}`, `--revision=${COMMIT}`, "--source-url=https://example.com/acme/app"],
  ...[`--ref-name=${version}`, "--floating-tags=false", ...flags],
]
const SIGNING = ["--attest", `--sign-key=file://${ours.key}`]
const verify = (reference, ...flags) =>
  omniarch(folder(), ["verify", `--image=${reference}`, `--key=${ours.pub}`, ...flags])
const ofType = async (digest, type) =>
  (await attachedTo(image, digest)).filter(({ statement }) => statement.predicateType === type)

let index, native, foreign
beforeAll(async () => {
  await published(source, release("v1.0.0", ...SIGNING, "--run-url=https://example.com/runs/1"))
  ;[index, native, foreign] = await digestsOf(image, "v1.0.0")
})

test("the index gets a signature and provenance, and each platform a signature, an SBOM and its test results", async () => {
  expect(await platformsOf(`${image}:v1.0.0`)).toEqual([`linux/${NATIVE}`, `linux/${FOREIGN}`])
  expect(await typesOn(image, index)).toEqual([TYPES.signature, TYPES.provenance])
  for (const digest of [native, foreign])
    expect(await typesOn(image, digest)).toEqual([TYPES.tests, TYPES.signature, TYPES.spdx])
  const tags = writesTo(registry, "signed").flatMap((request) => /manifests\/([^:]+)$/.exec(request)?.[1] ?? [])
  expect(tags.at(-1)).toBe("v1.0.0")
  expect(tags.slice(0, -1).sort()).toEqual(
    [index, native, foreign].flatMap((one) => [listTag(one), `${listTag(one)}.sig`]).sort(),
  )
})

test("test results name the spec's digest and how each platform ran, and no skipped test", async () => {
  const [[home], [away]] = [await ofType(native, TYPES.tests), await ofType(foreign, TYPES.tests)]
  const digest = { sha256: digestOf(SPEC).slice(7) }
  expect(home.statement.predicate).toMatchObject({
    result: "PASSED",
    passedTests: ["starts", "only at home"],
    configuration: [{ digest, annotations: { execution: "native" } }],
  })
  expect(away.statement.predicate.configuration).toMatchObject([{ digest, annotations: { execution: "emulated" } }])
  expect(JSON.stringify(away.statement)).not.toContain("only at home")
})

test("verify says who signed each platform, from which commit, and which tests passed", async () => {
  const { code, stdout } = await verify(`${image}:v1.0.0`, "--require-tests")
  expect(code).toBe(0)
  expect(stdout).toMatch(
    new RegExp(
      `linux/${FOREIGN}  ${foreign}\n  signed by  the key .*\n  commit +${COMMIT} in https://example.com/acme/app\n`,
    ),
  )
  expect(stdout).toContain("passed: starts (emulated, 1 skipped)")
  const { platforms } = JSON.parse((await verify(`${image}@${index}`, "--format=json")).stdout)
  expect(platforms[0]).toMatchObject({
    digest: native,
    commit: COMMIT,
    tests: [{ passed: ["starts", "only at home"] }],
  })
})

test("a rerun adds nothing and moves no tag, even from another CI run", async () => {
  const newWrites = watchWrites(registry, "signed")
  await published(source, release("v1.0.0", ...SIGNING, "--run-url=https://example.com/runs/2"))
  expect(newWrites()).toEqual([])
})

test("a plain release has no other tag, and the setting attests without signing", async () => {
  const attesting = folder({ ...TINY_GO, "omniarch.yaml": `attest: true\nplatforms: ${NATIVE}` })
  const name = `${registry.host}/unsigned`
  await published(attesting, ["publish", `--image=${name}:1`, "--attest=false"])
  expect(await tagsOf(name)).toEqual(["1"])
  for (const _ of ["first", "again"]) await published(attesting, ["publish", `--image=${name}:1`])
  const [digest] = await digestsOf(name, "1")
  expect(await typesOn(name, digest)).toEqual([TYPES.provenance, TYPES.spdx])
  expect(await verify(`${name}:1`)).toMatchObject({ code: 1, stderr: expect.stringContaining("no signature at all") })
})

test("promote copies only what verifies, and the copy verifies too", async () => {
  const copy = `${registry.host}/promoted`
  const promote = (...flags) => omniarch(folder(), ["promote", `--from=${image}:v1.0.0`, `--image=${copy}`, ...flags])
  expect(await promote(`--key=${theirs.pub}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("is not signed by"),
  })
  expect(await promote("--require-tests")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("whose signature counts"),
  })
  expect(await promote("--identity=", "--issuer=")).toMatchObject({ code: 2 })
  expect(writesTo(registry, "promoted")).toEqual([])
  expect(await promote(`--key=${ours.pub}`, "--require-tests")).toMatchObject({ code: 0 })
  expect(await verify(`${copy}:latest`, "--require-tests")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(index),
  })
})

describe("verify exits 1", () => {
  let other, parts, own
  const refusal = async (...flags) => {
    const { code, stdout, stderr } = await verify(`${image}:v2.0.0`, ...flags)
    expect([code, stdout]).toEqual([1, ""])
    return stderr
  }
  beforeAll(async () => {
    await published(source, release("v2.0.0", ...SIGNING, "--skip-tests"))
    ;[other, ...parts] = await digestsOf(image, "v2.0.0")
    own = await attachedTo(image, other)
    await dropLegacy(image, other)
  })

  test("when tests are required and were skipped, or their results are another image's", async () => {
    expect(await refusal("--require-tests")).toContain(`linux/${FOREIGN}: there is no signed result of passed tests.`)
    const kept = await attachedTo(image, parts[0])
    await replaceAttached(image, parts[0], [...kept, ...(await ofType(native, TYPES.tests))])
    expect(await refusal()).toContain(`a signed statement about another digest, ${native}`)
    await replaceAttached(image, parts[0], kept)
  })

  test("for another key", async () => {
    const { code, stderr } = await omniarch(folder(), ["verify", `--image=${image}:v2.0.0`, `--key=${theirs.pub}`])
    expect([code, stderr]).toEqual([1, expect.stringContaining("made by someone else")])
  })

  test("for a signature that was moved from another digest, or changed to name this one", async () => {
    const [moved] = await ofType(index, TYPES.signature)
    await replaceAttached(image, other, [moved])
    expect(await refusal()).toContain(`about another digest, ${index}`)
    moved.layer.dsseEnvelope.payload = btoa(JSON.stringify(moved.statement).replace(index.slice(7), other.slice(7)))
    await replaceAttached(image, other, [moved])
    expect(await refusal()).toContain("changed afterwards")
  })

  test("for an attestation that is labelled as a signature", async () => {
    const [signature, attestation] = [TYPES.signature, TYPES.provenance].map((type) =>
      own.find((one) => one.statement.predicateType === type),
    )
    await replaceAttached(image, other, [{ ...signature, layer: attestation.layer }])
    expect(await refusal()).toContain("an attestation is not a signature")
  })
})

test("a wrong key is refused before the build", async () => {
  const broken = folder({ ...TINY_GO, "main.go": "package main\nfunc main() { does not compile }" })
  const { code, stderr } = await omniarch(broken, [
    "publish",
    `--image=${registry.host}/refused:1`,
    `--sign-key=file://${ours.pub}`,
  ])
  expect([code, stderr]).toEqual([2, expect.stringMatching(/^--sign-key is a public key/m)])
  expect(await tagsOf(`${registry.host}/refused`)).toEqual([])
})

test("a key inside the project stays out of the image, and a build argument's value out of the provenance", async () => {
  const project = folder({
    Dockerfile: "FROM scratch\nARG WORD\nCOPY . /\n",
    "key.pem": ours.pem,
    "omniarch.yaml": "sbom: { scanner: none }",
  })
  const name = `${registry.host}/context`
  const flags = [
    `--image=${name}:1`,
    `--platforms=${NATIVE}`,
    "--build-arg=WORD=hush-hush",
    "--attest",
    "--sign-key=file://key.pem",
  ]
  await published(project, ["publish", ...flags])
  const copy = folder()
  await output("skopeo", ["copy", "--src-tls-verify=false", "--dest-decompress", `docker://${name}:1`, `dir:${copy}`])
  expect(await filesHolding(copy, "COPY . /")).not.toEqual([])
  expect(await filesHolding(copy, "PRIVATE KEY")).toEqual([])
  const said = JSON.stringify(
    (await attachedTo(name, (await digestsOf(name, "1"))[0])).map(({ statement }) => statement),
  )
  expect(said).toContain('"argumentNames":["WORD"]')
  expect(said).toContain("The image was not scanned")
  expect(said).not.toContain("hush-hush")
})
