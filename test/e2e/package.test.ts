// The package as users get it: installed outside the checkout, from a tarball and from a git URL.
import { cpSync, readdirSync } from "node:fs"
import { basename, join } from "node:path"
import { afterAll, beforeAll, describe, expect, test } from "vitest"
import { folder, TINY_GO, writeFiles } from "../support/folders.js"
import { configOf, platformsOf, runImage, tagsOf } from "../support/judges.js"
import { CACHE_DIR, output, ROOT, run } from "../support/process.js"
import { startRegistry } from "../support/registry.js"

const tool = (name) => join(ROOT, "node_modules/.bin", name)
const env = { OMNIARCH_CACHE_DIR: CACHE_DIR }

const registry = await startRegistry()
afterAll(() => registry.stop())

async function tarball() {
  const destination = folder()
  await output("npm", ["pack", "--silent", `--pack-destination=${destination}`], { cwd: ROOT })
  return join(destination, readdirSync(destination)[0])
}

/** The working tree and not its last commit, which may lack the change being tested. */
async function gitUrl() {
  const repository = folder()
  cpSync(ROOT, repository, { recursive: true, filter: (path) => !/^(\.git|node_modules|dist)$/.test(basename(path)) })
  for (const line of ["init -q", "add .", "-c user.name=A -c user.email=a@example.com commit -qm all"]) {
    await output("git", line.split(" "), { cwd: repository })
  }
  return `git+file://${repository}`
}

describe.each([
  ["tarball", tarball],
  ["git", gitUrl],
])("installed from %s", (kind, make) => {
  const home = folder({ "package.json": '{ "type": "module" }' })
  const cwd = folder(TINY_GO)
  const node = (script, ...args) => run(process.execPath, [join(home, script), ...args], { cwd, env })
  beforeAll(async () => {
    await output("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", await make()], { cwd: home })
  })

  test("the command publishes", async () => {
    const image = `--image=${registry.host}/${kind}/command`
    const reference = await output(join(home, "node_modules/.bin/omniarch"), ["publish", image], { cwd, env })
    expect((await runImage(reference, "linux/arm64")).stderr).toBe("app dev on arm64\n")
    expect(readdirSync(join(home, "node_modules/omniarch"))).toEqual(expect.arrayContaining(["dagger", "dagger.json"]))
  })

  test("the library's example publishes", async () => {
    cpSync(join(ROOT, "examples/library/publish.ts"), join(home, "publish.ts"))
    const name = `${registry.host}/${kind}/library`
    const reference = await output(tool("tsx"), [join(home, "publish.ts"), name], { cwd, env })
    expect((await configOf(reference, "linux/arm64")).config.Env).toContain("GREETING=hello")
    expect(await tagsOf(name)).toEqual(expect.arrayContaining(["v1.0.0", "v1.0.0-arm64", "latest"]))
  })

  if (kind !== "tarball") return

  test("a plain script needs no connection, shares the user's SDK, and ends by itself", async () => {
    writeFiles(home, {
      "plain.js": `import { dag } from "@dagger.io/dagger"
        import { Omniarch } from "omniarch"
        const source = dag.host().directory(".")
        const error = await new Omniarch({ source, platforms: ["vax"] }).build().then(undefined, (error) => error)
        console.error(error.name)
        console.log(await new Omniarch({ source }).publish({ image: [process.argv[2]] }))`,
    })
    const { code, stdout, stderr } = await node("plain.js", `${registry.host}/plain`)
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringMatching(/^InputError\n/) })
    expect(await platformsOf(stdout)).toEqual(["linux/amd64", "linux/arm64"])
  })

  test("a script waits for the SDK's TypeScript compiler only if it imports the SDK itself", async () => {
    writeFiles(home, {
      "light.js": `import { createRequire } from "node:module"
        import { Omniarch } from "omniarch"
        const hasCompiler = () => Object.keys(createRequire(import.meta.url).cache).some((path) => path.endsWith("/typescript.js"))
        await new Omniarch().plan()
        const before = hasCompiler()
        const { dag } = await import("@dagger.io/dagger")
        console.log(before, hasCompiler(), await dag.file("a", "connected").contents())`,
    })
    const { stdout, stderr } = await node("light.js")
    expect(stdout, stderr).toBe("false true connected\n")
  })

  test("a script joins the session that it is run in", async () => {
    writeFiles(home, {
      "joined.js": `import { connection, Omniarch } from "omniarch"
        console.log(await connection(() => new Omniarch().plan(), { cacheDir: "/dev/null/none" }))`,
    })
    // Without our own variable, the session looks like that of `dagger run`, whose engine may be on another machine.
    const program = ["env", "-u", "OMNIARCH_SESSION_PORT", process.execPath, join(home, "joined.js")]
    const { stdout, stderr } = await node("node_modules/.bin/omniarch", "run", "--", ...program)
    expect(stdout, stderr).toMatch(/toolchain +docker.io\/library\/golang/)
  })

  test("the types accept the example and refuse a wrong argument", async () => {
    const wrong = [
      'import { Omniarch } from "omniarch"',
      'new Omniarch({ platforms: "amd64" })',
      'new Omniarch().plan({ format: "xml" })',
      "new Omniarch({ settings: { container: { port: 1 } } })",
      'new Omniarch().plan({ format: process.argv[2] ?? "json" })',
    ]
    writeFiles(home, { "wrong.ts": wrong.join("\n") })
    const examples = ["java", "front-end", "monorepo"].map((name) => {
      cpSync(join(ROOT, "examples", name, "release.mts"), join(home, `${name}.mts`))
      return `${name}.mts`
    })
    cpSync(join(ROOT, "examples/library/publish.ts"), join(home, "publish.ts"))
    const flags = [
      "--noEmit",
      "--strict",
      "--skipLibCheck",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      "--lib",
      "es2022",
    ]
    const types = ["--types", "node", "--typeRoots", join(ROOT, "node_modules/@types")]
    const { stdout } = await run(tool("tsc"), [...flags, ...types, "publish.ts", ...examples, "wrong.ts"], {
      cwd: home,
    })
    expect(stdout.match(/^\S+\(\d+/gm), stdout).toEqual(["wrong.ts(2", "wrong.ts(3", "wrong.ts(4"])
  })
})
