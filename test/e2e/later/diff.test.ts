import { readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { folder, writeFiles } from "../../support/folders.js"
import { imageOf, tagsOf } from "../../support/judges.js"
import { FOREIGN, NATIVE } from "../../support/packages.js"
import { BIN, CACHE_DIR, omniarch, ROOT, run } from "../../support/process.js"
import { succeeds, useRegistry } from "../builders/projects.js"

const registry = useRegistry()
const goProject = (more = {}) =>
  folder({
    "go.mod": "module example.com/app\ngo 1.24\n",
    "main.go": 'package main\nfunc main() { println("ran") }\n',
    ...more,
  })
const library = (version) => JSON.stringify({ name: "ms", version })

test("diff shows platforms, settings, packages and files, the largest first, and pushes nothing", async () => {
  const image = `${registry.host}/app`
  const settings = (more) => `image: ${image}\ncontainer: { files: { /srv: srv }, ${more} }`
  const source = goProject({
    "srv/node_modules/ms/package.json": library("1.0.0"),
    "srv/old": "old",
    "omniarch.yaml": settings("env: { A: one }"),
  })
  await succeeds(source, ["publish", "--ref-name=v1.0.0"])
  const tags = await tagsOf(image)
  writeFiles(source, {
    "srv/node_modules/ms/package.json": library("2.0.0"),
    "srv/dump": "x".repeat(300_000),
    "omniarch.yaml": settings("env: { A: '```two' }, user: '7'"),
  })
  const diff = async (...flags) =>
    (await succeeds(source, ["diff", "--ref-name=v1.0.0", `--platforms=${NATIVE}`, ...flags])).stdout

  const [{ removedPlatforms, platforms }] = JSON.parse(await diff("--format=json"))
  expect(removedPlatforms).toEqual([`linux/${FOREIGN}`])
  expect(platforms).toMatchObject([
    {
      config: [
        { name: "Env.A", from: "one", to: "```two" },
        { name: "User", from: "65532:65532", to: "7" },
      ],
      packages: [{ name: "npm ms", from: "1.0.0", to: "2.0.0" }],
      files: [
        { path: "/srv/dump", change: "added", to: 300_000 },
        { path: "/srv/node_modules/ms/package.json", change: "changed" },
      ],
    },
  ])
  expect(await diff()).toMatch(/\+ +\+293.* \/srv\/dump/)
  expect(await diff("--format=markdown")).toMatch(/^````diff\n.*\n````\n$/s)
  expect(await diff(`--from=${image}:v1`, `--to=${image}:latest`)).toContain("no difference")
  expect(await tagsOf(image)).toEqual(tags)
})

test("a failed max_size shows what takes the room, and the command that opens a shell, which works without one in the image", async () => {
  const source = goProject({
    big: "x".repeat(9_000_000),
    "omniarch.yaml": `platforms: ${FOREIGN}\ncontainer: { files: { /srv/big: big } }`,
    "tests.yaml": "tests: [{ name: small, inspect: { max_size: 1MiB } }]",
  })
  const { stderr } = await omniarch(source, ["test"])
  expect(stderr).toMatch(/The largest parts:\n +8\.\d+ ?MiB +\/srv\/big\n/)
  const words = /shell: +omniarch (.*)/.exec(stderr)[1].split(" ")
  expect((await succeeds(source, words, { input: "ls /srv; app" })).stdout).toBe("big\nran\n")

  // `script` gives the command a terminal.
  const line = [process.execPath, BIN, ...words].join(" ")
  const typing = `(until [ -e ready ]; do sleep 0.2; done; echo 'test -t 0 && echo tty-$((6 * 7)); exit'; sleep 5) | script -qefc '${line}' log & until grep -q '[$#] ' log; do sleep 0.2; done 2>/dev/null; touch ready; wait`
  const typed = await run("sh", ["-c", typing.replaceAll(/\b(ready|log)\b/g, `${folder()}/$1`)], {
    cwd: source,
    env: { OMNIARCH_CACHE_DIR: CACHE_DIR },
    timeout: 120_000,
  })
  expect(typed.stdout).toContain("tty-42")
})

test("the rollback in docs/publishing.md moves `latest` back to an earlier release", async () => {
  const [source, image] = [goProject(), `${registry.host}/rolled`]
  for (const version of ["v1.2.2", "v1.2.3"])
    await succeeds(source, ["publish", `--image=${image}`, `--platforms=${NATIVE}`, `--ref-name=${version}`])
  const [, line] = /## Rollback.*?```sh\nomniarch (.*?)\n```/s.exec(
    readFileSync(join(ROOT, "docs/publishing.md"), "utf8"),
  )
  await succeeds(folder(), line.replaceAll("ghcr.io/acme/app", image).split(" "))
  const digest = async (tag) => (await imageOf(`${image}:${tag}`, `linux/${NATIVE}`)).Digest
  expect([await digest("latest"), await digest("v1"), await digest("v1.2")]).toEqual(
    Array(3).fill(await digest("v1.2.2")),
  )
})

test("tagV and tagSuffix keep a project's tags, the guard follows them, and another spelling gets a warning", async () => {
  const [source, image] = [
    goProject({ "omniarch.yaml": `platforms: ${NATIVE}\ntagV: drop\ntagSuffix: alpine` }),
    `${registry.host}/spelled`,
  ]
  const publish = (version) => succeeds(source, ["publish", `--image=${image}`, `--ref-name=${version}`])
  await publish("v1.2.3")
  expect(await tagsOf(image)).toEqual(["1-alpine", "1.2-alpine", "1.2.3-alpine", "alpine"])
  expect((await publish("v1.1.9")).stderr).toContain("alpine stays on v1.2.3")
  writeFiles(source, { "omniarch.yaml": `platforms: ${NATIVE}\ntagSuffix: alpine` })
  expect((await publish("v1.2.4")).stderr).toMatch(/has the release 1\.2\.3-alpine.*tagV: drop/)
  writeFiles(source, { "omniarch.yaml": "tagV: both" })
  await succeeds(source, ["promote", `--from=${image}:alpine`, `--image=${image}2`])
  expect(await tagsOf(`${image}2`)).toEqual(["1", "1.2", "1.2.4", "latest", "v1", "v1.2", "v1.2.4"])
})
