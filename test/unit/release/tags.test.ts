import fc from "fast-check"
import { describe, expect, test, vi } from "vitest"
import { checkGuardedTags } from "../../../dagger/lib/release/guard.js"
import { plannedReferences, planRepositories } from "../../../dagger/lib/release/repositories.js"
import { tag as setTags } from "../../../dagger/lib/release/tag.js"
import { withReleaseTag } from "../../../dagger/lib/settings/release-tag.js"

const notes = vi.hoisted(() => [])
vi.mock("../../../dagger/lib/model/progress.js", () => ({ note: (text) => notes.push(text), reportStage() {} }))

const APP = "ghcr.io/acme/app"
const SEEDED = { seed: 6, numRuns: 300 }

function request({
  project = "app",
  refName,
  version,
  tagPrefix,
  tagSuffix,
  tagV,
  platforms = ["linux/arm64", "linux/arm/v7"],
  images = [],
  tags = [],
  ...options
}) {
  return [
    { project, destination: { images: [APP], refName, version, tagPrefix, tagSuffix, tagV }, platforms },
    { image: images, tag: tags, floatingTags: true, platformTags: false, ...options },
  ]
}
const references = (given) => plannedReferences(...request(given))
const tags = (given) => references(given).map((reference) => reference.split(":").at(-1))

