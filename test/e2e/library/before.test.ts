import { execFileSync } from "node:child_process"
import { existsSync } from "node:fs"
import { join } from "node:path"
import { afterAll, expect, test } from "vitest"
import { folder, TINY_GO, writeFiles } from "../../support/folders.js"
import { NATIVE } from "../../support/packages.js"
import { omniarch, published } from "../../support/process.js"
import { startRegistry } from "../../support/registry.js"
import { pushImage } from "../../support/toolchains.js"

const registry = await startRegistry()
afterAll(() => registry.stop())
const busybox = await pushImage(registry, "busybox")

const EMBEDS = {
  "go.mod": TINY_GO["go.mod"],
  ".gitignore": "/made\n",
  "main.go":
    'package main\n\nimport _ "embed"\n\n//go:embed made/page\nvar page string\n\nfunc main() { print(page) }\n',
}
const settings = (before, more = {}) => ({ "omniarch.yaml": JSON.stringify({ platforms: NATIVE, before, ...more }) })

async function printedBy(source) {
  const out = folder()
  await published(source, ["build", `--output=${out}`])
  return execFileSync("sh", ["-c", `${out}/*/app 2>&1`], { encoding: "utf8" })
}

test("each step gets what the last one left, an edit reaches the binary, and the folder stays as it was", async () => {
  const steps = [
    { image: busybox, workdir: "web", run: "tr a-z A-Z <page >upper; rm ../broken.go" },
    { image: busybox, run: ["sh", "-c", "mkdir made; cp web/upper made/page"] },
  ]
  const source = folder({
    ...EMBEDS,
    "broken.go": "not Go",
    ...settings(steps, { container: { files: { "/page": "made/page" } } }),
  })
  for (const word of ["one", "two", "one"]) {
    expect(await printedBy(writeFiles(source, { "web/page": word }))).toBe(word.toUpperCase())
  }
  expect([existsSync(join(source, "made")), existsSync(join(source, "broken.go"))]).toEqual([false, true])
})

test("go generate runs in the project's own toolchain, and plan runs nothing", async () => {
  const generator =
    'package main\n\nimport "os"\n\nfunc main() { os.Mkdir("made", 0o755); os.WriteFile("made/page", []byte("generated"), 0o644) }\n'
  const files = { ...EMBEDS, "gen.go": "package main\n\n//go:generate go run ./_gen\n", "_gen/main.go": generator }
  const source = folder({ ...files, ...settings("go generate gen.go") })
  expect(await omniarch(source, ["plan"])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("go generate"),
    stderr: "",
  })
  expect(await printedBy(source)).toBe("generated")
})

test.each([
  [
    "a step that fails",
    { image: busybox, run: "echo no page >&2; exit 3" },
    1,
    /omniarch.yaml:1: before\[0\]: .*exit code 3.\nno page/,
  ],
  ["a folder that is not there", { image: busybox, workdir: "nope", run: "true" }, 2, /There is no folder "nope"/],
  ["a folder outside the source", { image: busybox, workdir: "..", run: "true" }, 2, /workdir/],
  ["a shell line for the host's Go", { run: "a | b" }, 2, /needs a shell.*Give the step an `image`/],
  ["a front end with no package", { node: "." }, 2, /There is no "package.json"/],
  ["a step with nothing to do", { image: busybox }, 2, /before\[0\]: has nothing to do/],
])("%s stops the build", async (_, step, code, said) => {
  const ended = await omniarch(folder({ ...TINY_GO, ...settings([step]) }), ["build"])
  expect([ended.code, ended.stderr]).toEqual([code, expect.stringMatching(said)])
})
