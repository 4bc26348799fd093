// cosign as a judge. Its defaults name public hosts, so each of them is replaced or switched off here.
import { once } from "node:events"
import { createServer } from "node:http"
import { join } from "node:path"
import { afterAll, expect } from "vitest"
import { releasedProgram } from "../../scripts/outside-tools.js"
import { folder } from "./folders.js"
import { run } from "./process.js"

export const PASSWORD = "correct horse 41a7"

const SIGNING_CONFIG = { mediaType: "application/vnd.dev.sigstore.signingconfig.v0.2+json" }

/** Call it at the top of a test file. */
export async function useCosign() {
  const program = await releasedProgram("cosign")
  // It stands in for the TUF mirror, and as a proxy it stops whatever would leave the machine.
  const escapes = []
  const wall = createServer((_, response) => response.writeHead(404).end()).on("connect", ({ url }, socket) => {
    escapes.push(url)
    socket.destroy()
  })
  await once(wall.listen(0, "127.0.0.1"), "listening")
  afterAll(() => {
    wall.close().closeAllConnections()
    expect(escapes).toEqual([])
  })
  const url = `http://127.0.0.1:${wall.address().port}`
  const env = {
    HOME: folder(),
    COSIGN_PASSWORD: PASSWORD,
    TUF_MIRROR: url,
    HTTPS_PROXY: url,
    NO_PROXY: "",
    no_proxy: "",
  }

  const attempt = (args, cwd) => run(program, args, { env, cwd, timeout: 120_000 })
  const succeed = async (args, cwd) => {
    const { code, stdout, stderr } = await attempt(args, cwd)
    expect(code, `cosign ${args.join(" ")}\n${stderr}`).toBe(0)
    return stdout
  }
  const signingConfig = (services = {}) =>
    `--signing-config=${join(folder({ "config.json": JSON.stringify({ ...SIGNING_CONFIG, ...services }) }), "config.json")}`

  return {
    attempt,
    succeed,
    signingConfig,
    /** The paths of a new key pair, whose password is PASSWORD. With `pem`, of that key in cosign's form. */
    async keys(pem?) {
      const home = folder(pem ? { "plain.pem": pem } : {})
      await succeed(
        pem ? ["import-key-pair", "--key=plain.pem", "--output-key-prefix=cosign"] : ["generate-key-pair"],
        home,
      )
      return { key: join(home, "cosign.key"), pub: join(home, "cosign.pub") }
    },
    /** `sign` or `attest` with a key, and with no transparency log. */
    write(verb, key, reference, ...flags) {
      const isLegacy = flags.includes(LEGACY)
      const offline = isLegacy ? ["--use-signing-config=false", "--tlog-upload=false"] : [signingConfig()]
      return succeed([verb, `--key=${key}`, "--yes", "--allow-http-registry", ...offline, ...flags, reference])
    },
    /** `verify` or `verify-attestation` with a key. Returns the documents that it printed. */
    async check(verb, pub, reference, ...flags) {
      const args = [verb, `--key=${pub}`, "--insecure-ignore-tlog", "--allow-http-registry", ...flags, reference]
      return (await succeed(args))
        .trim()
        .split("\n")
        .flatMap((line) => JSON.parse(line))
    },
  }
}

export const LEGACY = "--new-bundle-format=false"

export const statementIn = ({ payload }) => JSON.parse(Buffer.from(payload, "base64").toString())
