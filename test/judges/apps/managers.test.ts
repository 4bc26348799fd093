import { createHash, randomUUID } from "node:crypto"
import { once } from "node:events"
import { createServer } from "node:http"
import { gzipSync } from "node:zlib"
import { beforeAll, expect, onTestFinished, test } from "vitest"
import { publishAndRun, succeeds, useRegistry } from "../../e2e/builders/projects.js"
import { folder } from "../../support/folders.js"
import { runImage } from "../../support/judges.js"
import { FOREIGN, NATIVE } from "../../support/packages.js"
import { pushRuntime } from "../../support/runtimes.js"
import { unpacked } from "../../support/unpacked.js"
import { archive, privateIndex, programFor } from "../runtimes/support.js"
import { lock, npm } from "./support.js"

const registry = useRegistry()
let base
beforeAll(async () => {
  base = await pushRuntime(registry, "node")
})
const json = JSON.stringify
const publish = (project, name, flags = [], options = {}) =>
  succeeds(project, ["publish", `--image=${registry.host}/${name}`, `--base=${base}`, ...flags], options)
const nativeOutput = async (...args) =>
  (
    await runImage(
      (
        await publish(args[0], args[1], [`--platforms=${NATIVE}`, ...(args[2] ?? [])], args[3])
      ).stdout,
      `linux/${NATIVE}`,
    )
  ).stdout

test.each([
  ["yarn@1.22.22", "yarn@1.22.22", ["yarn", "install", "--ignore-scripts"]],
  ["yarn@4.18.1", "@yarnpkg/cli-dist@4.18.1", ["yarn", "install", "--mode=update-lockfile", "--no-immutable"]],
  ["bun@1.5.0", "bun@1.5.0", ["bun", "install", "--lockfile-only"]],
])("%s installs a workspace's member from its own lock, for each target", async (manager, release, locking) => {
  const project = folder({
    "package.json": json({ private: true, workspaces: ["apps/*", "libs/*"], packageManager: manager }),
    "omniarch.yaml": "source: apps/api",
    "apps/api/package.json": json({
      name: "api",
      version: "1.0.0",
      main: "out.js",
      scripts: { build: "esbuild main.js --outfile=out.js" },
      dependencies: { words: "1.0.0", "@node-rs/crc32": "1.10.6" },
      devDependencies: { esbuild: "0.25.10" },
    }),
    "apps/api/main.js": 'console.log(require("words"), require("@node-rs/crc32").crc32("a"), process.arch)',
    "libs/words/package.json": json({ name: "words", version: "1.0.0", dependencies: { ms: "2.1.3" } }),
    "libs/words/index.js": 'module.exports = require("ms")(60000)',
  })
  await npm(project, "exec", "--yes", "--workspaces=false", `--package=${release}`, "--", ...locking)
  const image = `${registry.host}/${manager.replace("@", "-")}`
  expect(await publishAndRun(project, image, [`--base=${base}`])).toEqual(["1m 3904355907 x64", "1m 3904355907 arm64"])
  const files = (await unpacked(image, FOREIGN)).files("app")
  expect(files.filter((path) => /esbuild\/|\.node$/.test(path))).toEqual([expect.stringContaining("-gnu.node")])
})

test("pnpm gets the token that the project's .npmrc names", async () => {
  const token = randomUUID()
  const archived = await archive("package", {
    "package.json": json({ name: "private", version: "1.0.0", description: token.length + randomUUID() }),
    "index.js": 'module.exports = "found"',
  })
  const host = await privateIndex(`Bearer ${token}`, { "/private/-/private-1.0.0.tgz": archived })
  const integrity = `sha512-${createHash("sha512").update(archived).digest("base64")}`
  const importers = { ".": { dependencies: { private: { specifier: "1.0.0", version: "1.0.0" } } } }
  const packages = {
    "private@1.0.0": { resolution: { integrity, tarball: `http://${host}/private/-/private-1.0.0.tgz` } },
  }
  const settings = { autoInstallPeers: true, excludeLinksFromLockfile: false }
  const project = folder({
    "package.json": json({ main: "index.js", dependencies: { private: "1.0.0" } }),
    "pnpm-lock.yaml": json({
      lockfileVersion: "9.0",
      settings,
      importers,
      packages,
      snapshots: { "private@1.0.0": {} },
    }),
    ".npmrc": `//${host}/:_authToken=\${NPM_TOKEN}`,
    "index.js": 'console.log(require("private"))',
  })
  expect(await nativeOutput(project, "pnpm", ["--secret=env://NPM_TOKEN"], { env: { NPM_TOKEN: token } })).toBe(
    "found\n",
  )
})

test("a script that allowScripts denies runs neither for the image nor for the build", async () => {
  const scripted = (name) =>
    archive("package", { "package.json": json({ name, version: "1.0.0", scripts: { postinstall: "echo >ran" } }) })
  const project = folder({
    "package.json": json({
      main: "index.js",
      scripts: { build: "ls node_modules/*/ran >seen" },
      dependencies: { good: "file:good.tgz", bad: "file:bad.tgz" },
      allowScripts: { bad: false },
    }),
    "index.js": 'console.log(require("child_process").execSync("cat seen; ls node_modules/*/ran").toString().trim())',
    "good.tgz": await scripted("good"),
    "bad.tgz": await scripted("bad"),
  })
  await lock(project)
  expect(await nativeOutput(project, "denied")).toBe("node_modules/good/ran\nnode_modules/good/ran\n")
})

/** Answers as Prisma's download host does, with a tiny program for the processor that the path names. */
async function engineMirror() {
  const server = createServer(({ url }, response) => {
    const program = programFor(url.includes("arm64") ? "arm64" : "amd64")
    const body = url.includes(".gz") ? gzipSync(program) : program
    response.end(url.endsWith(".sha256") ? createHash("sha256").update(body).digest("hex") : body)
  }).listen(0, "127.0.0.1")
  await once(server, "listening")
  onTestFinished(() => void server.close())
  return `http://127.0.0.1:${server.address().port}`
}

async function prismaProject(version, generator, code) {
  const project = folder({
    "package.json": json({
      main: "index.js",
      dependencies: { "@prisma/client": version },
      devDependencies: { prisma: version },
    }),
    "prisma/schema.prisma": `generator client {\n  provider = "prisma-client-js"\n}\ndatasource db {\n  provider = "postgresql"\n${generator}}\nmodel Order {\n  id Int @id\n}`,
    "index.js": code,
    "omniarch.yaml": json({ node: { env: { PRISMA_ENGINES_MIRROR: await engineMirror() } } }),
  })
  await lock(project)
  return project
}

const MODELS = 'console.log(Object.keys(require("@prisma/client").Prisma.ModelName).join())'

test("Prisma's client is generated", async () => {
  const project = await prismaProject("7.10.1", "", MODELS)
  expect(await publishAndRun(project, `${registry.host}/prisma`, [`--base=${base}`])).toEqual(["Order", "Order"])
})

test("a client of Prisma 6 gets the target's engine, and no other", async () => {
  const project = await prismaProject("6.19.0", '  url = env("URL")\n', MODELS)
  const { files, text } = await unpacked(
    (await publish(project, "engines", [`--platforms=${FOREIGN}`])).stdout,
    FOREIGN,
  )
  const name = `libquery_engine-${FOREIGN === "arm64" ? "linux-arm64" : "debian"}-openssl-3.0.x.so.node`
  expect(files("app/node_modules/.prisma/client").filter((path) => path.endsWith(".node"))).toEqual([name])
  expect(text(`app/node_modules/.prisma/client/${name}`)).toBe(programFor(FOREIGN).toString())
})
