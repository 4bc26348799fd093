// Signs with a key that lives for one release. Fulcio certifies whose it is, and Rekor records when it was used.

import { generateKeyPairSync, type KeyObject, X509Certificate } from "node:crypto"
import { bundleToJSON } from "@sigstore/bundle"
import {
  DEFAULT_FULCIO_URL,
  DEFAULT_REKOR_URL,
  DSSEBundleBuilder,
  MessageSignatureBundleBuilder,
  RekorWitness,
} from "@sigstore/sign"
// The package's own signer would ask for a certificate for each signature, and drop the chain that Podman needs.
import { CAClient } from "@sigstore/sign/dist/signer/fulcio/ca.js"
import type { SigningOptions } from "../../model/claims.js"
import { InputError, messageOf } from "../../model/errors.js"
import { formatBytes } from "../../model/quantities.js"
import { certificateIn, identityIn } from "../certificates.js"
import { isBundleOf, isLegacyOf, signWith } from "../keys.js"
import { LEGACY } from "../legacy.js"
import { STATEMENT_MEDIA_TYPE } from "../statement.js"
import { type IdentityToken, parseToken, requestToken } from "./identity-token.js"
import type { Signer } from "./signer.js"

const PATIENCE = { retry: 2, timeout: 30_000 }
/** Fulcio's certificates last ten minutes. */
const RENEWAL_MILLISECONDS = 5 * 60_000

const LARGE_STATEMENT = 4 * 1024 * 1024

interface Credential {
  key: KeyObject
  certificate: string
  /** The authorities above the certificate, nearest first. */
  chain: string[]
}

/** `given` is the token itself, or with `identityTokenUrl` the one that asks for it. */
export async function keylessSigner(given: string, options: SigningOptions, dryRun: boolean): Promise<Signer> {
  const { identityTokenUrl, fulcioUrl, rekorUrl } = options
  if (!fulcioUrl !== !rekorUrl) {
    throw new InputError(
      "A private Sigstore needs both --fulcio-url and --rekor-url, or half of the signing would be public.",
    )
  }
  const token = async () =>
    parseToken(identityTokenUrl ? await requestToken(identityTokenUrl, given) : given, !fulcioUrl)
  // This only finds a wrong token before the build. A fetched one may have expired by the end of it.
  if (!(dryRun && identityTokenUrl)) await token()
  return new KeylessSigner(token, fulcioUrl || DEFAULT_FULCIO_URL, rekorUrl || DEFAULT_REKOR_URL)
}

class KeylessSigner implements Signer {
  private current?: { credential: Promise<Credential>; since: number }

  constructor(
    private readonly token: () => Promise<IdentityToken>,
    private readonly fulcioUrl: string,
    private readonly rekorUrl: string,
  ) {}

  async bundle(statement: Buffer): Promise<object> {
    const builder = new DSSEBundleBuilder(this.builderOptions(await this.credential()))
    const signing = this.logged(builder.create({ data: statement, type: STATEMENT_MEDIA_TYPE }))
    return bundleToJSON(await signing.catch((error) => Promise.reject(withSizeAdvice(error, statement))))
  }

  async legacy(payload: Buffer): Promise<Record<string, string>> {
    const credential = await this.credential()
    const builder = new MessageSignatureBundleBuilder(this.builderOptions(credential))
    const { content, verificationMaterial } = await this.logged(builder.create({ data: payload }))
    const [entry] = verificationMaterial.tlogEntries
    if (content.$case !== "messageSignature" || !entry?.inclusionPromise) {
      throw new Error(`${this.rekorUrl} gave no signed time for the signature. Give a log that has Rekor's first API.`)
    }
    const Payload = {
      body: entry.canonicalizedBody.toString("base64"),
      integratedTime: Number(entry.integratedTime),
      logIndex: Number(entry.logIndex),
      logID: entry.logId.keyId.toString("hex"),
    }
    const SignedEntryTimestamp = entry.inclusionPromise.signedEntryTimestamp.toString("base64")
    return {
      [LEGACY.signature]: content.messageSignature.signature.toString("base64"),
      [LEGACY.certificate]: credential.certificate,
      [LEGACY.chain]: credential.chain.map((pem) => `${pem.trim()}\n`).join(""),
      [LEGACY.logEntry]: JSON.stringify({ SignedEntryTimestamp, Payload }),
    }
  }

