// No secret that the caller gives may reach a registry.
import { randomUUID } from "node:crypto"
import { join } from "node:path"
import { dag } from "@dagger.io/dagger"
import { beforeAll, expect, test } from "vitest"
import { Omniarch } from "../../dagger/src/index.js"
import { fillInHostEnvironment } from "../../src/library/module.js"
import { useEngine } from "../support/engine.js"
import { folder } from "../support/folders.js"
import { NATIVE } from "../support/packages.js"
import { omniarch } from "../support/process.js"
import { pemKeys } from "../support/signing-keys.js"
import { pushImage } from "../support/toolchains.js"
import { unpacked } from "../support/unpacked.js"
import { registryForFile, writesTo } from "./release/releases.js"

const registry = await registryForFile()
const TOKEN = `made-up-${randomUUID()}`
let busybox
beforeAll(async () => {
  busybox = await pushImage(registry, "busybox")
})
useEngine()

const project = (files, steps = "") =>
  folder({
    Dockerfile: `FROM ${busybox}\nCOPY . /app\n${steps}\nCMD ["sh"]\n`,
    "omniarch.yaml": `platforms: [${NATIVE}]`,
    ...files,
  })

/** The module as `dagger call` gives it a folder: whole, and with no word of where it lies. */
function moduleOn(source) {
  fillInHostEnvironment(true)
  return new Omniarch(dag.host().directory(source))
}

test("the module itself hides a file:// secret that lies in the source", async () => {
  const source = project({ "ci/token.txt": `${TOKEN}\n`, "docs/token.txt": "Another file of that name." })
  const password = dag.secret(`file://${join(source, "ci/token.txt")}`)
  const reference = await moduleOn(source).publish([`${registry.host}/hidden`], [], "user", password)
  expect((await unpacked(reference, NATIVE)).files("app")).toEqual(["Dockerfile", "docs/token.txt", "omniarch.yaml"])
})

test("an image that was built before the secret was given is refused", async () => {
  const source = project({ "token.txt": `${TOKEN}\n` })
  const images = await moduleOn(source).build()
  const password = dag.secret(`file://${join(source, "token.txt")}`)
  await expect(images.publish([`${registry.host}/late`], [], "user", password)).rejects.toThrow(
    "/app/token.txt holds --password",
  )
  expect(writesTo(registry, "late").filter((request) => request.startsWith("PUT"))).toEqual([])
})

const { pem } = pemKeys()
const dockerConfig = JSON.stringify({ auths: { "registry.example": { auth: btoa(`user:${TOKEN}`) } } })

test.each([
  ["the signing key, with other line endings", { k: pem.replaceAll("\n", "\r\n") }, "", "--sign-key", pem, "/app/k"],
  ["a file that a later layer deletes", { k: TOKEN }, "RUN rm /app/k", "--secret", TOKEN, "/app/k"],
  ["a variable", {}, `ENV A=${TOKEN}`, "--secret", TOKEN, "its configuration"],
  ["the middle of a large file", { big: "x".repeat(2 ** 20 - 9) + TOKEN }, "", "--secret", TOKEN, "/app/big"],
  [
    "a login of the Docker config",
    { k: `auth: ${btoa(`user:${TOKEN}`)}` },
    "",
    "--docker-config",
    dockerConfig,
    "/app/k",
  ],
  ["a word, as a whole file", { k: "swordfish\n" }, "", "--secret", "swordfish", "/app/k"],
])("a secret from a variable is found in %s", async (_, files, steps, flag, VALUE, place) => {
  const args = ["publish", `--image=${registry.host}/refused`, `${flag}=env://VALUE`]
  const { code, stderr } = await omniarch(project(files, steps), args, { env: { VALUE } })
  expect([code, stderr]).toEqual([1, expect.stringContaining(`${place} holds `)])
  expect(stderr).not.toContain(VALUE.trim())
  expect(writesTo(registry, "refused").filter((request) => request.startsWith("PUT"))).toEqual([])
})

test("a secret that is an ordinary word does not stop a release whose text has that word", async () => {
  const args = ["publish", `--image=${registry.host}/word`, "--secret=env://MODE"]
  const { code, stderr } = await omniarch(project({ notes: "For production." }), args, { env: { MODE: "production" } })
  expect(code, stderr).toBe(0)
})
