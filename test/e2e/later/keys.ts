import { generateKeyPairSync } from "node:crypto"
import { join } from "node:path"
import { folder } from "../../support/folders.js"

/** The flags that sign with a new key, and that trust it. */
export function keyPair() {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" })
  const keys = folder({
    key: privateKey.export({ type: "pkcs8", format: "pem" }),
    pub: publicKey.export({ type: "spki", format: "pem" }),
  })
  return { signing: `--sign-key=file://${join(keys, "key")}`, trusting: `--key=${join(keys, "pub")}` }
}
