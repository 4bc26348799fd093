import { describe, expect, test } from "vitest"
import { parse } from "yaml"
import { detectSettings, surveyOf } from "../../../dagger/lib/init/detect.js"
import { tagPatterns } from "../../../dagger/lib/init/images/actions.js"
import { settingsFile } from "../../../dagger/lib/init/settings-file.js"
import { specFiles } from "../../../dagger/lib/init/spec-file.js"
import { WORKFLOWS } from "../../../dagger/lib/init/workflows.js"
import { resolveSettings } from "../../../dagger/lib/settings/layers.js"
import { projectBasics } from "../../../dagger/lib/settings/project.js"
import { filesInMemory, planAll, readConfig } from "../../support/plan-in-memory.js"
import { schemaProblems } from "../../support/schemas.js"

const ADDRESS = { repository: "github.com/acme/omniarch", ref: "main" }

/** What holds for every project is checked here: the files fit their schemas, and the settings can be planned. */
async function init(files, flags = {}) {
  const survey = await surveyOf(filesInMemory(files), flags)
  const basics = projectBasics(resolveSettings(readConfig(""), flags)[0], flags)
  const text = settingsFile(await detectSettings(basics, survey), ADDRESS)
  const projects = await planAll({ ...files, "omniarch.yaml": text })
  const specs = await specFiles(projects, survey, ADDRESS, true)
  expect([schemaProblems("omniarch", text), ...specs.map((spec) => schemaProblems("tests", spec.text))].flat()).toEqual(
    [],
  )
  return {
    text,
    settings: parse(text),
    names: projects.map(({ name }) => name),
    specs,
    tests: parse(specs[0].text).tests,
  }
}

const MAIN = "package main\n\nvar version string\n"
const GO = { "go.mod": "module github.com/acme/shop/v2\n\ngo 1.24\n", "main.go": MAIN }
const COMPILES = "FROM golang AS build\nWORKDIR /src\nCOPY . .\nRUN go build -o /shop .\n"
const lastStage = (steps, base = "alpine:3") =>
  `FROM ${base}\nCOPY --from=build /shop /bin/\n${steps}\nENTRYPOINT ["shop"]\n`
const workflow = (steps, on = "{ push: { tags: [v*] } }") => `on: ${on}\njobs:\n  image:\n    steps:\n${steps}`
const pushStep = (inputs) => `      - uses: docker/build-push-action@v6\n        with: { push: true, ${inputs} }\n`

