// Requests to one registry under one login: the choice of TLS, challenges, tokens, redirects and errors.
import { STATUS_CODES } from "node:http"
import { printable } from "../model/errors.js"
import { hostEnvironment, type RegistryLogin } from "../model/host-environment.js"
import { jsonIn } from "./documents.js"
import { type Fault, hasFault, RegistryError, retrying } from "./faults.js"
import { denialHint } from "./hints.js"
import { withoutLogin } from "./login.js"
import { DOCKER_HUB, LOOPBACK } from "./reference.js"
import { basicHeader, type Challenge, challengeIn, type Token, tokenIn, tokenRequest } from "./tokens.js"
import type { Answer, Exchange, Transport } from "./transport.js"

export interface Route {
  host: string
  login?: RegistryLogin
  /** Gives the address of a service that stands in for the host. */
  service?: () => Promise<string>
}

export interface Call extends Partial<Pick<Exchange, "headers" | "body" | "limit" | "receive">> {
  method: string
  /** A path, or an address that the registry gave. */
  path: string
  /** Such as `repository:acme/app:pull`. */
  scopes: string[]
  /** The statuses, besides 2xx, that are returned to the caller instead of thrown. */
  allow?: number[]
  /** Also returns any answer of another host to which the registry redirects. */
  allowOtherHost?: boolean
}

/** Registries take manifests of up to 4 MiB. */
export const MANIFEST_BYTES = 4 * 1024 * 1024
const REDIRECTS = [301, 302, 303, 307, 308]
const MOST_REDIRECTS = 10
/** The first request gives up early, because the engine may reach a registry that a firewall hides from us. */
const GREETING_SECONDS = 10

export class Connection {
  private origin?: Promise<URL>
  /** The address of the service that stands in for the host, if there is one. */
  private via?: URL
  private challenge?: Challenge
  private readonly tokens = new Map<string, Promise<Token>>()

  constructor(
    private readonly route: Route,
    private readonly transport: Transport,
  ) {}

  get hasLogin(): boolean {
    return this.route.login !== undefined
  }

  /** Sends a request, and logs in if asked to. The caller retries faults, as only it knows which request to redo. */
  async send({ path, scopes, allow = [], allowOtherHost, ...call }: Call): Promise<Answer> {
    this.origin ??= this.greet()
    const origin = await this.origin
    const url = this.checked(path, origin)
    const exchange = { limit: MANIFEST_BYTES, headers: {}, ...call, url }
    let answer: Answer & { url: URL }
    for (let isSecondTry = false; ; isSecondTry = true) {
      const authorization = await this.authorization(scopes, origin)
      answer = await this.follow(exchange, origin, authorization)
      // After a redirect, another host may ask for a login. It must not get ours.
      const challenge = answer.url.origin === origin.origin ? challengeIn(answer) : undefined
      if (!challenge || isSecondTry || challenge.error === "insufficient_scope") break
      if (challenge.scheme === "basic" && (!this.hasLogin || authorization?.startsWith("Basic"))) break
      this.challenge = challenge
      // A token can expire early, so the refused one is dropped, unless a parallel request has replaced it already.
      const token = this.tokens.get(String(scopes))
      if ((await token)?.header === authorization && this.tokens.get(String(scopes)) === token) {
        this.tokens.delete(String(scopes))
      }
    }
    const { status, headers } = answer
    for (const name of ["location", "link"]) {
      if (headers[name]) headers[name] = absolute(name, String(headers[name]), answer.url)
    }
    if ((status >= 200 && status < 300) || allow.includes(status)) return answer
    if (allowOtherHost && answer.url.origin !== origin.origin) return answer
    const fault = status === 401 && (await this.loginIsGood(origin)) ? "forbidden" : faultFor(status)
    throw this.errorFor(fault, call.method, answer)
  }