describe("tags", () => {
  test.each([
    [{}, "latest"],
    [{ images: [`${APP}:edge`] }, "edge"],
    [{ images: [`${APP}:edge`], refName: "v1.2.3" }, "edge v1.2.3 v1.2 v1 latest"],
    [{ images: [`${APP}:latest`], refName: "v1.2.3" }, "v1.2.3 latest v1.2 v1"],
    [{ images: [`${APP}:a`, `${APP}:b`, `${APP}:a`] }, "a b"],
    [{ refName: "v1.2.3" }, "v1.2.3 v1.2 v1 latest"],
    [{ refName: "refs/tags/1.2.3" }, "1.2.3 1.2 1 latest"],
    [{ refName: "v1.2.3", tagV: "drop" }, "1.2.3 1.2 1 latest"],
    [{ refName: "1.2.3-rc.1", tagV: "both" }, "1.2.3-rc.1 v1.2.3-rc.1"],
    [{ refName: "refs/heads/v2.1", tagV: "drop" }, "v2.1"],
    [{ refName: "v0.4.1", tagV: "drop", tagSuffix: "alpine" }, "0.4.1-alpine 0.4-alpine alpine"],
    [{ refName: "v0.4.1", tagPrefix: "cli", tagSuffix: "slim" }, "cli-v0.4.1-slim cli-v0.4-slim cli-slim"],
    [{ refName: "main", tags: ["edge"], tagSuffix: "slim" }, "main-slim edge-slim"],
    [{ refName: "v0.4.1" }, "v0.4.1 v0.4 latest"],
    [{ refName: "v1.2.3-rc.1" }, "v1.2.3-rc.1"],
    [{ refName: "v1.2.3+fork.1" }, "v1.2.3-fork.1"],
    [{ refName: "v1.16" }, "v1.16 v1 latest"],
    [{ refName: "refs/tags/0.9" }, "0.9 latest"],
    [{ refName: "refs/heads/v1.16" }, "v1.16"],
    [{ refName: "2027.01.1" }, "2027.01.1 2027.01 2027 latest"],
    [{ refName: "24.04" }, "24.04 24 latest"],
    [{ refName: "4.0.14.2939" }, "4.0.14.2939 4.0 4 latest"],
    [{ refName: "v2" }, "v2"],
    [{ refName: "1.16rc1" }, "1.16rc1"],
    [{ refName: "api/v1.2.3", version: "v1.2.3" }, "v1.2.3 api-v1.2.3 v1.2 v1 latest"],
    [{ refName: "api/v2.0.0-rc.1", version: "v2.0.0-rc.1" }, "v2.0.0-rc.1 api-v2.0.0-rc.1"],
    [{ refName: "api/v1.2.3", version: "v1.2.3", tagPrefix: "api" }, "api-v1.2.3 api-v1.2 api-v1 api"],
    [{ refName: "v1.2.3", tags: ["edge"], byDigest: true }, ""],
    [{ refName: "v1.2.3", images: [`${APP}:run-7`], platformTags: true, byDigest: true }, "run-7"],
    [{ refName: "refs/heads/v1.2.3" }, "v1.2.3"],
    [{ refName: "feature/x" }, "feature-x"],
    [{ refName: "refs/heads/feature/x" }, "feature-x"],
    [{ refName: `$(id)'"` }, "id-"],
    [{ refName: "v1.2.3", floatingTags: false }, "v1.2.3"],
    [{ refName: "v1.2.3", tags: ["sha-1a2b"] }, "v1.2.3 sha-1a2b v1.2 v1 latest"],
    [{ tags: ["edge"] }, "edge latest"],
    [{ tags: ["edge"], floatingTags: false }, "edge"],
    [{ floatingTags: false }, "latest"],
    [
      { refName: "v0.4.1", platformTags: true },
      "v0.4.1 v0.4.1-arm64 v0.4.1-armv7 v0.4 latest v0.4-arm64 v0.4-armv7 latest-arm64 latest-armv7",
    ],
    [{ tagPrefix: "helm" }, "helm"],
    [{ tagPrefix: "helm", refName: "v3.6.2" }, "helm-v3.6.2 helm-v3.6 helm-v3 helm"],
    [{ tagPrefix: "helm", refName: "refs/tags/helm/v3.6.2" }, "helm-v3.6.2 helm-v3.6 helm-v3 helm"],
    [{ tagPrefix: "helm", refName: "helm-v3.6.2-rc.1" }, "helm-v3.6.2-rc.1"],
    [{ tagPrefix: "helm", refName: "main", tags: ["edge"], images: [`${APP}:mine`] }, "mine helm-main helm-edge"],
  ])("%j gives %s", (given, expected) => expect(tags(given).join(" ")).toBe(expected))

  test.each([
    [{ tags: ["a/b"] }, /--tag "a\/b" is not a legal tag/],
    [{ tagPrefix: "-x" }, /tagPrefix "-x" is not a legal tag/],
    [{ images: [`${APP}@sha256:${"0".repeat(64)}`] }, /has a digest/],
    [{ tags: ["x", "x-arm64"], platformTags: true }, /x-arm64 would name both/],
  ])("%j is refused", (given, reason) => expect(() => tags(given)).toThrow(reason))

  test.each([
    ["refs/tags/v2.0.0-rc.1", /marks a pre-release/],
    ["v1.2.3+fork.1", /or a fork/],
    ["refs/tags/nightly", /is not a version such as/],
    ["refs/tags/v2", /is not a version such as/],
    ["refs/tags/sdk/v1.2.3", /"sdk" is not the name/],
    ["refs/tags/v1.2.3", /^$/],
    ["refs/heads/release-1.2", /^$/],
    ["main", /^$/],
  ])("the ref %s is explained by %s", (refName, reason) => {
    notes.length = 0
    const [subject, options] = request({ refName })
    planRepositories([subject], options)
    expect(notes.join()).toMatch(reason)
  })

  test.each([
    ["refs/tags/api/v1.2.3", "api=v1.2.3"],
    ["api-v1.2", "api=v1.2"],
    ["api@1.2.3-rc.1", "api=1.2.3-rc.1"],
    ["api-gateway/v2.0.0", "api-gateway=v2.0.0"],
    ["services/jobs/v0.3.0", "worker=v0.3.0"],
    ["helm-v3.6.2", "chart=helm-v3.6.2"],
    ["v1.2.3", "api=v1.2.3 api-gateway=v1.2.3 worker=v1.2.3 chart=v1.2.3"],
    ["api/next", "api=api/next api-gateway=api/next worker=api/next chart=api/next"],
    ["refs/heads/api/v1.0", "api=api/v1.0 api-gateway=api/v1.0 worker=api/v1.0 chart=api/v1.0"],
  ])("the ref %s releases %s", (refName, expected) => {
    const settings = {
      api: {},
      "api-gateway": {},
      worker: { source: "./services/jobs/" },
      chart: { tagPrefix: "helm" },
    }
    const stamp = { version: refName.replace(/^refs\/\w+\//, "") }
    const all = Object.entries(settings).map(([project, settings]) => ({ project, settings, stamp }))
    const released = all.map((one) => withReleaseTag(one, refName, all)).filter(({ tagOwner }) => !tagOwner)
    expect(released.map(({ project, stamp }) => `${project}=${stamp.version}`).join(" ")).toBe(expected)
  })

  test("{project} stands for the project's name", () => {
    expect(references({ project: "Worker", images: ["acme/{project}", `${APP}:{project}`] })).toEqual([
      "docker.io/acme/worker:latest",
      `${APP}:Worker`,
    ])
  })

  test("two projects may share a repository only under different tags", () => {
    const plan = (...projects) =>
      planRepositories(
        projects.map((project) => request(project)[0]),
        request({})[1],
      )
    expect(() => plan({ project: "api" }, { project: "worker" })).toThrow(
      `api and worker would both be published as ${APP}:latest`,
    )
    expect(plan({ project: "api", tagPrefix: "api" }, { project: "worker" })).toHaveLength(2)
  })

  test("a project with no image plans no tags, and cannot be published", () => {
    const [subject, options] = request({})
    subject.destination.images = []
    expect(plannedReferences(subject, options)).toEqual([])
    expect(() => planRepositories([subject], options)).toThrow(/nowhere to publish app. Give --image/)
  })

  test("names that differ only in lost letters, or past the limit, keep different tags", () => {
    const long = "x".repeat(200)
    const names = ["feature/日本", "feature/中国", "功能", "---", "...", `${long}/a`, `${long}/b`]
    expect(new Set(names.flatMap((refName) => tags({ refName }))).size).toBe(names.length)
  })

  test("any ref name gives legal, distinct tags, and each platform keeps its suffix", () => {
    const refName = fc.oneof(fc.string({ unit: "binary", minLength: 1 }), fc.string({ minLength: 110, maxLength: 300 }))
    const tagPrefix = fc.constantFrom(undefined, "helm", "p".repeat(128))
    const legal = fc.property(refName, tagPrefix, (refName, tagPrefix) => {
      const made = tags({ refName, tagPrefix, platformTags: true })
      for (const tag of made) expect(tag).toMatch(/^[a-zA-Z0-9_][a-zA-Z0-9._-]{0,127}$/)
      expect(new Set(made).size).toBe(3)
      expect(made.slice(1).map((tag) => tag.slice(-6))).toEqual(["-arm64", "-armv7"])
    })
    fc.assert(legal, SEEDED)
  })
})

describe("the guard", () => {
  /** Publishes into `held`, which maps each tag to its image's version label. */
  async function release(held, refName, given = {}) {
    const [subject, options] = request({ refName, ...given })
    const handle = {
      digestAt: async (name) => (Object.hasOwn(held, name) ? `of ${name}` : undefined),
      versionOf: async (digest) => held[digest.slice("of ".length)],
      listTags: async () => [],
    }
    const image = { digest: "new", parts: [], setTag: async ({ name }) => Object.assign(held, { [name]: refName }) }
    const repositories = planRepositories([subject], options).map((one) => ({ ...one, handle, image, earlierTags: [] }))
    for (const repository of repositories) await checkGuardedTags(repository, handle)
    await setTags(repositories)
    return held
  }

  test("the order of releases never changes where the floating tags end", async () => {
    const number = fc.constantFrom(0, 1, 2, 9, 10)
    const version = fc.tuple(number, number, number, fc.constantFrom("", "", "", "-rc.1", "+fork.1"))
    const shuffled = fc
      .uniqueArray(version, { minLength: 1, maxLength: 12, selector: String })
      .chain((all) => fc.shuffledSubarray(all, { minLength: all.length }))
    const ends = fc.asyncProperty(shuffled, fc.constantFrom(undefined, "helm"), async (versions, tagPrefix) => {
      const text = ([major, minor, patch, rest]) => `v${major}.${minor}.${patch}${rest}`
      const held = {}
      for (const one of versions) await release(held, text(one), { tagPrefix, platformTags: true })

      // Worked out apart from the guard: in ascending order, each stable release takes all its floating tags.
      const expected = {}
      const prefix = tagPrefix ? `${tagPrefix}-` : ""
      for (const one of versions.toSorted((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2])) {
        const [major, minor, , rest] = one
        const floating = [
          `${prefix}v${major}.${minor}`,
          ...(major ? [`${prefix}v${major}`] : []),
          tagPrefix ?? "latest",
        ]
        for (const tag of [prefix + text(one).replace("+", "-"), ...(rest ? [] : floating)]) {
          for (const suffix of ["", "-arm64", "-armv7"]) expected[tag + suffix] = text(one)
        }
      }
      expect(held).toEqual(expected)
    })
    await fc.assert(ends, SEEDED)
  })

  test.each([
    [undefined, /latest moves to v1.0.0: .* has no version label/],
    ["dev", /latest moves to v1.0.0: .*"dev", no stable version/],
    ["v1.0.0-rc.1", /latest moves to v1.0.0: .*"v1.0.0-rc.1", no stable version/],
    ["2.0.0", /latest stays on 2.0.0, which is newer than v1.0.0/],
  ])("says what becomes of a tag on an image labelled %s", async (label, said) => {
    const { latest } = await release({ latest: label }, "v1.0.0")
    expect(notes.at(-1)).toMatch(said)
    expect(latest).toBe(label === "2.0.0" ? label : "v1.0.0")
  })

  test.each([
    ["v1.15.1 v1.16 v1.15.2", { latest: "v1.16", v1: "v1.16", "v1.15": "v1.15.2" }],
    ["v1.9 v1.16 v1.16.1 v1.10", { latest: "v1.16.1", "v1.16": "v1.16.1" }],
    ["2026.12.3 2027.01.1 2026.12.4 2026.09.10", { latest: "2027.01.1", 2026: "2026.12.4" }],
    ["1.2.3.10 1.2.3.9 1.2.3", { latest: "1.2.3.10" }],
    ["1.20270101120000123456 1.20270101120000123455", { latest: "1.20270101120000123456" }],
  ])("the releases %s end as %j", async (versions, expected) => {
    const held = {}
    for (const version of versions.split(" ")) await release(held, version)
    expect(held).toMatchObject(expected)
  })

  test("v1.16 does not take its tag back from v1.16.1", async () => {
    await expect(release({ "v1.16": "v1.16.1" }, "refs/tags/v1.16")).rejects.toThrow("points to the release v1.16.1")
  })

  test("a floating platform tag stays with its tag, and also behind a newer image of its own", async () => {
    const held = await release({ latest: "v2.0.0", "v1-arm64": "v1.5.0" }, "v1.0.0", { platformTags: true })
    expect(held).toMatchObject({ v1: "v1.0.0", "v1-arm64": "v1.5.0", "v1-armv7": "v1.0.0" })
    expect(held).not.toHaveProperty("latest-arm64")
  })

  test("a tag that is named outright moves regardless", async () => {
    expect(await release({ latest: "v2.0.0" }, "v1.0.0", { tags: ["latest"] })).toMatchObject({ latest: "v1.0.0" })
  })

  test.each(["latest", "refs/heads/v1.2", "-v1", "refs/heads/v1.2.2"])(
    "the ref %s may not take a release's tag, but may have a free one",
    async (refName) => {
      const held = { latest: "v1.2.3", v1: "v1.2.3", "v1.2": "v1.2.3", "v1.2.2": "1.2.2" }
      await expect(release(held, refName)).rejects.toThrow(/points to the release .* is not a release/)
      expect(Object.values(await release({}, refName))).toEqual([refName])
    },
  )
})
