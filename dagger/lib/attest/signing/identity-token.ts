// The OpenID Connect token that Sigstore exchanges for a certificate. No message repeats it.

import * as z from "zod"
import { InputError, messageOf, quoted } from "../../model/errors.js"
import { jsonIn } from "../../registry/documents.js"
import { RegistryError, retrying } from "../../registry/faults.js"

export interface IdentityToken {
  text: string
  /** What Fulcio asks a key's holder to sign. */
  subject: string
}

const AUDIENCE = "sigstore"
const REQUEST_MILLISECONDS = 30_000

const claimsSchema = z.object({
  sub: z.string(),
  email: z.string().optional(),
  exp: z.number().optional(),
  aud: z.union([z.string(), z.array(z.string())]).optional(),
})

/** The public Sigstore takes only tokens that are meant for it. A private one may have chosen another audience. */
export function parseToken(text: string, isPublic: boolean): IdentityToken {
  const parts = text.split(".")
  const claims = claimsSchema.safeParse(parts.length === 3 && jsonIn(Buffer.from(parts[1] ?? "", "base64url"))).data
  if (!claims) {
    throw new InputError(`--identity-token is not an OpenID Connect token. Give one with the audience ${AUDIENCE}.`)
  }
  const audiences = [claims.aud ?? []].flat()
  if (isPublic && !audiences.includes(AUDIENCE)) {
    throw new InputError(
      `--identity-token is meant for ${quoted(audiences.join(", "))}. Ask for one with the audience ${AUDIENCE}.`,
    )
  }
  if (claims.exp !== undefined && claims.exp * 1000 < Date.now()) {
    throw new InputError(
      `--identity-token expired at ${new Date(claims.exp * 1000).toJSON()}. Give one that outlasts the build, ` +
        "or on GitHub give --identity-token-url, so that one is fetched when it is needed.",
    )
  }
  return { text, subject: claims.email ?? claims.sub }
}

/** Asks as a GitHub Actions job does, with the job's request token. */
export async function requestToken(address: string, bearer: string): Promise<string> {
  const url = new URL(address)
  url.searchParams.set("audience", AUDIENCE)
  try {
    const headers = { authorization: `Bearer ${bearer}` }
    return await retrying(`Asking ${url.host} for an identity token`, async () => {
      const response = await fetch(url, {
        headers,
        redirect: "error",
        signal: AbortSignal.timeout(REQUEST_MILLISECONDS),
      }).catch((error) => {
        throw new RegistryError("passing", messageOf(error).replaceAll(bearer, "…"))
      })
      const token = response.ok && jsonIn<{ value?: unknown }>(await response.text())?.value
      if (typeof token === "string") return token
      const mayPass = response.status >= 500 || [408, 429].includes(response.status)
      throw new RegistryError(mayPass ? "passing" : "other", `the answer was ${response.status}, with no token`)
    })
  } catch (error) {
    throw new Error(
      `${url.host} gave no identity token: ${messageOf(error).replaceAll(bearer, "…")}.\n` +
        "On GitHub, the job needs the permission `id-token: write`.",
    )
  }
}
