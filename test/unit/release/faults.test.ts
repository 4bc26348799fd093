import { afterEach, describe, expect, test, vi } from "vitest"
import { faultOf } from "../../../dagger/lib/registry/engine-faults.js"
import { RegistryError, retrying } from "../../../dagger/lib/registry/faults.js"
import { denialHint } from "../../../dagger/lib/registry/hints.js"
import { immutableTagAdvice, mediaTypeAdvice } from "../../../dagger/lib/release/advice.js"
import { push } from "../../../dagger/lib/release/push.js"

vi.mock("../../../dagger/lib/model/progress.js", () => ({ note() {}, reportStage() {} }))
afterEach(() => vi.useRealTimers())

describe.each([
  { name: "registry.acme.dev/acme/app", tag: "v1" },
  { name: "localhost:503/denied/401", tag: "timeout-429" },
])("the errors of $name:$tag", (address) => {
  const [, host, path] = /^([^/]+)\/(.*)$/.exec(address.name)
  const reference = `${address.name}:${address.tag}`
  const url = `https://${host}/v2/${path}/manifests/${address.tag}`
  const resolving = `failed to resolve image "${reference}" (platform: "linux/amd64")`

  test.each([
    ["missing", `${resolving}: ${reference}: not found`],
    ["no-platform", `${resolving}: no manifest matches requested platform for sha256:503a`],
    ["passing", `${resolving}: unexpected status from HEAD request to ${url}: 503 Service Unavailable`],
    ["passing", `unexpected status from PUT request to ${url}: 429 Too Many Requests`],
    ["passing", `failed to authorize: failed to fetch oauth token: unexpected status: 502 Bad Gateway`],
    ["passing", `failed to do request: Put "${url}": read tcp 10.0.0.1:401->10.0.0.2:443: connection reset by peer`],
    ["passing", `failed to do request: Head "${url}": EOF`],
    ["passing", `Get "${url}": net/http: TLS handshake timeout`],
    ["passing", `failed to push ${reference}: the connection stalled: nothing moved for 60s.`],
    ["unauthorized", `${resolving}: unexpected status from HEAD request to ${url}: 401 Unauthorized`],
    [
      "unauthorized",
      "push access denied, repository does not exist or may require authorization: authorization failed",
    ],
    ["unauthorized", `reading manifest ${address.tag} in ${address.name}: unauthorized: authentication required`],
    ["forbidden", `unexpected status from POST request to ${url}: 403 Forbidden`],
    ["forbidden", "pull access denied: server message: insufficient_scope: authorization failed"],
    ["forbidden", "denied: requested access to the resource is denied"],
    ["other", `Get "${url}": tls: failed to verify certificate: x509: certificate signed by unknown authority`],
    ["other", `${resolving}: exec: "docker-credential-pass": executable file not found in $PATH`],
    ["other", `${resolving}: could not fetch content descriptor sha256:ab (application/json) from remote: not found`],
    ["other", `failed to fetch anonymous token: unexpected status from GET request to ${url}: 404 Not Found`],
    ["other", `unexpected status from PUT request to ${url}: 400 Bad Request`],
    ["other", `${resolving}: open /root/.docker/config.json: permission denied`],
  ])("%s: %s", (fault, message) => expect(faultOf(message, address)).toBe(fault))
})

describe("retries", () => {
  async function attempts(...faults) {
    vi.useFakeTimers()
    const times = []
    const outcome = retrying("Pushing", async () => {
      const fault = faults[times.push(Date.now()) - 1]
      if (fault) throw new RegistryError(fault, fault)
      return "done"
    }).catch((error) => error.message)
    await vi.runAllTimersAsync()
    return { outcome: await outcome, waits: times.slice(1).map((time, index) => time - times[index]) }
  }

  test("a passing fault is waited out, longer each time", async () => {
    const { outcome, waits } = await attempts("passing", "passing", "passing")
    expect(outcome).toBe("done")
    expect(waits.map((wait, index) => wait > 2 * (waits[index - 1] ?? 0))).toEqual([true, true, true])
  })

  test("a lasting fault is given up on", async () => {
    expect((await attempts(...Array(99).fill("passing"))).outcome).toBe("passing\nGave up after 4 tries.")
  })

  test.each(["unauthorized", "forbidden", "missing", "other"])("%s is never tried again", async (fault) => {
    expect(await attempts(fault)).toEqual({ outcome: fault, waits: [] })
  })
})

describe("denials", () => {
  test.each([
    ["docker.io", /Read & Write scope/],
    ["ghcr.io", /packages: write/],
    ["registry.gitlab.com", /registry is not disabled/],
    ["codeberg.org", /write:package/],
    ["123456789012.dkr.ecr.eu-west-1.amazonaws.com", /get-login-password/],
    ["registry.acme.dev", /scope covers this repository/],
  ])("%s gets its own hint", (host, hint) => expect(denialHint(host, undefined)).toMatch(hint))
})

describe("advice", () => {
  const floating = { name: "latest", floating: true, guard: "newest" }

  test.each([
    ["other", "400 Bad Request (TAG_INVALID: cannot be overwritten because the repository is immutable)", false],
    ["other", "412 Precondition Failed (PRECONDITION: 'app:latest' configured as immutable.)", false],
    ["other", "405 Method Not Allowed (The given operation is disallowed on this registry)", true],
    ["forbidden", "403 Forbidden (DENIED: requested access to the resource is denied)", true],
  ])("a floating tag that is refused (%s, %s) names the flag", (fault, text, isTaken) => {
    expect(immutableTagAdvice(new RegistryError(fault, text), floating, isTaken).join()).toContain(
      "--floating-tags=false",
    )
  })

  test("a tag that is free, or a fault that passes, is not put down to immutable tags", () => {
    expect(immutableTagAdvice(new RegistryError("forbidden", "403 Forbidden"), floating, false)).toEqual([])
    expect(immutableTagAdvice(new RegistryError("passing", "503"), floating, true)).toEqual([])
  })

  test.each([
    ["unexpected status from PUT request to https://a.io/v2/a/manifests/sha256:ab: 400 Bad Request", 1],
    ["unexpected status from PUT request to https://a.io/v2/a/manifests/sha256:ab: 415 Unsupported Media Type", 1],
    ["uploading manifest sha256:ab to a.io/a: manifest invalid", 1],
    ["unexpected status from PUT request to https://a.io/v2/a/blobs/uploads/1: 400 Bad Request", 0],
    ["x509: certificate signed by unknown authority", 0],
  ])("%s is put down to media types %i times", (text, count) => {
    expect(mediaTypeAdvice(new RegistryError("other", text), "")).toHaveLength(count)
  })
})

test("an engine that gives one image two digests stops the release", async () => {
  const subject = { platforms: [] }
  const repositories = ["a.io/app", "b.io/app"].map((name) => ({ name, subject }))
  await expect(push(repositories, async ({ name }) => ({ digest: `sha256:${name[0]}` }))).rejects.toThrow(
    "two digests: a.io/app@sha256:a and b.io/app@sha256:b",
  )
})
