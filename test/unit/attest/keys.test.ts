import { generateKeyPairSync } from "node:crypto"
import { expect, test } from "vitest"
import { parseToken } from "../../../dagger/lib/attest/signing/identity-token.js"
import { openSigner } from "../../../dagger/lib/attest/signing/open.js"
import { readPrivateKey } from "../../../dagger/lib/attest/signing/private-key.js"
import * as signing from "../../../dagger/lib/pipeline/signing.js"

const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" })
const pemOf = (key, options = {}) => key.export({ format: "pem", type: "pkcs8", ...options })
const locked = pemOf(privateKey, { cipher: "aes-256-cbc", passphrase: "sesame" })
const secret = (text) => ({ plaintext: async () => text })
const cosignKey = (json) =>
  `-----BEGIN ENCRYPTED SIGSTORE PRIVATE KEY-----\n${btoa(JSON.stringify(json))}\n-----END ENCRYPTED SIGSTORE PRIVATE KEY-----`

test.each([
  ["PKCS#8", pemOf(privateKey), undefined],
  [
    "what `openssl ecparam -genkey` writes",
    `-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n${pemOf(privateKey, { type: "sec1" })}`,
    undefined,
  ],
  ["Windows line endings", pemOf(privateKey).replaceAll("\n", "\r\n"), undefined],
  ["a password", locked, "sesame"],
  ["a password from a file", locked, "sesame\r\n"],
])("a key is read with %s", async (_, pem, password) => {
  expect((await readPrivateKey(pem, password)).equals(privateKey)).toBe(true)
})

test.each([
  ["a path", "cosign.key", undefined, "not a key in PEM form"],
  ["half a key", pemOf(privateKey).slice(0, 90), undefined, "damaged"],
  ["no password", locked, undefined, "has a password"],
  ["a wrong password", locked, "barley", "does not open"],
  [
    "another curve",
    pemOf(generateKeyPairSync("ec", { namedCurve: "secp256k1" }).privateKey),
    undefined,
    "ec secp256k1",
  ],
  ["a short RSA key", pemOf(generateKeyPairSync("rsa", { modulusLength: 1024 }).privateKey), undefined, "rsa 1024"],
  [
    "a cost that would exhaust the memory",
    cosignKey({
      kdf: { name: "scrypt", params: { N: 2 ** 30, r: 8, p: 1 }, salt: btoa("s".repeat(32)) },
      cipher: { name: "nacl/secretbox", nonce: btoa("n".repeat(24)) },
      ciphertext: btoa("text"),
    }),
    "",
    "damaged cosign key",
  ],
])("%s is refused", async (_, pem, password, message) => {
  await expect(readPrivateKey(pem, password)).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringContaining(message),
  })
})

test.each([
  [{ signKey: secret("a"), identityToken: secret("b") }, "two ways to sign"],
  [{ signKeyPassword: secret("a") }, "needs --sign-key"],
  [{ signKey: secret(" \n") }, "--sign-key is empty"],
  [{ signKey: secret("a"), rekorUrl: "http://127.0.0.1" }, "--rekor-url is for signing without a key"],
  [{ identityToken: secret("a"), fulcioUrl: "http://127.0.0.1" }, "needs both"],
])("flags that do not go together are refused: %#", async (options, message) => {
  await expect(openSigner(options, false)).rejects.toThrow(message)
})

test("an address with a login never reaches the provenance or a message", async () => {
  const refusal = await signing.openSigner({ runUrl: "https://ci:hush@example.com/1" }).catch(({ message }) => message)
  expect(refusal).toMatch(/^--run-url is not a web address/)
  expect(refusal).not.toContain("hush")
})

test("only the public Sigstore needs its own audience, and an email address is the subject", () => {
  const token = `e30.${Buffer.from(JSON.stringify({ sub: "1", email: "dev@example.com", aud: "cloud" })).toString("base64url")}.c2ln`
  expect(() => parseToken(token, true)).toThrow('is meant for "cloud"')
  expect(parseToken(token, false).subject).toBe("dev@example.com")
})
