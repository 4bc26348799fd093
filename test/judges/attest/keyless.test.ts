// Every call here names the mock on loopback. Without --fulcio-url, --rekor-url or --trusted-root it would go to the public hosts.
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest"
import { registryForFile, watchWrites } from "../../e2e/release/releases.js"
import { attachedTo, digestsOf, dropLegacy, replaceAttached } from "../../support/attachments.js"
import { useCosign } from "../../support/cosign.js"
import { folder, TINY_GO } from "../../support/folders.js"
import { tagsOf } from "../../support/judges.js"
import { NATIVE } from "../../support/packages.js"
import { omniarch } from "../../support/process.js"
import { IDENTITY, ISSUER, identityToken, startSigstore } from "../../support/sigstore.js"

const [registry, cosign, sigstore] = await Promise.all([registryForFile(), useCosign(), startSigstore()])
afterAll(() => sigstore.stop())
const source = folder({ ...TINY_GO, "tests.yaml": "tests: [{ name: starts, steps: [{ run: [app] }] }]" })
const image = `${registry.host}/keyless`

const publish = (reference, TOKEN, ...flags) =>
  omniarch(source, ["publish", `--image=${reference}`, "--identity-token=env://TOKEN", ...sigstore.flags, ...flags], {
    env: { TOKEN },
  })
const release = () => publish(`${image}:1`, sigstore.bearer, "--attest", `--identity-token-url=${sigstore.tokenUrl}`)

function verify(reference, changes = {}) {
  const flags = { identity: IDENTITY, issuer: ISSUER, "trusted-root": sigstore.trustedRoot, ...changes }
  const args = Object.entries(flags).flatMap(([name, value]) => (value ? `--${name}=${value}` : []))
  return omniarch(folder(), ["verify", `--image=${reference}`, ...args])
}

const cosignChecks = (verb, reference, ...flags) =>
  cosign.succeed([
    ...[verb, `--certificate-identity=${IDENTITY}`, `--certificate-oidc-issuer=${ISSUER}`],
    ...[`--trusted-root=${sigstore.trustedRoot}`, "--allow-http-registry", ...flags, reference],
  ])

beforeAll(async () => expect(await release()).toMatchObject({ code: 0 }))

test("a release signed with GitHub's request token needs one certificate, and both verify and cosign accept it", async () => {
  expect(sigstore.requests.filter((path) => path.includes("signingCert"))).toHaveLength(1)
  const { code, stdout } = await verify(`${image}:1`, { "require-tests": "true" })
  expect([code, stdout]).toEqual([0, expect.stringContaining(`signed by  ${IDENTITY} of ${ISSUER}\n`)])
  await cosignChecks("verify", `${image}:1`)
  await cosignChecks("verify-attestation", `${image}@${(await digestsOf(image, "1"))[2]}`, "--type=spdxjson")
})

function withRoute(pattern, replace) {
  const [path, usual] = [...sigstore.routes].find(([path]) => pattern.test(path))
  sigstore.routes.set(path, replace(usual))
  onTestFinished(() => sigstore.routes.set(path, usual))
}

test("a token request that fails for a moment is repeated", async () => {
  const faults = [503, 429]
  withRoute(
    /^\/token/,
    (usual) =>
      (...request) =>
        faults.length > 0 ? { statusCode: faults.shift() } : usual(...request),
  )
  const flags = [`--platforms=${NATIVE}`, `--identity-token-url=${sigstore.tokenUrl}`]
  expect(await publish(`${registry.host}/retried:1`, sigstore.bearer, ...flags)).toMatchObject({ code: 0 })
  expect(faults).toEqual([])
})

test("a statement that the log finds too large gets its size and a remedy, and no tag is set", async () => {
  // Only the SBOM is over this limit. The signatures are sent at the same time, and a log always takes those.
  withRoute(/log\/entries/, (usual) => (body) => (body.length > 5000 ? { statusCode: 413 } : usual(body)))
  const { code, stderr } = await publish(
    `${registry.host}/large:1`,
    identityToken(),
    `--platforms=${NATIVE}`,
    "--attest",
  )
  expect([code, stderr]).toEqual([1, expect.stringMatching(/The statement has [\d.]+ KiB, .*--sign-key/)])
  expect(await tagsOf(`${registry.host}/large`)).not.toContain("1")
})

test("a rerun has another certificate, and still adds nothing", async () => {
  const newWrites = watchWrites(registry, "keyless")
  expect(await release()).toMatchObject({ code: 0 })
  expect(newWrites()).toEqual([])
})

test("the identity and the issuer must match whole, under the right root", async () => {
  const stranger = await startSigstore()
  onTestFinished(() => stranger.stop())
  for (const changes of [
    { identity: IDENTITY.slice(0, -2) },
    { identity: ".*" },
    { issuer: `${ISSUER}.example.net` },
    { identity: "", "identity-pattern": "acme/app" },
    { "trusted-root": stranger.trustedRoot },
  ]) {
    expect(await verify(`${image}:1`, changes), JSON.stringify(changes)).toMatchObject({ code: 1 })
  }
  const pattern = "https://example\\.com/acme/app/.*@refs/tags/v.*"
  expect(await verify(`${image}:1`, { identity: "", "identity-pattern": pattern })).toMatchObject({ code: 0 })
})

