// Logins, and how Docker's config.json holds them.
import type { RegistryLogin } from "../model/host-environment.js"
import { jsonIn } from "./documents.js"
import { DOCKER_HUB } from "./reference.js"

/** Docker's helpers give this user name to a token that is exchanged for access, as Azure's is. */
export const IDENTITY_TOKEN_USER = "<token>"

export interface DockerConfig {
  auths?: Record<string, { auth?: string; username?: string; password?: string; identitytoken?: string } | undefined>
  credsStore?: string
  credHelpers?: Record<string, string>
}

export function encodedLogin({ username, password }: RegistryLogin): string {
  return Buffer.from(`${username}:${password}`).toString("base64")
}

export function parseDockerConfig(text: string): DockerConfig | undefined {
  return jsonIn<DockerConfig>(text.trim() || "{}")
}

/** A key is a host or an address such as https://index.docker.io/v1/. Podman also has keys with a path. */
export function scopeOfKey(key: string): string {
  const scope = /^https?:\/\/([^/]*)/i.exec(key)?.[1] ?? key.replace(/\/(v[12]\/?)?$/, "")
  return scope.toLowerCase().replace(/^(index|registry-1)\.docker\.io/, DOCKER_HUB)
}

/** The login written in the config for a repository, given with its host. The longest key that fits wins. */
export function loginIn({ auths = {} }: DockerConfig, name: string): RegistryLogin | undefined {
  const fitting = Object.entries(auths).filter(([key]) => `${name}/`.startsWith(`${scopeOfKey(key)}/`))
  for (const [, entry = {}] of fitting.sort(([a], [b]) => scopeOfKey(b).length - scopeOfKey(a).length)) {
    if (entry.identitytoken) return { username: IDENTITY_TOKEN_USER, password: entry.identitytoken }
    const pair = Buffer.from(String(entry.auth ?? ""), "base64").toString()
    const [, username = entry.username, password = entry.password] = /^([^:]*):(.*)$/s.exec(pair) ?? []
    if (username && password) return { username, password: String(password).trim() }
  }
  return undefined
}

/** A registry may quote the request in its answer. */
export function withoutLogin(text: string, login: RegistryLogin | undefined): string {
  const secrets = login ? [encodedLogin(login), login.password] : []
  return secrets
    .reduce((rest, secret) => rest.replaceAll(secret, "***"), text)
    .replace(/\b(Basic|Bearer) (?=\S*[\d=])[\w+/=.-]{8,}/g, "$1 ***")
}