describe("a Dockerfile's last stage", () => {
  test("becomes settings, each with its origin", async () => {
    const Dockerfile = `FROM golang AS build
WORKDIR /src
COPY . .
ARG VERSION
RUN CGO_ENABLED=1 go build -tags "a b" -ldflags "-X main.version=$VERSION" -o /out/x .
FROM scratch
ARG PORT=9000
WORKDIR /srv
COPY --from=build /etc/ssl/certs /etc/ssl/certs
COPY --from=build /out/x ./shop
COPY --from=build /src/shop.toml .
COPY pages /srv/pages
ENV A=1 B="two words"
LABEL vendor=Acme org.opencontainers.image.version=0
EXPOSE $PORT 53/udp
USER nobody
HEALTHCHECK --retries=2 CMD ["/srv/shop", "ping"]
ENTRYPOINT ["./shop"]
CMD ["serve"]`
    const { settings, text } = await init({ ...GO, Dockerfile, "shop.toml": "", "pages/a.txt": "" })
    expect(settings).toEqual({
      platforms: ["linux/amd64", "linux/arm64"],
      go: { main: ".", ldflags: ["-s -w", "-X main.version={version}"], tags: ["a", "b"], cgo: true },
      base: "default",
      unitTests: { gate: true },
      container: {
        path: "/srv/shop",
        args: ["serve"],
        workdir: "/srv",
        ports: ["9000", "53/udp"],
        healthcheck: { command: ["/srv/shop", "ping"], retries: 2 },
        env: { A: "1", B: "two words" },
        files: { "/srv/shop.toml": "shop.toml", "/srv/pages": "pages" },
        user: "65534",
        labels: { vendor: "Acme" },
      },
    })
    expect(text).toContain("args: [serve] # Dockerfile: CMD")
  })

  test.each([
    ["root stays root", lastStage("", "scratch"), { base: "scratch", container: { user: "0:0" } }],
    [
      "an account becomes its number",
      lastStage("RUN adduser -D -u 1001 shop\nUSER shop"),
      { container: { user: "1001" } },
    ],
    [
      "Go carries the time zones",
      lastStage("RUN apk add --no-cache tzdata"),
      { base: "alpine:3", go: { tags: ["timetzdata"] } },
    ],
    [
      "a base for one processor loses its name",
      lastStage("", "acme/base-linux-$TARGETARCH:1"),
      { base: "acme/base:1" },
    ],
    [
      "no entrypoint stays none",
      'FROM alpine\nCOPY --from=build /shop /x\nCMD ["/x"]',
      { container: { entrypoint: [], args: ["/x"] } },
    ],
  ])("%s", async (_, last, expected) => {
    expect((await init({ ...GO, Dockerfile: COMPILES + last })).settings).toMatchObject(expected)
  })

  test.each([
    ["system packages", COMPILES + lastStage("RUN apk add git")],
    ["a frontend", `${COMPILES}RUN npm ci && npm run build\n${lastStage("")}`],
    ["a second program", COMPILES + lastStage("COPY --from=build /helper /bin/")],
    ["files with an owner", COMPILES + lastStage("COPY --chown=1 main.go /data/")],
    ["a volume", COMPILES + lastStage("VOLUME /data")],
  ])("with %s keeps the Dockerfile builder", async (_, Dockerfile) => {
    const { settings } = await init({ ...GO, Dockerfile })
    expect([settings.name, settings.dockerfile, settings.go]).toEqual(["shop", { file: "Dockerfile" }, undefined])
  })

  test("that needs a binary from elsewhere keeps its packages and lists what is lost, unless a twin compiles", async () => {
    const files = {
      ...GO,
      "shop/lib.go": "package shop",
      Dockerfile:
        'FROM alpine\nRUN apk add --no-cache git\nRUN mkdir /data\nSTOPSIGNAL INT\nCOPY shop /bin/\nENTRYPOINT ["shop"]',
    }
    const { settings, text } = await init(files)
    expect(settings.container).toEqual({ path: "/bin/shop", packages: ["git"], stopSignal: "SIGINT" })
    expect(text).toContain("# Not carried over:\n# - Dockerfile:3: RUN mkdir /data")
    const twin = await init({ ...files, "Dockerfile.build": COMPILES + lastStage("RUN apk add git") })
    expect(twin.settings.dockerfile.file).toBe("Dockerfile.build")
  })

  test("gives way to flags", async () => {
    const files = { ...GO, Dockerfile: COMPILES + lastStage("RUN apk add git") }
    const { settings } = await init(files, { builder: "go", base: "scratch", platforms: ["s390x"] })
    expect(settings).toMatchObject({ go: { main: "." }, base: "scratch", platforms: ["s390x"] })
  })

  test("gives Cargo its features", async () => {
    const Dockerfile = `FROM rust AS build\nCOPY . .\nRUN cargo build --release --no-default-features -F tls,zip\n${lastStage("")}`
    const { settings } = await init({ "Cargo.toml": '[package]\nname = "shop"\n', "src/main.rs": "", Dockerfile })
    expect(settings.rust).toEqual({ bin: "shop", features: ["tls", "zip"], defaultFeatures: false })
  })
})

