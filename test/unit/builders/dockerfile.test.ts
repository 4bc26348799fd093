import { describe, expect, test } from "vitest"
import { undeclaredArguments } from "../../../dagger/lib/builders/dockerfile/arguments.js"
import { parseInstructions } from "../../../dagger/lib/builders/dockerfile/parse.js"
import { checkSecrets } from "../../../dagger/lib/builders/dockerfile/secrets.js"
import { graphOf, parseStages } from "../../../dagger/lib/builders/dockerfile/stages.js"
import { dockerfileFor, findDockerfiles, render } from "../../../dagger/lib/builders/dockerfile/variants.js"
import { ignorePatterns } from "../../../dagger/lib/builders/shared/dockerignore.js"
import { parseTarget } from "../../../dagger/lib/model/platforms.js"
import { filesInMemory } from "../../support/plan-in-memory.js"
import { ENCODINGS, inputError, plan } from "./planning.js"

const ARM64 = parseTarget("arm64")
const SCRATCH = "FROM scratch\n"
const graph = (text, target = undefined) => graphOf(parseStages(text, {}, {}), target, "Dockerfile")

describe("reading a Dockerfile", () => {
  test.each([
    ["continued lines with comments between", "run a \\\n  # note\n\n  b\nUSER x", ["RUN a   b", "USER x"]],
    ["another escape character", "# escape=`\nCOPY a c:\\\nRUN b `\n c", ["COPY a c:\\", "RUN b  c"]],
    ["a here-document", "RUN <<-'END' sh\n\tFROM no\n\tEND\nUSER x", ["RUN <<-'END' sh\n\tFROM no", "USER x"]],
    ["a blank before a here-document's name", "RUN cat << END\nFROM no\nEND", ["RUN cat << END\nFROM no"]],
    ["a here-document in ONBUILD", "ONBUILD RUN <<END\nFROM no\nEND", ["ONBUILD RUN <<END\nFROM no"]],
    ["an indented name, which ends only <<-", "RUN <<END\n\tEND\nFROM no\nEND", ["RUN <<END\n\tEND\nFROM no"]],
    ["an escaped backslash at a line's end", "ENV A=b\\\\\nUSER x", ["ENV A=b\\\\", "USER x"]],
    ["a shift that is no here-document", 'RUN echo "1 <<USER"\nUSER', ['RUN echo "1 <<USER"', "USER "]],
    ["a last line that is continued", "USER x \\", ["USER x"]],
  ])("takes %s", (_, text, expected) => {
    expect(parseInstructions(text).map(({ keyword, text }) => `${keyword} ${text}`)).toEqual(expected)
  })

  test("fills FROM from defaults, given arguments and predefined ones", () => {
    const text = `ARG A=a B="b" EMPTY\nARG C=$A-c\nARG TARGETARCH\nFROM --platform=$BUILDPLATFORM $B/\${C}:\${EMPTY:-v\${A}}\${A:+-}$TARGETARCH$UNDECLARED`
    const [stage] = parseStages(
      text,
      { B: "given", UNDECLARED: "x" },
      { BUILDPLATFORM: "linux/amd64", TARGETARCH: "arm" },
    )
    expect(stage).toMatchObject({ base: "given/a-c:va-arm", platform: "linux/amd64" })
  })

  test("needs only the stages that the target reaches", () => {
    const text =
      "FROM a\nFROM b AS Mounted\nFROM c AS unused\nFROM d AS parent\nFROM parent AS app\nCOPY --from=0 x /\nRUN --mount=from=mounted x\nFROM e"
    const { lineage, needed } = graph(text, "APP")
    expect(lineage.map(({ base }) => base)).toEqual(["d", "parent"])
    expect(needed.map(({ base }) => base)).toEqual(["a", "b", "d", "parent"])
  })

  test("cleans ignore patterns as Docker does", () => {
    expect(ignorePatterns("# note\n/a/\n ./b/../c \n\n! /d\n**/e\n.\n")).toEqual(["a", "c", "!d", "**/e"])
  })

  test.each(Object.entries(ENCODINGS))("with %s gives the clean file's plan", async (_, save) => {
    const recipe = await plan("dockerfile", {
      Dockerfile: save('# dockerma archs:arm,amd64:\nFROM x\nENTRYPOINT \\\n ["/tool"]\n'),
    })
    expect(recipe).toMatchObject({ name: "tool", platforms: { value: ["arm", "amd64"] } })
  })
})

