import fc from "fast-check"
import { describe, expect, test } from "vitest"
import { InputError } from "../../../dagger/lib/model/errors.js"
import { withRegistries } from "../../../dagger/lib/registry/access.js"
import { parseHost, parseReference } from "../../../dagger/lib/registry/reference.js"

const DIGEST = `sha256:${"ab".repeat(32)}`
const SEEDED = { seed: 6, numRuns: 500 }

describe("references", () => {
  test.each([
    ["ghcr.io/Acme/My-App", "ghcr.io/acme/my-app", undefined],
    ["GHCR.io/acme/app:RC-1", "ghcr.io/acme/app", "RC-1"],
    [" https://ghcr.io/acme/app/ ", "ghcr.io/acme/app", undefined],
    ["docker://quay.io/acme/app:1", "quay.io/acme/app", "1"],
    ["http://localhost:5000/app", "localhost:5000/app", undefined],
    ["localhost/app", "localhost/app", undefined],
    ["[::1]:5000/app:1", "[::1]:5000/app", "1"],
    ["registry:5000/app", "registry:5000/app", undefined],
    ["gitlab.acme.dev:5050/group/sub/project/app:v1", "gitlab.acme.dev:5050/group/sub/project/app", "v1"],
    ["Acme/app", "docker.io/acme/app", undefined],
    ["app:5000", "docker.io/library/app", "5000"],
    ["docker.io/app", "docker.io/library/app", undefined],
    ["index.docker.io/acme/app", "docker.io/acme/app", undefined],
    ["registry-1.docker.io/acme/app", "docker.io/acme/app", undefined],
    ["registry.hub.docker.com/acme/a__b.c", "docker.io/acme/a__b.c", undefined],
  ])("%s is %s", (given, name, tag) => {
    expect(parseReference(given)).toEqual({ host: name.split("/")[0], name, tag })
  })

  test("a digest may follow a name or a tag", () => {
    expect(parseReference(`localhost:5000/app@${DIGEST}`)).toMatchObject({ tag: undefined, digest: DIGEST })
    expect(parseReference(`localhost:5000/app:1@${DIGEST}`)).toMatchObject({ tag: "1", digest: DIGEST })
  })

  test.each([
    ["", /Nothing stands for a part/],
    ["ghcr.io", /Add the repository/],
    ["localhost:5000", /localhost:5000\/acme\/app/],
    ["ghcr.io//app", /Nothing stands for a part/],
    ["ghcr.io/acme/my app", /"my app" cannot be/],
    ["ghcr.io/acme/-app", /"-app" cannot be/],
    ["ghcr.io/acme/../app", /"\.\." cannot be/],
    ["ghcr.io/acme/app:", /A tag has at most 128/],
    ["ghcr.io/acme/app:1+2", /A tag has at most 128/],
    [`ghcr.io/acme/app:${"x".repeat(129)}`, /A tag has at most 128/],
    [`ghcr.io/${"x".repeat(250)}`, /Shorten it to 255/],
    ["ghcr.io:99999/app", /is not a host/],
    ["ghcr.io/app@sha256:abc", /64 hexadecimal digits/],
    ["http://registry.acme.dev/app", /only for localhost/],
    ["http://localhost.acme.dev/app", /only for localhost/],
  ])("%j is refused with the remedy", (given, remedy) => {
    expect(() => parseReference(given)).toThrow(InputError)
    expect(() => parseReference(given)).toThrow(remedy)
  })

  test.each([parseReference, parseHost])("a password in an address is refused and not repeated", (parse) => {
    expect(() => parse("https://me:hunter2@ghcr.io/acme/app")).toThrow(/^(?!.*hunter2).*--password/)
  })

  test.each([
    ["https://index.docker.io/v1/", "docker.io"],
    ["GHCR.io", "ghcr.io"],
    ["localhost:5000/app", "localhost:5000"],
  ])("the registry %s is the host %s", (given, host) => expect(parseHost(given)).toBe(host))

  const part = fc.stringMatching(/^[a-zA-Z0-9]{1,8}([._-][a-zA-Z0-9]{1,8}){0,2}$/)

  test("any legal reference keeps its host, path and tag, whatever its case or scheme", () => {
    const host = fc.constantFrom("ghcr.io", "localhost:5000", "10.0.0.1:443", "Registry.Acme.dev")
    const tag = fc.option(fc.stringMatching(/^\w[\w.-]{0,127}$/), { nil: undefined })
    const path = fc.array(part, { minLength: 1, maxLength: 5 })
    const keeps = fc.property(fc.constantFrom("", "https://"), host, path, tag, (scheme, host, path, tag) => {
      const name = [host, ...path].join("/")
      expect(parseReference(`${scheme}${name}${tag ? `:${tag}` : ""}`)).toEqual({
        host: host.toLowerCase(),
        name: name.toLowerCase(),
        tag,
      })
    })
    fc.assert(keeps, SEEDED)
  })

  test("any text is refused as input, or gives a reference that reads back the same", () => {
    const piece = fc.oneof(part, part, fc.constantFrom("/", "/", ":", "@", ".", "https://", "docker.io", "é", "\n"))
    let accepted = 0
    const settles = fc.property(fc.array(piece, { maxLength: 6 }), (pieces) => {
      try {
        parseReference(pieces.join(""))
      } catch (error) {
        return error instanceof InputError
      }
      accepted++
      const reference = parseReference(pieces.join(""))
      expect(parseReference(reference.name + (reference.tag ? `:${reference.tag}` : ""))).toEqual(reference)
    })
    fc.assert(settles, SEEDED)
    expect(accepted).toBeGreaterThan(20)
  })
})

describe("logins", () => {
  const secret = (text) => ({ plaintext: async () => text })
  const login = { username: "me", password: secret("token\n") }

  test("only the named host gets the login, under any of Docker Hub's names", async () => {
    const logins = await withRegistries(
      ["ghcr.io", "docker.io"],
      { ...login, registry: "index.docker.io" },
      (registries) => Promise.all(["ghcr.io/a", "docker.io/a"].map((name) => registries.client(name).hasLogin())),
    )
    expect(logins).toEqual([false, true])
  })

  test.each([
    [["a.io", "b.io"], login, /which one --password is for/],
    [["a.io", "b.io"], { registryService: {} }, /which one --registry-service is for/],
    [["a.io"], { ...login, registry: "b.io" }, /no image is there. Use one of: a.io/],
    [["docker.io.acme.dev"], login, /would take docker.io.acme.dev for Docker Hub/],
    [["a.io"], { ...login, username: "" }, /--password needs --username/],
    [["a.io"], { dockerConfig: secret("hunter2") }, /^--docker-config is not a JSON object(?!.*hunter2)/],
    [["a.io"], { username: "me" }, /--username needs --password/],
    [["a.io"], { ...login, password: secret(" \n") }, /--password is empty/],
  ])("%j with %j is refused", async (hosts, access, reason) => {
    const error = await withRegistries(hosts, access, () => {}).catch((error) => error)
    expect([error.name, error.message]).toEqual(["InputError", expect.stringMatching(reason)])
  })
})
