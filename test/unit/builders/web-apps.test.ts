import { expect, test } from "vitest"
import { dataFolders } from "../../../dagger/lib/builders/go/data-folders.js"
import { collectingWarnings, warningsSoFar } from "../../../dagger/lib/model/warnings.js"
import { causeIn } from "../../../dagger/lib/testing/starts/causes.js"
import { filesInMemory, planAll } from "../../support/plan-in-memory.js"

const node = (manifest, more = {}) => ({ "package.json": JSON.stringify(manifest), "package-lock.json": "{}", ...more })
const planned = (files) =>
  collectingWarnings(async () => {
    const [{ recipe }] = await planAll(files)
    return {
      ...recipe,
      command: recipe.detected.find(({ key }) => key === "command").value,
      warnings: warningsSoFar().join("\n"),
    }
  })

test.each([
  ["amd64", {}, "24-slim"],
  ["s390x", {}, "24-trixie-slim"],
  ["arm/v7", {}, "22-slim"],
  ["arm/v7", { engines: { node: ">=20" } }, "22-slim"],
])("the default base has %s", async (platform, manifest, tag) => {
  const { defaultBase } = await planned(
    node({ main: "a.js", ...manifest }, { "omniarch.yaml": `platforms: [${platform}]` }),
  )
  expect(defaultBase).toBe(`docker.io/library/node:${tag}`)
})

test.each([
  [{ scripts: { build: "vite build", start: "vite" }, devDependencies: { vite: "8" } }, true],
  [{ scripts: { build: "vite build", start: "vite preview" }, dependencies: { vite: "8" } }, false],
  [{ scripts: { build: "vite build", start: "node server.js" }, devDependencies: { vite: "8" } }, false],
  [{ scripts: { build: "astro build" }, dependencies: { astro: "5", "@astrojs/node": "9" } }, false],
])("only a project whose command could not run becomes a site %#", async (manifest, isSite) => {
  expect((await planned(node(manifest, { "index.html": "" }))).defaultBase.includes("nginx")).toBe(isSite)
})

test("a Procfile that differs from the command, and a skipped prepare script, are named", async () => {
  const scripts = { start: "node a.js", prepare: "tsc" }
  expect((await planned(node({ scripts }, { Procfile: "web: node b.js" }))).warnings).toMatch(
    /prepare \("tsc"\).*web in Procfile: "node b.js"/s,
  )
  expect((await planned(node({ scripts }, { Procfile: "web: npm start" }))).warnings).not.toContain("Procfile")
})

test("Django is served through ASGI where its dependencies have only such a server", async () => {
  const files = { "requirements.txt": "Django\nuvicorn", "manage.py": "", "site/wsgi.py": "", "site/asgi.py": "" }
  expect((await planned(files)).command).toMatch(/^uvicorn .* site\.asgi:application$/)
})

test("no file is suggested that does not exist", async () => {
  await expect(planned({ "requirements.txt": "", "manage.py": "" })).rejects.toThrow(/omniarch\.yaml, or add/)
})

test("a Go program's folders on disk are found, and its embedded ones are not", async () => {
  const code =
    'package main\nvar a = template.ParseGlob("templates/*.tmpl")\nvar b = http.Dir("./public")\nvar c = template.ParseFS(files, "views/*")\n// http.Dir("web")'
  const files = filesInMemory({
    "main.go": code,
    ...Object.fromEntries(["templates", "public", "views", "web"].map((name) => [`${name}/a`, ""])),
  })
  expect((await dataFolders(files, ".", ".")).map(({ path }) => path)).toEqual(["templates", "public"])
})

test.each([
  ["app: error while loading shared libraries: libpq.so.5: cannot open shared object file", /container\.packages/],
  ["PermissionError: [Errno 13] Permission denied: 'logs/app.log'", /container\.writable.*\[\/app\/logs\]/],
  ["panic: mkdir /data: permission denied", /container\.writable.*\[\/data\]/],
  ["ModuleNotFoundError: No module named 'shop'", /its own code/],
  ["Error: Cannot find module './config.json'", /^none$/],
  ['SyntaxError: "undefined" is not valid JSON', /^none$/],
  ["Error: listen EACCES: permission denied 0.0.0.0:80", /^none$/],
  ["Error: connect ECONNREFUSED 127.0.0.1:5432", /^none$/],
])("the cause of %s", (line, remedy) => {
  expect(causeIn(`starting\n${line}\n`, "/app")?.remedy ?? "none").toMatch(remedy)
})
