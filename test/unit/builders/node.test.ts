import { describe, expect, test } from "vitest"
import { readProject } from "../../../dagger/lib/builders/node/project.js"
import { parseStart } from "../../../dagger/lib/builders/runtime/command.js"
import { TINY_GO } from "../../support/folders.js"
import { filesInMemory, planOne } from "../../support/plan-in-memory.js"
import { ENCODINGS, inputError, plan } from "./planning.js"

const json = (value) => JSON.stringify(value, null, 2)
const LOCK = json({ lockfileVersion: 3, packages: { "": {} } })
const project = (manifest = {}, more = {}) => ({
  "package.json": json({ main: "index.js", ...manifest }),
  "package-lock.json": LOCK,
  ...more,
})
const detected = async (key, ...args) => (await plan("node", ...args)).detected.find((found) => found.key === key).value
const read = (contents, folder = ".", secretIds = []) =>
  readProject({ settings: {}, files: filesInMemory(contents), folder, stamp: {}, secretIds })
const builderOf = async (files) => (await planOne(files)).origins.get("builder").value

describe("detection", () => {
  const python = { "pyproject.toml": '[project]\nname = "app"\nscripts.app = "app:main"' }
  test.each([
    ["node", project()],
    ["dockerfile", project({}, { Dockerfile: "FROM scratch" })],
    [
      "go",
      {
        "go.mod": "module a",
        "omniarch.yaml": "source: web",
        "web/main.go": TINY_GO["main.go"],
        "web/package.json": "{}",
      },
    ],
    ["python", project({}, python)],
    ["node", project({ scripts: { start: "node ." } }, python)],
  ])("chooses %s", async (builder, files) => expect(await builderOf(files)).toBe(builder))
})

test.each([
  [{ scripts: { start: "node dist/server.js" }, bin: "cli.js" }, "node dist/server.js"],
  [{ scripts: { start: "nest start", "start:prod": "node dist/main" } }, "node dist/main"],
  [
    { scripts: { start: "cross-env A=1 npm run serve -- --port 80", serve: "B=2 node s.js" } },
    "A=1 B=2 node s.js --port 80",
  ],
  [{ scripts: { start: "node --env-file=.env s.js" } }, "node s.js"],
  [{ bin: "./cli.js" }, "node /app/cli.js"],
  [{ name: "@acme/b", bin: { a: "a.js", b: "b.js" } }, "node /app/b.js"],
  [{ main: "lib/main.js" }, "node /app/lib/main.js"],
])("the command of %j is %s", async (manifest, command) =>
  expect(await detected("command", project(manifest))).toBe(command),
)

test.each([
  ["a && B='x y' c $D", `a && B='x y' exec c $D "$@"`],
  [`node s.js --port "\${PORT:-80}"`, `exec node s.js --port "\${PORT:-80}" "$@"`],
  ["a; exec b 'c && d'", `a; exec b 'c && d' "$@"`],
  ["node s.js | pino-pretty", "node s.js | pino-pretty"],
  ["if a; then b; fi", "if a; then b; fi"],
])("the last command of a shell line takes the shell's place: %s", (line, script) => {
  expect(parseStart(line, "").args).toEqual(["sh", "-c", script, "sh"])
})

test.each([
  [undefined, undefined, "24"],
  [">= 14", undefined, "24"],
  ["^20.11 || ^22", undefined, "22"],
  ["18.x", undefined, "18"],
  [">=25", undefined, "26"],
  ["~22.11", undefined, "22.11"],
  ["22.11.0", undefined, "22.11.0"],
  [">=18", "# The team's\nv20.11.1\r\n", "20.11.1"],
  [undefined, "lts/jod", "22"],
])("engines %s and .nvmrc %j give Node %s", async (node, nvmrc, version) => {
  const recipe = await plan("node", project({ engines: { node } }, nvmrc && { ".nvmrc": nvmrc }))
  expect(recipe.defaultBase).toBe(`docker.io/library/node:${version}-slim`)
})

test.each([
  [{ "package.json": "{}", "deno.lock": "" }, /"deno" \(deno.lock\).*\n.*dockerfile builder/],
  [{ "package.json": '{"packageManager":"bun@1.1.0"}', "bun.lock": "" }, /only bun 1.2.23 or later/],
  [project({ packageManager: "yarn@4.1.0" }), /no lockfile of yarn's/],
  [{ "package.json": "{}" }, /no lockfile.*npm install/],
  [{ "package.json": "{}", "pnpm-lock.yaml": "lockfileVersion: 5.4" }, /version 5.4.*pnpm 8.10 or later/],
  [project({}, { "package.json": "{" }), /package.json is not valid/],
  [project({}, { "package-lock.json": "<<<<<<< HEAD" }), /package-lock.json is not valid/],
  [project({ main: undefined }), /no `start` script, `bin` or `main`/],
  [project({ bin: { a: "a.js", b: "b.js" } }), /several programs: a, b/],
  [project({ engines: { node: "newest" } }), /"newest" is not a range/],
  [project({}, { ".nvmrc": "constructor" }), /.nvmrc: "constructor" is not a version/],
  [project({ scripts: { start: "node 'a" } }), /quote that is not closed/],
])("refusal %#", (files, message) => expect(plan("node", files)).rejects.toMatchObject(inputError(message)))

test.each(Object.entries(ENCODINGS))("files saved with %s are read", async (_, encode) => {
  const files = Object.entries(project({}, { ".nvmrc": "22\n" })).map(([path, text]) => [path, encode(text)])
  expect(await detected("version", Object.fromEntries(files))).toBe("22")
})

describe("a member of a workspace", () => {
  const link = (path) => ({ specifier: "workspace:*", version: `link:${path}` })
  const importers = {
    ".": {},
    api: { dependencies: { b: link("../b") }, devDependencies: { tool: link("../tool") } },
    b: { dependencies: { a: link("../a") } },
    a: {},
    tool: {},
    other: {},
  }
  const members = Object.keys(importers).map((name) => [
    `${name}/package.json`.replace("./", ""),
    json({ scripts: { build: "x", ...(name === "api" && { start: "node ." }) } }),
  ])
  const files = { ...Object.fromEntries(members), "pnpm-lock.yaml": json({ lockfileVersion: "9.0", importers }) }

  test("is built after those that it needs", async () => {
    expect((await read(files, "api")).preparation.map(({ folder }) => folder)).toEqual(["a", "b", "tool"])
  })

  test("is offered when the root runs nothing", () =>
    expect(read(files)).rejects.toMatchObject({ starter: { projects: { api: { source: "api" } } } }))

  test("has to be in the lockfile", async () => {
    await expect(read({ ...files, "new/package.json": "{}" }, "new")).rejects.toMatchObject(
      inputError(/does not cover new/),
    )
  })

  test("runs only the install scripts that pnpm was told to", async () => {
    const { manager } = await read(
      { ...files, "pnpm-workspace.yaml": "allowBuilds: { a: true, b: false }\nonlyBuiltDependencies: ['@c/c@1']" },
      "api",
    )
    const allows = await manager.scriptFilter()
    expect(["a", "b", "@c/c", "d"].filter((name) => allows({ name }))).toEqual(["a", "@c/c"])
  })
})

test("a secret's file and any virtual environment are hidden from the build", async () => {
  const { hidden } = await read(project({}, { "token.txt": "", "tools/env/pyvenv.cfg": "" }), ".", [
    "token.txt",
    "OTHER",
  ])
  expect(hidden.filter((pattern) => !pattern.startsWith("**/"))).toEqual(["tools/env", "token.txt"])
})