describe("the image's name and platforms", () => {
  test.each([
    [
      "GoReleaser",
      ".goreleaser.yaml",
      `dockers:
  - { image_templates: ["acme/{{.ProjectName}}:{{.Tag}}-amd64"] }
  - { image_templates: ["acme/{{.ProjectName}}:{{.Tag}}-armv7"], goarch: arm, goarm: 7 }`,
    ],
    [
      "a workflow",
      ".github/workflows/ci.yml",
      workflow(pushStep(`platforms: "linux/amd64, linux/arm/v7", tags: "\${{ github.repository }}:x"`)),
    ],
    [
      "a bake file",
      "docker-bake.hcl",
      `variable "REPO" { default = "acme/shop" } // where
target "_base" { platforms = [
  "linux/amd64", "linux/arm/v7",
] }
target "binaries" {
  output = ["./bin"]
  tags = ["x/y"]
}
target "image" {
  inherits = ["_base"]
  labels = notequal("", X) ? { a = 1 } : {}
  tags = ["\${REPO}:latest"]
}`,
    ],
    [
      "a Makefile",
      "Makefile",
      "IMG ?= acme/shop\npush:\n\tdocker buildx build --platform linux/amd64,linux/arm -t $(IMG):$(TAG) --push .\n",
    ],
  ])("come from %s", async (_, path, text) => {
    const { settings } = await init({ ...GO, Dockerfile: COMPILES + lastStage(""), [path]: text })
    expect(settings).toMatchObject({ image: ["docker.io/acme/shop"], platforms: ["linux/amd64", "linux/arm/v7"] })
  })

  test("are a release's, and not a nightly build's", async () => {
    const { settings } = await init({
      Dockerfile: "FROM alpine\nARG VERSION\nARG KEY",
      ".github/workflows/a-nightly.yml": workflow(pushStep("tags: acme/nightly, platforms: linux/386"), "schedule"),
      ".github/workflows/b.yml": workflow(
        pushStep(`tags: acme/shop, build-args: "VERSION=\${{ github.ref_name }}\\nKEY=\${{ secrets.KEY }}"`),
      ),
    })
    expect(settings).toMatchObject({ name: "shop", image: ["docker.io/acme/shop"] })
    expect(settings.dockerfile.args).toEqual({ VERSION: "{version}" })
  })

  test("come with ko's layout", async () => {
    const ko =
      "defaultPlatforms: [linux/s390x]\nbaseImageOverrides: { github.com/acme/shop/v2/cmd/api: acme/base }\nbuilds: [{ main: ./cmd/api }]"
    const { settings } = await init({ ...GO, "cmd/api/main.go": MAIN, "cmd/api/kodata/a": "", ".ko.yaml": ko })
    expect(settings).toMatchObject({
      platforms: ["linux/s390x"],
      base: "acme/base",
      container: { path: "/ko-app/api", files: { "/var/run/ko": "cmd/api/kodata" } },
    })
  })
})

describe("projects", () => {
  const PYTHON = 'FROM python\nCOPY app.py /\nCMD ["gunicorn"]'

  test.each([
    ["a main package in cmd", { "go.mod": GO["go.mod"], "cmd/main.go": MAIN }, ["shop"]],
    ["one in each service's cmd", { "go.mod": GO["go.mod"], "a/cmd/main.go": MAIN, "b/cmd/main.go": MAIN }, ["a", "b"]],
    ["a server's name", { Dockerfile: PYTHON, "app.py": "", "setup.py": 'setup(name="shop")' }, ["shop"]],
    ["no name at all", { Dockerfile: "FROM alpine" }, ["app"]],
    [
      "flavours",
      { "Dockerfile.jetty": PYTHON, "Dockerfile.tomcat": PYTHON, "Dockerfile.dev": PYTHON },
      ["jetty", "tomcat"],
    ],
    ["a Dockerfile for each processor", { "Dockerfile.amd64": PYTHON, "Dockerfile.arm64": PYTHON }, ["app"]],
    [
      "sub-folders",
      { "api/Dockerfile": PYTHON, "web/Dockerfile": PYTHON, "examples/Dockerfile": PYTHON },
      ["api", "web"],
    ],
    ["a database beside a Go program", { ...GO, "docker/db/Dockerfile": "FROM postgres" }, ["shop"]],
    [
      "GoReleaser's builds",
      { ...GO, "b/main.go": MAIN, ".goreleaser.yml": "builds: [{}, { main: b, binary: bee }]" },
      ["shop", "bee"],
    ],
  ])("are named for %s", async (_, files, names) => expect((await init(files)).names).toEqual(names))

  test.each([
    [{ "app.py": "" }, undefined],
    [{ "docker/app.py": "" }, "docker"],
  ])("a Dockerfile in a sub-folder gets the context that has its files", async (files, context) => {
    expect((await init({ ...files, "docker/Dockerfile": PYTHON })).settings.dockerfile).toEqual({
      file: "docker/Dockerfile",
      context,
    })
  })

  test.each([
    [{ Dockerfile: "# dockerma archs:arm64,s390x:\nFROM x" }, { platforms: ["arm64", "s390x"] }],
    [{ Dockerfile: PYTHON, "Dockerfile.cross": PYTHON }, { builder: "dockerfile" }],
    [
      { "Dockerfile.arm64": PYTHON, ".github/workflows/ci.yml": workflow(pushStep("file: Dockerfile.arm64")) },
      { platforms: ["linux/arm64"], dockerfile: { file: "Dockerfile" } },
    ],
  ])("Dockerfiles for single platforms are still found", async (files, expected) => {
    expect((await init(files)).settings).toMatchObject(expected)
  })

  test("--main takes nothing from another program's Dockerfile", async () => {
    const files = { ...GO, "job/main.go": MAIN, Dockerfile: COMPILES + lastStage("EXPOSE 1").replaceAll("shop", "x") }
    const { go, container } = (await init(files, { main: "job" })).settings
    expect([go, container]).toEqual([{ main: "job", ldflags: ["-s -w", "-X main.version={version}"] }, undefined])
  })

  test("a Dockerfile that nothing pushes gets no image beside one that is pushed", async () => {
    const files = {
      Dockerfile: PYTHON,
      "Dockerfile.slim": PYTHON,
      ".github/workflows/ci.yml": workflow(pushStep("tags: acme/shop")),
    }
    const { settings, text } = await init(files)
    expect(settings).toMatchObject({ image: ["docker.io/acme/shop"], dockerfile: { file: "Dockerfile" } })
    expect(settings.projects).toBeUndefined()
    expect(text).toContain("Dockerfile.slim: nothing was seen to push this")
  })

  test("the project's text stays text", async () => {
    const Dockerfile = COMPILES + lastStage('ENV A="#: [x" B=null\nLABEL a.b="- y"')
    expect((await init({ ...GO, Dockerfile })).settings.container).toMatchObject({
      env: { A: "#: [x", B: "null" },
      labels: { "a.b": "- y" },
    })
  })
})