describe("choosing the file", () => {
  const chosen = async (names, platform, given = undefined) => {
    const files = filesInMemory(Object.fromEntries(names.map((name) => [name, SCRATCH])))
    return dockerfileFor(await findDockerfiles(files, ".", given), parseTarget(platform)).path
  }

  test.each([
    ["Dockerfile.arm64", "arm64"],
    ["Dockerfile.arm64v8", "arm64"],
    ["Dockerfile.aarch64", "arm64"],
    ["Dockerfile.arm32v6", "arm/v6"],
    ["Dockerfile.armhf", "arm/v7"],
    ["Dockerfile.arm", "arm/v6"],
    ["Dockerfile.linux-arm-v7", "arm/v7"],
    ["Dockerfile.x86_64", "amd64"],
    ["Dockerfile.cross", "s390x"],
  ])("%s serves %s", async (name, platform) => {
    expect(await chosen(["Dockerfile", "Dockerfile.dev", "Dockerfile.riscv64", name], platform)).toBe(name)
  })

  test("other platforms get the plain file, and a named file has its own siblings", async () => {
    const names = ["Dockerfile", "Dockerfile.arm32v6", "ci/App", "ci/App.arm64"]
    expect(await chosen(names, "arm/v7")).toBe("Dockerfile")
    expect(await chosen(names, "arm64", "ci/App")).toBe("ci/App.arm64")
    expect(await chosen(["Containerfile"], "arm64")).toBe("Containerfile")
  })

  test("files for single platforms alone give the default platforms", async () => {
    const recipe = await plan("dockerfile", { "Dockerfile.amd64": SCRATCH, "Dockerfile.arm32v7": SCRATCH })
    expect(recipe.platforms.value).toEqual(["linux/amd64", "linux/arm/v7"])
    expect(() => recipe.checkTarget(ARM64)).toThrow("no Dockerfile for linux/arm64")
  })

  test("two files for one platform are refused", async () => {
    await expect(chosen(["Dockerfile.arm64", "Dockerfile.aarch64"], "arm64")).rejects.toThrow(
      "are both for linux/arm64",
    )
  })
})

describe("a Dockerfile.cross template", () => {
  const text = [
    "FROM __BASEIMAGE_ARCH__/alpine",
    "__CROSS_COPY qemu/qemu-__QEMU_ARCH__-static /usr/bin/",
    'COPY ["qemu-arm-static", "/usr/bin/"]',
    "__CROSS_RUN echo \\",
    "  __QEMU_ARCH__",
    "USER 1",
  ].join("\n")
  const lines = (platform, native) =>
    render({ path: "Dockerfile.cross", text }, parseTarget(platform), native, () => true).split("\n")

  test("loses its marked lines on the native platform", () => {
    expect(lines("amd64", true)).toEqual(["FROM amd64/alpine", "#", "#", "#", "#", "USER 1"])
  })

  test("is unmarked elsewhere, but copies no emulator", () => {
    expect(lines("arm/v6", false)).toEqual(["FROM arm32v6/alpine", "#", "#", "RUN echo \\", "  arm", "USER 1"])
  })

  test("another file keeps an emulator that the project really has", () => {
    const file = { path: "Dockerfile.arm64", text: "COPY qemu-aarch64-static /usr/bin/" }
    expect([true, false].map((present) => render(file, ARM64, false, () => present))).toEqual([file.text, "#"])
  })
})

test.each([
  ["its title", 'LABEL a=b org.opencontainers.image.title="shop"\nCMD ["/x"]', ".", "shop"],
  ["its folder", 'CMD ["/x"]', "services/api", "api"],
  ["its entrypoint", 'ENTRYPOINT ["/bin/whoami"]\nCMD ["--help"]', ".", "whoami"],
  ["its command behind a wrapper", 'ENTRYPOINT ["docker-entrypoint.sh"]\nCMD redis-server --x', ".", "redis-server"],
  ["a plain word where nothing tells", 'CMD ["node", "index.js"]', ".", "image"],
])("an image is named after %s", async (_, text, folder, name) => {
  const path = folder === "." ? "Dockerfile" : `${folder}/Dockerfile`
  expect((await plan("dockerfile", { [path]: SCRATCH + text }, {}, folder)).name).toBe(name)
})