  async madeBundle(bundle: object): Promise<boolean> {
    const key = await this.keyOfSameIdentity(certificateIn(bundle))
    return !!key && isBundleOf(key, bundle)
  }

  async madeLegacy(payload: Buffer, annotations: Record<string, string>): Promise<boolean> {
    const key = await this.keyOfSameIdentity(annotations[LEGACY.certificate])
    return !!key && isLegacyOf(key, payload, annotations)
  }

  /** An earlier run had another key, which the same authority certified for the same identity. */
  private async keyOfSameIdentity(other: Buffer | string | undefined): Promise<KeyObject | undefined> {
    if (!other) return undefined
    const { certificate, chain } = await this.credential()
    try {
      const [ours, theirs] = [identityIn(certificate), identityIn(other)]
      const parsed = new X509Certificate(other)
      const isSame = ours.name === theirs.name && ours.issuer === theirs.issuer
      return isSame && parsed.verify(new X509Certificate(chain[0] ?? "").publicKey) ? parsed.publicKey : undefined
    } catch {
      // Someone else's attachment holds no certificate that can be read.
      return undefined
    }
  }

  private credential(): Promise<Credential> {
    if (!this.current || performance.now() - this.current.since > RENEWAL_MILLISECONDS) {
      this.current = {
        credential: this.token().then((token) => certify(token, this.fulcioUrl)),
        since: performance.now(),
      }
    }
    return this.current.credential
  }

  private builderOptions({ key, certificate }: Credential) {
    const sign = async (data: Buffer) => ({
      signature: signWith(key, data),
      key: { $case: "x509Certificate", certificate } as const,
    })
    return { signer: { sign }, witnesses: [new RekorWitness({ rekorBaseURL: this.rekorUrl, ...PATIENCE })] }
  }

  private logged<Result>(signing: Promise<Result>): Promise<Result> {
    return signing.catch((error) => {
      throw new Error(`${this.rekorUrl} did not record the signature: ${reasonOf(error)}`)
    })
  }
}

async function certify({ text, subject }: IdentityToken, fulcioBaseURL: string): Promise<Credential> {
  const { privateKey: key, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" })
  const pem = publicKey.export({ type: "spki", format: "pem" }).toString()
  const [certificate = "", ...chain] = await new CAClient({ fulcioBaseURL, ...PATIENCE })
    .createSigningCertificate(text, pem, signWith(key, Buffer.from(subject)))
    .catch((error) => {
      throw new Error(
        `${fulcioBaseURL} gave no certificate: ${reasonOf(error).replaceAll(text, "…")}\n` +
          "Check that it can be reached, and that it accepts the token's issuer.",
      )
    })
  return { key, certificate, chain }
}

/**
 * Rekor takes a statement only whole, and cosign verifies no entry that has just its hash. The public log does not say
 * what its limit is, and answers 502 above it.
 */
function withSizeAdvice(error: Error, statement: Buffer): Error {
  if (statement.length < LARGE_STATEMENT && !/\b413\b/.test(error.message)) return error
  return new Error(
    `${error.message}\nThe statement has ${formatBytes(statement.length)}, which may be more than that log takes. ` +
      "Sign with --sign-key, which needs no log, or make the SBOM smaller with a smaller base or `sbom.scanner: none`.",
  )
}

/** The package wraps each failure in a general one. */
function reasonOf(error: unknown): string {
  return messageOf((error instanceof Error && error.cause) || error)
}
