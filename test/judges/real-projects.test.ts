// Projects as users bring them, judged by Go's own reader of binaries, skopeo and Podman.
import { readFileSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { afterAll, expect, test } from "vitest"
import { folder, TINY_GO, writeFiles } from "../support/folders.js"
import { configOf, runImage } from "../support/judges.js"
import { omniarch, output, published } from "../support/process.js"
import { startRegistry } from "../support/registry.js"

const registry = await startRegistry()
afterAll(() => registry.stop())

const AMD64 = "--platforms=amd64"
const REVISION = "0123456789abcdef0123456789abcdef01234567"

test("a release's binary has the build information that go build gives on a tag, and compiles nothing anew", async () => {
  const source = folder({
    "go.mod": TINY_GO["go.mod"],
    "main.go":
      'package main\n\nimport "runtime/debug"\n\nfunc main() { info, _ := debug.ReadBuildInfo(); println(info.Main.Version) }\n',
  })
  const env = { GIT_COMMITTER_DATE: "2026-01-02T03:04:05Z", CGO_ENABLED: "0" }
  const git = (...args) =>
    output("git", ["-c", "user.name=t", "-c", "user.email=t@example.com", ...args], { cwd: source, env })
  for (const args of [["init"], ["add", "."], ["commit", "-m", "one"], ["tag", "v1.4.0"]]) await git(...args)
  const out = folder()
  const flags = ["-buildvcs=true", "-trimpath", "-gcflags=all=-dwarf=false"]
  await output("go", ["build", ...flags, "-o", join(out, "reference")], { cwd: source, env })
  const release = [
    "--ref-name=v1.4.0",
    `--revision=${(await git("rev-parse", "HEAD")).trim()}`,
    `--source-date=${env.GIT_COMMITTER_DATE}`,
  ]
  await published(source, ["build", AMD64, ...release, `--output=${out}`])
  const infoOf = async (path) => (await output("go", ["version", "-m", join(out, path)])).replace(/^\S+/, "")
  // Only git could tell whether the checkout was clean.
  expect(await infoOf("linux_amd64/app")).toBe((await infoOf("reference")).replace(/.*vcs\.modified.*\n/, ""))
  expect(await infoOf("reference")).toContain("v1.4.0")

  // A build ID's second part is the hash of what was compiled, before the link.
  const compiledOf = async () => (await output("go", ["tool", "buildid", join(out, "linux_amd64/app")])).split("/")[1]
  const stamped = await compiledOf()
  await published(source, ["build", AMD64, `--output=${out}`])
  expect(await compiledOf()).toBe(stamped)
})

test("a stamped variable that the program never reads is warned of, and one that it reads is not", async () => {
  const source = folder({
    ...TINY_GO,
    "unread.go": "package main\n\nvar commit string\n",
    ".goreleaser.yaml": "builds: [{ ldflags: '-X main.version={{.Version}} -X main.commit={{.Commit}}' }]",
  })
  const image = `${registry.host}/declared`
  const { stderr } = await omniarch(source, [
    "publish",
    AMD64,
    `--image=${image}`,
    "--ref-name=v1.2.3",
    `--revision=${REVISION}`,
  ])
  expect(stderr.match(/\S+ is stamped but is not in the binary/g)).toEqual([
    "main.commit is stamped but is not in the binary",
  ])
  expect((await runImage(`${image}:v1.2.3`, "linux/amd64")).stderr).toContain("app 1.2.3 on amd64")
})

test("after init, the image is the Dockerfile's, and the spec starts it whatever it is called", async () => {
  const source = folder({
    "go.mod": TINY_GO["go.mod"],
    "main.go": `package main

import ("flag"; "net"; "os")

func main() {
	if version := flag.Bool("version", false, ""); flag.CommandLine.Parse(os.Args[1:]) != nil || *version { return }
	listener, _ := net.Listen("tcp", ":"+os.Getenv("PORT"))
	for { listener.Accept() }
}
`,
    Dockerfile:
      'FROM scratch\nCOPY app /usr/local/bin/\nENV PORT=8080\nEXPOSE 8080\nHEALTHCHECK --interval=1m CMD ["app", "-version"]\nENTRYPOINT ["app"]\nCMD ["serve"]\n',
  })
  await published(source, ["init", "--ci=none"])
  const settings = readFileSync(join(source, "omniarch.yaml"), "utf8").replace(/^ {2}path: .*\n/m, "")
  writeFiles(source, { "omniarch.yaml": `${settings}name: renamed\n` })
  expect(await published(source, ["test", AMD64])).toMatch(/prints its version[\s\S]*serves/)
  const image = await published(source, ["publish", AMD64, `--image=${registry.host}/adopted`, "--skip-tests"])
  expect((await configOf(image.replace(/@.*/, ""), "linux/amd64")).config).toMatchObject({
    Entrypoint: ["/usr/local/bin/renamed"],
    Cmd: ["serve"],
    Env: ["PORT=8080"],
    ExposedPorts: { "8080/tcp": {} },
    Healthcheck: { Test: ["CMD", "app", "-version"], Interval: 60e9 },
  })

  writeFiles(source, { "main.go": 'package main\n\nfunc main() { panic("cannot start") }\n' })
  const { code, stdout, stderr } = await omniarch(source, ["test", AMD64])
  expect([code, (stdout + stderr).match(/panic: cannot start/g).length >= 2]).toEqual([1, true])
})

test("links in container.files are followed inside the source, and warned of otherwise", async () => {
  const paths = ["static/page.txt", "static/deep/more.txt", "one.txt", "own.txt", "/linked/page.txt"]
  const files = paths.map((path) => `{ path: ${path.startsWith("/") ? path : `/data/${path}`}, equals: text }`)
  const source = folder({
    ...TINY_GO,
    "kodata/real.txt": "text",
    "assets/page.txt": "text",
    "further/more.txt": "text",
    "omniarch.yaml": "container: { files: { /data: kodata, /linked: shortcut } }",
    "tests.yaml": `tests: [{ name: files, steps: [{ files: [${files}] }] }]`,
  })
  const links = {
    "kodata/static": "../assets",
    "assets/deep": "../further",
    "kodata/one.txt": "../assets/page.txt",
    "kodata/own.txt": "real.txt",
    "kodata/lost": "../../outside",
    "kodata/loop": "..",
    "kodata/log": "/dev/stdout",
    shortcut: "assets",
  }
  for (const [path, target] of Object.entries(links)) symlinkSync(target, join(source, path))
  const { warnings } = JSON.parse(await published(source, ["plan", "--format=json"]))
  expect(warnings.map((text) => /`exclude: \[(.*)\]`/.exec(text)[1]).sort()).toEqual(["kodata/loop", "kodata/lost"])
  expect(await published(source, ["test", AMD64])).toContain("files")
})

test("a unit test that needs a shell is warned of, and its failure says what to set", async () => {
  const code =
    'package main\n\nimport ("os/exec"; "testing")\n\nfunc TestSh(t *testing.T) { if err := exec.Command("sh").Run(); err != nil { t.Fatal(err) } }\n'
  const source = folder({ ...TINY_GO, "main_test.go": code })
  expect((await omniarch(source, ["plan"])).stderr).toMatch(/main_test.go runs sh.*`toolchain: /)
  const { stdout, stderr } = await omniarch(source, ["test", AMD64])
  expect(stderr).toMatch(/main_test.go runs sh.*`toolchain: /)
  expect(stdout + stderr).toContain("its container has no shell")
})

const TWO = { "go.mod": TINY_GO["go.mod"], "a/main.go": TINY_GO["main.go"], "b/main.go": TINY_GO["main.go"] }
const PROJECTS = "projects: { a: { go: { main: a } }, b: { go: { main: b } } }"

test.each([
  ["two projects under one name", PROJECTS, ["--image=127.0.0.1:1/x"], "would both be published"],
  ["--main for several projects", PROJECTS, ["--main=a", "--image=127.0.0.1:1/{project}"], "--main names one program"],
  [
    "a project with nowhere to go",
    PROJECTS.replace("a: {", "a: { image: '127.0.0.1:1/a',"),
    [],
    "nowhere to publish b",
  ],
  [
    "a platform with no image",
    "go: { main: a }",
    ["--platforms=darwin/arm64", "--image=127.0.0.1:1/x"],
    "macOS has no",
  ],
])("plan refuses %s as publish does", async (_, settings, args, message) => {
  const source = folder({ ...TWO, "omniarch.yaml": settings })
  const [planned, refused] = [await omniarch(source, ["plan", ...args]), await omniarch(source, ["publish", ...args])]
  expect(planned).toMatchObject({ code: 2, stderr: expect.stringContaining(message) })
  expect(planned.stderr).toBe(refused.stderr)
})