const CROSS = "FROM --platform=$BUILDPLATFORM golang AS build\n"
const FINAL = "\nFROM scratch\nCOPY --from=build /app /app"
test.each([
  [`${CROSS}RUN go build${FINAL}`, "compiles on $BUILDPLATFORM but never uses TARGETARCH. Declare `ARG TARGETARCH`"],
  [`${CROSS}ARG TARGETARCH\nRUN go build${FINAL}`, "never uses TARGETARCH"],
  [
    `ARG TARGETARCH\n${CROSS}RUN GOARCH=$TARGETARCH go build${FINAL}`,
    "Dockerfile:3 uses TARGETARCH, which is empty there",
  ],
  [`${CROSS}RUN GOARCH=amd64 go build${FINAL}`, "Dockerfile:2 names amd64 for every platform"],
  [`${CROSS}ARG TARGETARCH=amd64\nRUN GOARCH=$TARGETARCH go build${FINAL}`, "Remove that default"],
  [`FROM --platform=linux/amd64 golang AS build\nRUN go build${FINAL}`, "Dockerfile:1 fixes a stage to linux/amd64"],
  [`${CROSS}ARG TARGETARCH\nRUN echo $TARGETARCH${FINAL}`, "check that it reaches the compiler"],
  ["FROM alpine\nADD https://example.com/tool_x86_64.tgz /", "Dockerfile:2 names x86_64"],
  [`${CROSS}RUN unused\nFROM scratch\nCOPY app /`, "copies the same files into every platform's image"],
])("the remedy for a wrong binary fits %j", async (Dockerfile, remedy) => {
  expect((await plan("dockerfile", { Dockerfile })).wrongArchitectureRemedy(ARM64)).toContain(remedy)
})

test.each([
  [{ "Dockerfile.dev": SCRATCH }, {}, /no "Dockerfile".*--dockerfile.*\n {2}Dockerfile\.dev/],
  [{ Dockerfile: SCRATCH }, { file: "../Dockerfile" }, /outside the source/],
  [{ Dockerfile: SCRATCH }, { context: "web" }, /no folder "web"/],
  [{ Dockerfile: "" }, {}, /has no FROM/],
  [{ Dockerfile: "FROM a AS build" }, { target: "biuld" }, /no stage called "biuld". Did you mean "build"/],
  [{ Dockerfile: `# dockerma archs:vax:\n${SCRATCH}` }, {}, /names "vax"/],
])("%j with %j is refused", async (files, settings, message) => {
  await expect(plan("dockerfile", files, settings)).rejects.toMatchObject(inputError(message))
})

test("a missing secret is refused if it is required, and pointed out if another goes unused", () => {
  const mounts = graph("FROM a\nRUN --mount=type=secret,id=optional --mount=type=secret,target=/x/token,required x")
  expect(() => checkSecrets("Dockerfile", mounts, ["TOKEN"])).toThrow(
    'Dockerfile:2 requires the secret "token", and was given "TOKEN"',
  )
  expect(checkSecrets("Dockerfile", mounts, ["token"])).toBeUndefined()
  expect(checkSecrets("Dockerfile", mounts, ["token", "optinal"])).toContain('mounts the secret "optional"')
})

test("a build argument is pointed out only if no Dockerfile declares it and it needs an ARG", () => {
  const files = [
    { path: "Dockerfile.cross", text: "ARG BASE=a OTHER\nFROM $BASE\narg VERSION\n__CROSS_ARG QEMU\n# ARG GONE" },
    { path: "Dockerfile.arm64", text: "FROM a\nARG NEON" },
  ]
  const used = ["BASE", "OTHER", "VERSION", "QEMU", "NEON", "https_proxy", "SOURCE_DATE_EPOCH"]
  expect(undeclaredArguments(files, [...used, "VERISON", "GONE"])).toEqual([
    expect.stringContaining('declares the build argument "VERISON". Did you mean "VERSION"?'),
    expect.stringContaining('"GONE"'),
  ])
  expect(undeclaredArguments([{ path: "Dockerfile", text: SCRATCH }], ["A"])).toEqual([
    'No ARG in Dockerfile declares the build argument "A". Add one, or drop the argument.',
  ])
})