  /**
   * Whether a 401 was about the repository and not the login, as some registries answer for one that does not exist yet.
   * Getting a token has proved the login already. A password is tried on /v2/.
   */
  private async loginIsGood(origin: URL): Promise<boolean> {
    const { login } = this.route
    if (!login) return false
    if (this.challenge?.scheme !== "basic") return true
    return (await this.ping(origin, { authorization: basicHeader(login) })).status === 200
  }

  /** The first request carries no login. It finds out how to speak to the registry, and what login it wants. */
  private async greet(): Promise<URL> {
    const { host, service } = this.route
    try {
      this.via = service && new URL(await service())
      return await retrying(`Reaching ${host}`, async () => {
        const answer = await this.firstAnswer(host === DOCKER_HUB ? "registry-1.docker.io" : host)
        if (faultFor(answer.status) === "passing") throw this.errorFor("passing", "GET", answer)
        this.challenge = challengeIn(answer)
        return new URL("/", answer.url)
      })
    } catch (error) {
      // A rate limit would stop the engine too. Other faults become "unreachable", so that the engine gets to try.
      if (hasFault(error, "passing") && error.answer.status === 429) throw error
      if (error instanceof Error && error.name !== "InputError") throw new RegistryError("unreachable", error.message)
      throw error
    }
  }

  /** Plain HTTP is for a port that speaks no TLS, on this machine or where the caller's settings allow it. */
  private async firstAnswer(host: string): Promise<Answer & { url: URL }> {
    const [plain, secure] = [new URL(`http://${host}`), new URL(`https://${host}`)]
    if (!this.via && !LOOPBACK.test(host)) {
      const { insecure } = await hostEnvironment().registrySettings(this.route.host)
      return this.ping(secure).catch((error) => (insecure ? this.ping(plain) : Promise.reject(error)))
    }
    // A TLS port answers plain HTTP with 400, or hangs up.
    const attempt = this.ping(plain)
    const answer = await attempt.catch(() => undefined)
    if (answer && answer.status !== 400 && !REDIRECTS.includes(answer.status)) return answer
    return this.ping(secure).catch((error) => (/cert/i.test(error.message) ? Promise.reject(error) : attempt))
  }

  private async ping(origin: URL, headers = {}): Promise<Answer & { url: URL }> {
    const url = new URL("/v2/", origin)
    const exchange = { method: "GET", url, headers, limit: MANIFEST_BYTES, idleSeconds: GREETING_SECONDS }
    return { ...(await this.transport.send({ ...exchange, via: this.via })), url }
  }

  private async authorization(scopes: string[], origin: URL): Promise<string | undefined> {
    const { challenge, route } = this
    if (challenge?.scheme !== "bearer") return challenge && route.login && basicHeader(route.login)
    const key = String(scopes)
    const held = this.tokens.get(key)
    const isStale = held && (await held).renewAt < Date.now()
    if (!held || (isStale && this.tokens.get(key) === held)) {
      const token = this.fetchToken(challenge, scopes, origin)
      this.tokens.set(key, token)
      // A refused login is not offered again, since that can lock the account.
      token.catch((error) => hasFault(error, "unauthorized") || this.tokens.delete(key))
    }
    return (await this.tokens.get(key))?.header
  }

  private async fetchToken(challenge: Challenge, scopes: string[], origin: URL): Promise<Token> {
    const realm = this.checked(challenge.realm ?? "", origin)
    const { headers, ...request } = tokenRequest(realm, challenge, scopes, this.route.login)
    const { authorization, ...others } = headers
    const answer = await this.follow({ ...request, headers: others }, realm, authorization, origin)
    if (answer.status === 200) return tokenIn(answer, realm)
    const fault = faultFor(answer.status)
    throw this.errorFor(fault === "missing" ? "other" : fault, request.method, answer)
  }