describe("the starter spec", () => {
  const started = async (files) => (await init(files)).tests.filter(({ inspect }) => !inspect)

  test.each([
    [
      "a version flag",
      { ...GO, "main.go": `${MAIN}var v = flag.Bool("version", false, "")` },
      { steps: [{ run: [{ args: ["--version"] }] }] },
    ],
    ["a port", { Dockerfile: "FROM x\nEXPOSE 53/udp 81" }, { services: { app: { ports: [81] } } }],
    [
      "a health check",
      { Dockerfile: "FROM x\nENV P=82\nEXPOSE 81\nHEALTHCHECK CMD curl -f http://localhost:$P/up || exit 1" },
      { services: { app: { ports: [82] } }, steps: [{ http: { url: "http://app:82/up" } }] },
    ],
  ])("starts the program by %s", async (_, files, expected) => expect(await started(files)).toMatchObject([expected]))

  test("waits for an exposed port only if the program's code listens", async () => {
    const files = { ...GO, Dockerfile: COMPILES + lastStage("EXPOSE 81") }
    expect(await started(files)).toEqual([])
    expect(await started({ ...files, "serve.go": `${MAIN}var err = http.ListenAndServe(":81", nil)` })).toHaveLength(1)
  })

  test("only offers a server that needs a database", async () => {
    expect(await started({ Dockerfile: "FROM x\nEXPOSE 81", "requirements.txt": "psycopg\n" })).toEqual([])
  })

  test("is one for each project where they start differently", async () => {
    const { specs } = await init({ "a/Dockerfile": "FROM x\nEXPOSE 1", "b/Dockerfile": "FROM x\nEXPOSE 2" })
    expect(specs.map(({ path }) => path)).toEqual(["tests.a.yaml", "tests.b.yaml"])
  })
})

