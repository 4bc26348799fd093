// Dagger runs the module on Bun, which lacks two things that our libraries expect of Node. Each fix only replaces an error.
import crypto from "node:crypto"

/** The tar decoder reads a stream controller's `signal` when it has to wait for its reader, as in a large layer. */
export function addStreamSignals(): void {
  const { prototype } = WritableStreamDefaultController
  if (!("signal" in prototype)) Object.defineProperty(prototype, "signal", { get: () => new AbortController().signal })
}

/** Sigstore's libraries name no hash for an ECDSA or RSA signature. Node then takes SHA-256, and Bun throws. */
export function addDefaultHash(): void {
  if (!process.versions.bun) return
  const strict = crypto.verify
  crypto.verify = ((hash, data, key, signature) => {
    try {
      return strict(hash, data, key, signature)
    } catch (error) {
      if (hash || !String(error).includes("NO_DEFAULT_DIGEST")) throw error
      return strict("sha256", data, key, signature)
    }
  }) as typeof strict
}