  /** Follows redirects. Only `trusted` gets the authorization, since blobs may be served by someone else's host. */
  private async follow(exchange: Exchange, trusted: URL, authorization?: string, origin = trusted) {
    let { url } = exchange
    for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
      const isTrusted = url.origin === trusted.origin
      const headers = { ...exchange.headers, ...(isTrusted && authorization && { authorization }) }
      const via = url.host === origin.host ? this.via : undefined
      const answer = await this.transport.send({ ...exchange, url, headers, via })
      const { location } = answer.headers
      // A token request with a body is not redirected, because that body holds the login.
      const mayFollow = REDIRECTS.includes(answer.status) && !(trusted !== origin && exchange.body)
      if (!location || !mayFollow) return { ...answer, url }
      url = this.checked(absolute("location", location, url), origin)
    }
    throw new RegistryError("other", `${this.route.host} redirects more than ${MOST_REDIRECTS} times.`)
  }

  /** Resolves an address that the registry gave, and refuses one that leads from TLS to plain HTTP. */
  private checked(address: string, origin: URL): URL {
    const url = address && URL.canParse(address, origin.href) ? new URL(address, origin) : undefined
    // A registry behind a proxy or a service may give the wrong scheme or name for itself, so ours are used.
    if (url && (url.host === origin.host || url.host === this.via?.host)) {
      return new URL(origin.origin + url.pathname + url.search)
    }
    const mayBePlain = origin.protocol === "http:" || (LOOPBACK.test(origin.host) && LOOPBACK.test(url?.host ?? ""))
    if (url?.protocol === "https:" || (url?.protocol === "http:" && mayBePlain)) return url
    const shown = url ? `${url.protocol}//${url.host}` : "an address"
    throw new RegistryError("other", printable(`${this.route.host} points to ${shown}, which does not use TLS.`))
  }

  private errorFor(fault: Fault, method: string, { status, headers, body, url }: Answer & { url: URL }): RegistryError {
    const { host, login } = this.route
    const errors = jsonIn<{ errors?: ListedError[] }>(body)?.errors
    const listed = Array.isArray(errors) && errors.map(errorText).join("; ")
    const said = withoutLogin(listed || String(body), login)
      .replace(/\s+/g, " ")
      .trim()
      .slice(0, 400)
    // The query is left out, since in a signed address it grants access.
    const summary = `${method} ${url.origin}${url.pathname}: ${status} ${STATUS_CODES[status] ?? ""}`
    const lines = [printable(said ? `${summary} (${said})` : summary)]
    if (fault === "unauthorized" || fault === "forbidden") lines.push(denialHint(host, login))
    return new RegistryError(fault, lines.join("\n"), {
      status,
      retryAfterSeconds: secondsUntil(headers["retry-after"]),
    })
  }
}

interface ListedError {
  code?: string
  message?: string
  detail?: unknown
}

/** Some registries give the real reason only in `detail`, as text or as an object. */
function errorText(error: ListedError | undefined): string {
  const detail = typeof error?.detail === "string" ? error.detail : JSON.stringify(error?.detail)
  return `${error?.code}: ${error?.message}${detail && !/^(\{\}|\[\])$/.test(detail) ? `, ${detail}` : ""}`
}

function faultFor(status: number): Fault {
  if ([408, 429, 500, 502, 503, 504].includes(status) || (status >= 520 && status < 530)) return "passing"
  return (
    ({ 401: "unauthorized", 403: "forbidden", 404: "missing", 412: "blocked" } as Record<number, Fault>)[status] ??
    "other"
  )
}

/** A Location header, or the next page in a Link header, as a whole address. */
function absolute(header: string, value: string, base: URL): string {
  const address = header === "link" ? /<([^>]*)>[^,]*rel="?next/.exec(value)?.[1] : value
  return address && URL.canParse(address, base.href) ? new URL(address, base).href : ""
}

/** Retry-After is a number of seconds or a date. */
function secondsUntil(header = ""): number | undefined {
  const seconds = /^\d+$/.test(header) ? Number(header) : Math.ceil((Date.parse(header) - Date.now()) / 1000)
  return seconds > 0 ? seconds : undefined
}