describe("a switch", () => {
  const Dockerfile = 'FROM alpine\nCOPY page /\nCMD ["sh"]'
  const released = (steps, more = {}) =>
    init({ Dockerfile, page: "", ".github/workflows/release.yml": workflow(steps), ...more })
  const metadata = (tags, flavor = "") =>
    `      - id: meta\n        uses: docker/metadata-action@v5\n        with: { images: acme/shop, tags: ${JSON.stringify(tags)}, flavor: "${flavor}" }\n` +
    pushStep(`tags: "\${{ steps.meta.outputs.tags }}"`)

  test.each([
    [metadata("type=semver,pattern={{version}}\ntype=semver,pattern={{major}}"), { tagV: "drop" }],
    [metadata("type=semver,pattern={{version}}\ntype=ref,event=tag"), { tagV: "both" }],
    [metadata("type=semver,pattern=v{{version}}"), {}],
    [metadata("type=semver,pattern={{version}}", "suffix=-alpine"), { tagV: "drop", tagSuffix: "alpine" }],
  ])("keeps the spelling of metadata-action's tags %#", async (steps, expected) => {
    const { tagV, tagSuffix, tagPrefix } = (await released(steps)).settings
    expect({ tagV, tagSuffix, tagPrefix }).toEqual(expected)
  })

  test("keeps GoReleaser's too", async () => {
    const config = 'dockers: [{ image_templates: ["acme/shop:{{ .Version }}-slim"] }]'
    expect((await init({ Dockerfile, page: "", ".goreleaser.yml": config })).settings).toMatchObject({
      tagV: "drop",
      tagSuffix: "slim",
    })
  })

  test("writes a front end's build as `before`, and lists other steps, tags and pushes", async () => {
    const steps =
      "      - run: npm ci && npm run build\n        working-directory: web\n      - run: ./gradlew jar && echo done\n"
    const { settings, text } = await released(steps + metadata("type=ref,event=tag\ntype=edge"), {
      "web/package-lock.json": "{}",
      ".github/workflows/nightly.yml": workflow(pushStep("tags: acme/shop-nightly"), "{ schedule: [] }"),
      ".gitlab-ci.yml": "image: { script: [/kaniko/executor] }",
    })
    expect(settings.before).toEqual([{ node: "web" }])
    for (const lost of [
      "built: `./gradlew jar`.",
      "the tags edge",
      "nightly.yml: a push of Dockerfile",
      "/kaniko/executor",
    ])
      expect(text).toContain(lost)
  })

  test("lists an echo that writes into the source, and none that only speaks to the job", async () => {
    const run = 'echo 1.0 > version.txt; echo "A=b" >> $GITHUB_ENV; ls > /dev/null 2>&1'
    const { text } = await released(`      - run: ${run}\n${metadata("type=ref,event=tag")}`)
    expect(text).toContain("built: `echo 1.0 > version.txt`.")
  })

  test("lists another workflow's push of the same image, unless its tag is the main branch's", async () => {
    const onBranch = (tag) => workflow(pushStep(`tags: "acme/shop:${tag}"`), "{ push: { branches: [x] } }")
    const { text } = await released(metadata("type=ref,event=tag"), {
      ".github/workflows/a.yml": onBranch("development"),
      ".github/workflows/b.yml": onBranch("main"),
    })
    expect(text).toContain("a.yml: a push of Dockerfile to docker.io/acme/shop as development")
    expect(text).not.toContain("b.yml")
  })

  test.each([
    ["jq -r .version package.json", true],
    ["git describe --tags", false],
  ])("says whether it knows how `%s` spells a version", async (command, isUnsure) => {
    const script = `VERSION=$(${command})\ndocker buildx build --push -t acme/shop:$VERSION .\n`
    const { text } = await init({ Dockerfile, page: "", "release.sh": script })
    expect(text).toContain("acme/shop")
    expect(text.includes("release.sh: how its version is spelled")).toBe(isUnsure)
  })

  test("marks a stage that it had to choose", async () => {
    const { text } = await init({ Dockerfile: 'FROM alpine AS release\nCMD ["sh"]\nFROM alpine AS upload\nRUN true' })
    expect(text).toMatch(/target: release # a guess.*upload/)
  })

  test("leaves out what a Makefile sets under a condition, and marks the rest as a guess", async () => {
    const Makefile =
      'TREE = clean\nifeq ($(EDITS),yes)\n  TREE = dirty\nendif\napp:\n\tgo build -ldflags "-X main.version=$(VERSION) -X main.tree=$(TREE)" .\n'
    const { settings, text } = await init({ ...GO, "main.go": `${MAIN}var tree string\n`, Makefile })
    expect(settings.go.ldflags).toEqual(["-s -w", "-X main.version={version}"])
    expect(text).toMatch(/a guess, from Makefile.*-X main\.tree, whose value/s)
  })

  test("does not credit a file with a default", async () => {
    const config = "dockers_v2: [{ images: [acme/shop] }]"
    expect((await init({ Dockerfile, page: "", ".goreleaser.yml": config })).text).toMatch(
      /platforms: .*# worked out, not written in/,
    )
  })

  test("gives a runtime's builder the packages of the Dockerfile that it replaces", async () => {
    const files = { "requirements.txt": "flask", "app.py": "app = Flask(__name__)" }
    const install =
      "FROM python:3.13-slim\nRUN apt-get update && apt-get install -y --no-install-recommends libpq5 && rm -rf /var/lib/apt/lists/*"
    const { settings, tests } = await init({ ...files, Dockerfile: install }, { builder: "python" })
    expect(settings.container).toEqual({ packages: ["libpq5"] })
    expect(tests.at(-1).steps).toEqual([{ http: { url: "http://app:8000/", max_status: 499 } }])
  })

  test("runs the workflow for the project's own git tags", async () => {
    const { declarations } = await surveyOf(
      filesInMemory({ ".github/workflows/a.yml": workflow("", "{ push: { tags: ['release-*', 'v1.*'] } }") }),
      {},
    )
    expect(parse(WORKFLOWS.github.render(ADDRESS, tagPatterns(declarations))).on.push.tags).toEqual([
      "v*",
      "[0-9]*",
      "release-*",
    ])
  })
})
