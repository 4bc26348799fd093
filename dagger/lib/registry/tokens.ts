// Answers a registry's challenge, with the login itself or with a token from the server that the challenge names.
import type { RegistryLogin } from "../model/host-environment.js"
import { jsonIn } from "./documents.js"
import { RegistryError } from "./faults.js"
import { encodedLogin, IDENTITY_TOKEN_USER } from "./login.js"
import type { Answer, Exchange } from "./transport.js"

export interface Challenge {
  scheme: "basic" | "bearer"
  realm?: string
  service?: string
  error?: string
}

export interface Token {
  /** The value of the Authorization header. */
  header: string
  renewAt: number
}

const TOKEN_BYTES = 1024 * 1024
/** The specification's default. */
const DEFAULT_SECONDS = 60

export function challengeIn({ status, headers }: Answer): Challenge | undefined {
  const text = status === 401 ? (headers["www-authenticate"] ?? "") : ""
  const bearer = /(?:^|,)\s*bearer\s+(.*?)(?:,\s*basic\s.*)?$/is.exec(text)?.[1]
  if (!bearer) return /(^|,)\s*basic\b/i.test(text) ? { scheme: "basic" } : undefined
  const pairs = [...bearer.matchAll(/(\w+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))/g)]
  const fields = pairs.map(([, name = "", quoted, bare]) => [
    name.toLowerCase(),
    quoted?.replace(/\\(.)/g, "$1") ?? bare,
  ])
  return { ...Object.fromEntries(fields), scheme: "bearer" }
}

export function basicHeader(login: RegistryLogin): string {
  return `Basic ${encodedLogin(login)}`
}

export function tokenRequest(realm: URL, { service }: Challenge, scopes: string[], login?: RegistryLogin): Exchange {
  if (login?.username === IDENTITY_TOKEN_USER) {
    const grant = { grant_type: "refresh_token", refresh_token: login.password, client_id: "omniarch" }
    const body = Buffer.from(String(new URLSearchParams({ ...grant, service: service ?? "", scope: scopes.join(" ") })))
    const headers = { "content-type": "application/x-www-form-urlencoded" }
    return { method: "POST", url: realm, headers, body, limit: TOKEN_BYTES }
  }
  const url = new URL(realm)
  if (service) url.searchParams.set("service", service)
  for (const scope of scopes) url.searchParams.append("scope", scope)
  return { method: "GET", url, headers: login ? { authorization: basicHeader(login) } : {}, limit: TOKEN_BYTES }
}

export function tokenIn({ body }: Answer, realm: URL): Token {
  const fields = jsonIn<{ token?: string; access_token?: string; expires_in?: number }>(body)
  const token = fields?.token || fields?.access_token
  if (typeof token !== "string" || !/^[!-~]+$/.test(token)) {
    throw new RegistryError("other", `${realm.origin}${realm.pathname} gave no token.`)
  }
  // A little early, so that a token does not run out on its way.
  return { header: `Bearer ${token}`, renewAt: Date.now() + (Number(fields?.expires_in) || DEFAULT_SECONDS) * 900 }
}