test("the legacy signature stands alone, and names the certificate's commit", async () => {
  const name = `${registry.host}/legacy`
  expect(await publish(`${name}:1`, identityToken({ sha: "abc123" }), `--platforms=${NATIVE}`)).toMatchObject({
    code: 0,
  })
  await replaceAttached(name, (await digestsOf(name, "1"))[0], [])
  expect(await verify(`${name}:1`)).toMatchObject({ code: 0, stdout: expect.stringMatching(/commit +abc123/) })
  await cosignChecks("verify", `${name}:1`, "--new-bundle-format=false")
})

test("a signature does not count without its log entry, nor with a second certificate beside its own", async () => {
  const name = `${registry.host}/changed`
  const other = "https://example.com/someone/else"
  expect(await publish(`${name}:1`, identityToken({ sub: other }), `--platforms=${NATIVE}`)).toMatchObject({ code: 0 })
  const [digest] = await digestsOf(name, "1")
  await dropLegacy(name, digest)
  const [signature] = await attachedTo(name, digest)
  const { certificate, tlogEntries } = signature.layer.verificationMaterial
  const withMaterial = (verificationMaterial) =>
    replaceAttached(name, digest, [{ ...signature, layer: { ...signature.layer, verificationMaterial } }])
  expect(await verify(`${name}:1`, { identity: other })).toMatchObject({ code: 0 })

  await withMaterial({ certificate, tlogEntries: [] })
  expect(await verify(`${name}:1`, { identity: other })).toMatchObject({ code: 1 })
  const [trusted] = await attachedTo(image, (await digestsOf(image, "1"))[0])
  const x509CertificateChain = { certificates: [certificate] }
  signature.layer.mediaType = "application/vnd.dev.sigstore.bundle+json;version=0.2"
  await withMaterial({ certificate: trusted.layer.verificationMaterial.certificate, x509CertificateChain, tlogEntries })
  expect(await verify(`${name}:1`)).toMatchObject({ code: 1, stderr: expect.stringContaining(`made by ${other}`) })
})

test("verify accepts what cosign signs without a key", async () => {
  const name = `${registry.host}/by-cosign`
  await omniarch(source, ["publish", `--image=${name}:1`, `--platforms=${NATIVE}`, "--skip-tests"])
  const service = {
    url: sigstore.fulcioUrl,
    majorApiVersion: 1,
    validFor: { start: "2020-01-01T00:00:00Z" },
    operator: "example.com",
  }
  const services = { caUrls: [service], rekorTlogUrls: [service], rekorTlogConfig: { selector: "ANY" } }
  await cosign.succeed([
    ...[
      "sign",
      "--yes",
      "--allow-http-registry",
      "--oidc-disable-ambient-providers",
      `--identity-token=${identityToken()}`,
    ],
    ...[
      cosign.signingConfig(services),
      `--trusted-root=${sigstore.trustedRoot}`,
      `${name}@${(await digestsOf(name, "1"))[0]}`,
    ],
  ])
  expect(await verify(`${name}:1`)).toMatchObject({ code: 0 })
})

test("a bad token is refused before the build, and is never shown", async () => {
  for (const [token, flags, code, message] of [
    ["ghp_not-a-token", [], 2, "is not an OpenID Connect token"],
    [identityToken({ exp: 1700000000 }), [], 2, "expired at 2023-11-14"],
    ["a-stale-bearer", [`--identity-token-url=${sigstore.tokenUrl}`], 1, "id-token: write"],
  ]) {
    const result = await publish(`${registry.host}/refused:1`, token, ...flags)
    expect(result).toMatchObject({ code, stderr: expect.stringContaining(message) })
    expect(result.stderr).not.toMatch(new RegExp(`building|${token}`))
  }
})

test.each(["/api/v2/signingCert", "/api/v1/log/entries"])("a refusal at %s leaves no tag", async (path) => {
  const own = sigstore.routes.get(path)
  onTestFinished(() => void sigstore.routes.set(path, own))
  const token = identityToken()
  sigstore.routes.set(path, () => ({
    statusCode: 400,
    contentType: "application/json",
    response: JSON.stringify({ message: "no luck" }),
  }))
  const { code, stderr } = await publish(`${registry.host}/stopped:1`, token, `--platforms=${NATIVE}`)
  expect([code, stderr]).toEqual([1, expect.stringMatching(/no tag was set.*no luck/s)])
  expect(await tagsOf(`${registry.host}/stopped`)).toEqual([])
})

test("a dry run asks Sigstore nothing", async () => {
  const before = sigstore.requests.length
  const flags = ["--dry-run", "--attest", `--identity-token-url=${sigstore.tokenUrl}`]
  expect(await publish(`${registry.host}/dry:1`, sigstore.bearer, ...flags)).toMatchObject({ code: 0 })
  expect(sigstore.requests.slice(before)).toEqual([])
})
