import { cpSync, readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { folder } from "../../support/folders.js"
import { CACHE_DIR, output, ROOT, run } from "../../support/process.js"
import { copyOfOmniarch } from "../../support/runners/machine.js"

test.each([
  ...["8.17.0", "18.20.4", "20.9.0", "20.14.0", "21.7.3", "22.1.0"].map((version) => [version, 1]),
  ...["20.15.0", "20.20.2", "22.2.0", "22.11.0", "24.0.0"].map((version) => [version, 0]),
])("with Node.js %s, preparing exits with %i", async (version, expected) => {
  const bin = folder({ node: `#!/bin/sh\necho v${version}\n` })
  await output("chmod", ["+x", join(bin, "node")])
  const env = { PATH: `${bin}:${process.env.PATH}` }
  expect((await run("sh", [join(ROOT, "ci/prepare.sh"), "build"], { env })).code).toBe(expected)
})

test("the code that one runner precompiles serves the next, and a changed bundle is compiled anew", async () => {
  const [first, next] = [copyOfOmniarch(), folder()]
  const env = { OMNIARCH_CACHE_DIR: CACHE_DIR }
  await output("sh", [join(first, "ci/prepare.sh"), "precompile"], { env })
  const caches = readdirSync(join(first, "dist")).filter((name) => name.endsWith(".cache"))
  expect(caches).toEqual(["command.bundle.cjs.cache", "engine.bundle.cjs.cache"])

  cpSync(first, next, { recursive: true })
  const bundle = join(next, "dist/command.bundle.cjs")
  const coveredAfterHelp = async () => {
    await output(process.execPath, [join(next, "bin/omniarch.js"), "--help"])
    return readFileSync(`${bundle}.cache`, "latin1").split("\n")[0]
  }
  expect(await coveredAfterHelp()).toContain(" plan")
  await output("sed", ["-i", "$s/.$/x/", bundle])
  expect(await coveredAfterHelp()).not.toContain(" plan")
})
