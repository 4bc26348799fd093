// Signing and verifying under Bun, whose cryptography differs from Node's.
import { readFileSync } from "node:fs"
import { dag } from "@dagger.io/dagger"
import { afterAll, beforeAll, expect, test } from "vitest"
import { digestsIn, registryForFile } from "../../e2e/release/releases.js"
import { digestsOf, replaceAttached } from "../../support/attachments.js"
import { PASSWORD, useCosign } from "../../support/cosign.js"
import { folder, TINY_GO } from "../../support/folders.js"
import { NATIVE } from "../../support/packages.js"
import { output } from "../../support/process.js"
import { pemKeys } from "../../support/signing-keys.js"
import { IDENTITY, ISSUER, startSigstore } from "../../support/sigstore.js"
import { useModule } from "../../support/under-bun.js"

const [registry, cosign, sigstore] = await Promise.all([registryForFile(), useCosign(), startSigstore()])
const workdir = folder({ ...TINY_GO, "tests.yaml": "tests: [{ name: starts, steps: [{ run: [app] }] }]" })
const { call } = await useModule(workdir)
afterAll(() => sigstore.stop())

const secret = (name, text) => dag.setSecret(name, text).id()
const file = (path) => dag.host().file(path).id()

let omniarch, images
beforeAll(async () => {
  const exclude = ["test", "api", "**/testdata", "**/*_test.go", "src/cmd"]
  const go = dag.host().directory((await output("go", ["env", "GOROOT"])).trim(), { exclude })
  const toolchain = await dag
    .container()
    .withMountedDirectory("/usr/local/go", go)
    .withEnvVariable("PATH", "/usr/local/go/bin")
    .id()
  omniarch = await call("Omniarch", {}, "", { toolchain, platforms: [NATIVE], ws: await dag.currentWorkspace().id() })
  images = await call("Omniarch", omniarch, "build")
})

const verify = (image, args) => call("Omniarch", omniarch, "verify", { image, ...args })

test("a release is attested and signed with cosign's key, and verified", async () => {
  const { key, pub } = await cosign.keys()
  const image = `${registry.host}/keyed:1`
  const signing = {
    signKey: await secret("key", readFileSync(key, "utf8")),
    signKeyPassword: await secret("password", PASSWORD),
  }
  await call("Images", images, "publish", { image: [image], attest: true, ...signing })
  await cosign.check("verify-attestation", pub, image, "--type=spdxjson")
  expect(await verify(image, { key: await file(pub), requireTests: true })).toContain("passed: starts (native)")
  await expect(verify(image, { key: await file(pemKeys().pub) })).rejects.toThrow("is not signed by the given key")
})

test.each([
  ["rsa", { modulusLength: 2048 }],
  ["ed25519", {}],
])("a plain %s key signs and verifies", async (type, options) => {
  const { pem, pub } = pemKeys(type, options)
  const image = `${registry.host}/${type}:1`
  await call("Images", images, "publish", { image: [image], skipTests: true, signKey: await secret(type, pem) })
  expect(await verify(image, { key: await file(pub) })).toContain("is verified")
})

test("a release is signed without a key, once, and verified by its bundle and by its legacy signature", async () => {
  const name = `${registry.host}/keyless`
  const { fulcioUrl, rekorUrl, tokenUrl, bearer } = sigstore
  const signing = { identityToken: await secret("bearer", bearer), identityTokenUrl: tokenUrl, fulcioUrl, rekorUrl }
  const publish = () => call("Images", images, "publish", { image: [`${name}:1`], attest: true, ...signing })
  await publish()
  const tagged = await digestsIn(name)
  expect(Object.keys(tagged)).toHaveLength(3)
  await publish()
  expect(await digestsIn(name)).toEqual(tagged)

  const trust = { identity: IDENTITY, issuer: ISSUER, trustedRoot: await file(sigstore.trustedRoot) }
  expect(await verify(`${name}:1`, { ...trust, requireTests: true })).toContain(`signed by  ${IDENTITY}`)
  await replaceAttached(name, (await digestsOf(name, "1"))[0], [])
  expect(await verify(`${name}:1`, trust)).toContain("attested   nothing")
})
