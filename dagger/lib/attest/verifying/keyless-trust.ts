// Checks a signature without a key: the certificate's chain, the log's record of it, and whose it is.

import { createHash, X509Certificate } from "node:crypto"
import { mkdtemp, rm } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import type { File } from "@dagger.io/dagger"
import { bundleFromJSON } from "@sigstore/bundle"
import { TrustedRoot } from "@sigstore/protobuf-specs"
import { type TrustMaterial, toSignedEntity, toTrustMaterial, Verifier } from "@sigstore/verify"
import { addDefaultHash } from "../../model/bun-gaps.js"
import type { TrustOptions } from "../../model/claims.js"
import { InputError, messageOf, quoted } from "../../model/errors.js"
import { readTextFile } from "../../model/source/local-copy.js"
import { certificateIn, identityIn } from "../certificates.js"
import { LEGACY } from "../legacy.js"
import type { Signatory, Trust } from "./trust.js"

addDefaultHash()

export async function keylessTrust(options: TrustOptions & { issuer: string }): Promise<Trust> {
  const { identity, identityPattern, issuer, trustedRoot } = options
  const pattern = identityPattern ? wholePattern(identityPattern) : undefined
  const verifier = new Verifier(await (trustedRoot ? givenRoot(trustedRoot) : publicRoot()))

  const check = (bundle: object, payload?: Buffer): Signatory => {
    if (!certificateIn(bundle)) throw new Error("it was made with a key")
    // A bundle could hold two certificates or two contents. Only the ones that the verifier reads may be believed.
    const parsed = bundleFromJSON(bundle)
    if (!payload && parsed.content.$case !== "dsseEnvelope") throw new Error("it is not on the statement beside it")
    const entity = toSignedEntity(parsed, payload)
    if (entity.key.$case !== "certificate") throw new Error("it was made with a key")
    verifier.verify(entity)
    // The package's own policy would take the identity for a pattern, and match any part of the name.
    const { name = "", ...found } = identityIn(entity.key.certificate)
    if ((pattern ? pattern.test(name) : name === identity) && found.issuer === issuer) return { name, ...found }
    throw new Error(`it was made by ${name} of ${found.issuer}`)
  }
  return {
    description: `${identity || identityPattern} of ${issuer}`,
    checkBundle: (bundle) => check(bundle),
    checkLegacy: (payload, annotations) => check(legacyBundle(payload, annotations), payload),
  }
}

function wholePattern(text: string): RegExp {
  try {
    // Compiled alone first, so that a stray bracket cannot undo the anchors.
    return new RegExp(`^(?:${new RegExp(text).source})$`)
  } catch {
    throw new InputError(
      `--identity-pattern ${quoted(text)} is not a regular expression. Correct it, or use --identity.`,
    )
  }
}

async function givenRoot(file: File): Promise<TrustMaterial> {
  const { text } = await readTextFile(file, "--trusted-root")
  try {
    const material = toTrustMaterial(TrustedRoot.fromJSON(JSON.parse(text)))
    if (material.certificateAuthorities.length > 0) return material
  } catch {
    // The message below covers every way in which the file can be wrong.
  }
  throw new InputError(
    "--trusted-root names no certificate authority. Give a trusted_root.json, as `cosign trusted-root create` writes.",
  )
}

async function publicRoot(): Promise<TrustMaterial> {
  const { getTrustedRoot } = await import("@sigstore/tuf")
  const cachePath = await mkdtemp(join(tmpdir(), "omniarch-"))
  try {
    return toTrustMaterial(await getTrustedRoot({ cachePath }))
  } catch (cause) {
    const remedy = "Without a route to it, give a trusted_root.json with --trusted-root."
    throw new Error(`Sigstore's public keys could not be fetched: ${messageOf(cause)}\n${remedy}`, { cause })
  } finally {
    await rm(cachePath, { recursive: true, force: true })
  }
}

/** A legacy signature has the parts of a first-version bundle in its annotations. */
function legacyBundle(payload: Buffer, annotations: Record<string, string>): object {
  const [certificate, logEntry] = [annotations[LEGACY.certificate], annotations[LEGACY.logEntry]]
  if (!certificate) return {}
  if (!logEntry) throw new Error("no transparency log has recorded it")
  const { SignedEntryTimestamp, Payload } = JSON.parse(logEntry)
  const { kind, apiVersion } = JSON.parse(Buffer.from(Payload.body, "base64").toString())
  const entry = {
    logIndex: String(Payload.logIndex),
    logId: { keyId: Buffer.from(Payload.logID, "hex").toString("base64") },
    kindVersion: { kind, version: apiVersion },
    integratedTime: String(Payload.integratedTime),
    inclusionPromise: { signedEntryTimestamp: SignedEntryTimestamp },
    canonicalizedBody: Payload.body,
  }
  const certificates = [{ rawBytes: new X509Certificate(certificate).raw.toString("base64") }]
  return {
    mediaType: "application/vnd.dev.sigstore.bundle+json;version=0.1",
    verificationMaterial: { x509CertificateChain: { certificates }, tlogEntries: [entry] },
    messageSignature: {
      messageDigest: { algorithm: "SHA2_256", digest: createHash("sha256").update(payload).digest("base64") },
      signature: annotations[LEGACY.signature],
    },
  }
}
