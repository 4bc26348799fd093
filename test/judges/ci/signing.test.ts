// The workflow that `init` writes, run by act exactly as it is written. Sigstore's names lead to its mock on loopback.
import { generateKeyPairSync } from "node:crypto"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { afterAll, beforeAll, expect, test } from "vitest"
import { parse } from "yaml"
import { folder } from "../../support/folders.js"
import { imageOf, tagsOf } from "../../support/judges.js"
import { published, ROOT } from "../../support/process.js"
import { BRANCH, LOGIN, newAct, PULL_REQUEST, TAG, workflowWith } from "../../support/runners/act.js"
import { startInternet } from "../../support/runners/internet.js"
import { commit } from "../../support/runners/machine.js"
import { goProject, useRegistry } from "../../support/runners/projects.js"
import { IDENTITY, ISSUER, startSigstore } from "../../support/sigstore.js"

const registry = await useRegistry()
const sigstore = await startSigstore()
const mock = Number(new URL(sigstore.fulcioUrl).port)
const internet = await startInternet({
  "ghcr.io": registry.port,
  "fulcio.sigstore.dev": mock,
  "rekor.sigstore.dev": mock,
  "token.example": mock,
})
afterAll(() => [internet, sigstore].forEach((server) => void server.stop()))

/** GitHub gives these to a job with the permission id-token: write. act has no such service. */
const MAY_ASK_FOR_TOKEN = {
  flags: [
    "--env=ACTIONS_ID_TOKEN_REQUEST_URL=https://token.example/token?api-version=2.0",
    `--env=ACTIONS_ID_TOKEN_REQUEST_TOKEN=${sigstore.bearer}`,
  ],
}
const KEYLESS = [`--identity=${IDENTITY}`, `--issuer=${ISSUER}`, `--trusted-root=${sigstore.trustedRoot}`]

function verify(image, ...flags) {
  const login = [`--username=${LOGIN.username}`, "--password=env://PASSWORD"]
  const args = ["verify", `--image=${registry.host}/acme/${image}`, ...login, ...flags]
  return published(folder(), args, { env: { PASSWORD: LOGIN.password } })
}

let act, project, sha, workflow
beforeAll(async () => {
  act = await newAct(internet)
  project = (await goProject("Signed")).project
  await published(project, ["init", "--from=github.com/acme/omniarch"])
  sha = await commit(
    project,
    { "tests.yaml": "tests: [{ name: starts, steps: [{ run: [app] }] }]" },
    "https://github.com/Acme/Signed.git",
  )
  workflow = readFileSync(join(project, ".github/workflows/omniarch.yml"), "utf8")
})

test("on a pull request it only tests, and needs no token", async () => {
  const { code, log, summary } = await act.run(project, workflow, PULL_REQUEST)
  expect(code, log).toBe(0)
  expect(summary).toContain("tested, not pushed")
  expect([await tagsOf(`${registry.host}/acme/signed`), sigstore.requests]).toEqual([[], []])
})

test.each([
  [BRANCH, "main"],
  [TAG, "latest"],
])("on %j it attests, and signs with a token that the job gets itself", async (event, tag) => {
  expect(parse(workflow).jobs.image.permissions["id-token"]).toBe("write")
  const { code, log } = await act.run(project, workflow, event, MAY_ASK_FOR_TOKEN)
  expect(code, log).toBe(0)
  expect(await verify(`signed:${tag}`, ...KEYLESS, "--require-tests")).toContain(sha)
  expect(log).not.toContain(sigstore.bearer)
})

test("without the permission it names it, and pushes nothing", async () => {
  const before = registry.requests.length
  const { code, summary } = await act.run(project, workflow, TAG)
  expect(code).toBe(1)
  expect(summary).toContain("Add `id-token: write`")
  expect(registry.requests.slice(before)).toEqual([])
})

test("a key with a password signs, and nothing is sent to Sigstore", async () => {
  const { privateKey, publicKey } = generateKeyPairSync("ec", {
    namedCurve: "P-256",
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem", cipher: "aes-256-cbc", passphrase: "open sesame" },
  })
  const before = sigstore.requests.length
  const inputs = { image: "ghcr.io/acme/keyed", "sign-key": privateKey, "sign-key-password": "open sesame" }
  const { code, log } = await act.run(project, workflowWith(inputs), TAG, MAY_ASK_FOR_TOKEN)
  expect(code, log).toBe(0)
  expect(await verify("keyed:v1", `--key=${join(folder({ key: publicKey }), "key")}`)).toContain("linux/arm64")
  expect(sigstore.requests.slice(before)).toEqual([])
})

test("the fan-out workflow publishes its parts as one image, with each runner's signed test results", async () => {
  const fanned = await goProject("Fanned", { "tests.yaml": "tests: [{ name: starts, steps: [{ run: app }] }]" })
  const fanOut = readFileSync(join(ROOT, "examples/workflows/fan-out.yml"), "utf8")
  const { code, log } = await act.run(fanned.project, fanOut, TAG, MAY_ASK_FOR_TOKEN)
  expect(code, log).toBe(0)
  expect(await verify("fanned:v1.2.3", ...KEYLESS, "--require-tests")).toContain(fanned.sha)

  const image = `${registry.host}/acme/fanned`
  const named = async (repository) => (await tagsOf(repository)).filter((tag) => !tag.startsWith("sha256-"))
  expect(await named(image)).toEqual(["latest", "v1", "v1.2", "v1.2.3"])
  expect(await named(`${image}-parts`)).toEqual(["run-1-app-amd64", "run-1-app-arm64"])
  for (const slug of ["amd64", "arm64"]) {
    const { Layers, Labels } = await imageOf(`${image}-parts:run-1-app-${slug}`, `linux/${slug}`)
    expect(await imageOf(`${image}:v1`, `linux/${slug}`)).toMatchObject({ Layers, Labels })
  }
  // Only the job that tested arm64 needed an emulator.
  expect(log.match(/Registering QEMU.*/g)).toEqual(["Registering QEMU's handlers: qemu-aarch64"])
})
