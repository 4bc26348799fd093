import { chmodSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, expect, test } from "vitest"
import { useRegistry } from "../../e2e/builders/projects.js"
import { folder } from "../../support/folders.js"
import { runImage, tagsOf } from "../../support/judges.js"
import { FOREIGN, NATIVE } from "../../support/packages.js"
import { omniarch } from "../../support/process.js"
import { pushRuntime } from "../../support/runtimes.js"
import { serving } from "./support.js"

const registry = useRegistry()
let base
let count = 0
beforeAll(async () => {
  base = await pushRuntime(registry, "node")
})

const LISTEN = (handler = "response.end('up')", host = "") =>
  `require("http").createServer((request, response) => { ${handler} }).listen(process.env.PORT ?? 4321${host})`

async function publish(files, { start = "node server.js", platform = NATIVE } = {}) {
  const manifest = JSON.stringify({ name: "app", scripts: start ? { start } : {} })
  const project = folder({
    "package.json": manifest,
    "package-lock.json": '{"lockfileVersion":3,"packages":{"":{}}}',
    ...files,
  })
  if (files["start.sh"]) chmodSync(join(project, "start.sh"), 0o755)
  const image = `${registry.host}/app${count++}`
  const result = await omniarch(project, ["publish", `--image=${image}`, `--base=${base}`, `--platforms=${platform}`])
  return { ...result, tags: await tagsOf(image) }
}

test.each([
  ["its own code", 'require("./routes")', /Cannot find module '.\/routes'.*cannot load its own code/s, NATIVE],
  [
    "code that only a request loads",
    LISTEN('try { require("late") } catch (e) { console.error(e); response.writeHead(500).end() }'),
    /'late'/,
    FOREIGN,
  ],
  ["a folder to write to", 'require("fs").mkdirSync("uploads")', /container\.writable.*\/app\/uploads/, NATIVE],
])("an image that lacks %s is not published", async (_, code, message, platform) => {
  expect(await publish({ "server.js": code }, { platform })).toMatchObject({
    code: 1,
    tags: [],
    stderr: expect.stringMatching(message),
  })
})

test.each([
  [
    'console.error("DATABASE_URL is not set"); process.exit(3)',
    /exited with code 3.*\n {2}DATABASE_URL is not set.*Nothing ran/s,
  ],
  [LISTEN(undefined, ', "127.0.0.1"'), /listens on localhost:4321 alone/],
])("one that may only lack a setting is published with a warning: %s", async (code, message) => {
  expect(await publish({ "server.js": code })).toMatchObject({
    code: 0,
    tags: ["latest"],
    stderr: expect.stringMatching(message),
  })
})

test("a worker that opens no port passes, and `starts: false` runs nothing", async () => {
  expect(await publish({ "server.js": "setInterval(() => {}, 1000)" })).toMatchObject({
    code: 0,
    stderr: expect.not.stringContaining("Nothing ran"),
  })
  const unstarted = await publish({ "server.js": 'require("./routes")', "omniarch.yaml": "starts: false" })
  expect(unstarted).toMatchObject({ code: 0, stderr: expect.stringContaining("Nothing ran") })
})

test("writable folders belong to the user, with what they hold, and the code does not", async () => {
  const code = `const fs = require("fs"); fs.appendFileSync("data/seed", "!"); fs.writeFileSync("/var/lib/app/new/one", "")
const may = (path) => { try { fs.accessSync(path, fs.constants.W_OK); return true } catch { return false } }
console.log(fs.readFileSync("data/seed", "utf8"), [".", "server.js", "/var/lib/app"].some(may))`
  const settings = "container: { writable: [/app/data, /var/lib/app/new] }"
  const { stdout } = await publish({ "server.js": code, "data/seed": "seed", "omniarch.yaml": settings })
  expect((await runImage(stdout, `linux/${NATIVE}`)).stdout).toBe("seed! false\n")
})

test("a server behind a script without exec still drains, and a Procfile gives the command and $PORT", async () => {
  const drains = 'process.on("SIGTERM", () => setTimeout(() => { console.log("drained"); process.exit() }, 500));'
  const files = {
    "app.js": drains + LISTEN(),
    "start.sh": "#!/bin/sh\nnode app.js\necho after",
    Procfile: "web: ./start.sh",
  }
  await serving((await publish(files, { start: "" })).stdout, NATIVE, 8080, async ({ podman, logs }) => {
    await podman("stop", "--time=30", "app")
    expect(await logs()).toContain("drained")
  })
})

test("a list gets its variables, and keeps the rest as text", async () => {
  const settings = `node: { command: [node, server.js, "--port=$PORT", "$UNSET", "\${UNSET}x", "\${OTHER:-7}", "a;$(id) b"] }`
  const { stdout } = await publish({
    "server.js": "console.log(process.argv.slice(2).join('|'))",
    "omniarch.yaml": settings,
  })
  expect((await runImage(stdout, `linux/${NATIVE}`, "more")).stdout).toBe(
    `--port=8080|$UNSET|\${UNSET}x|7|a;$(id) b|more\n`,
  )
})
