import { copyFileSync } from "node:fs"
import { join } from "node:path"
import { dag } from "@dagger.io/dagger"
import { expect, test } from "vitest"
import { wrappingFor } from "../../../dagger/lib/builders/go/wrapper.js"
import { offerHostGo } from "../../../src/library/host-go/offer.js"
import { createModule } from "../../../src/library/module.js"
import { useEngine } from "../../support/engine.js"
import { folder, TINY_GO } from "../../support/folders.js"
import { output, ROOT } from "../../support/process.js"

useEngine()

const WRAPPER = join(ROOT, "dagger/assets/go-wrappers", process.arch === "x64" ? "amd64" : process.arch)

/** The GOGC of go, the linker and the compiler. A copy of `env` stands in for each tool. */
async function gogcOfTools(settings, toolchain) {
  const { variables } = await wrappingFor({ stamp: {}, settings }, toolchain)
  const env = { GOGC: await toolchain.envVariable("GOGC"), ...settings.env, ...variables }
  const seenBy = async (name) => {
    const tool = join(folder(), name)
    copyFileSync("/usr/bin/env", tool)
    return /^GOGC=(.*)$/m.exec(await output(WRAPPER, [tool], { env }))[1]
  }
  return [env.GOGC, await seenBy("link"), await seenBy("compile")]
}

test("go and the linker collect garbage less often, and the compiler as it likes", async () => {
  expect(await gogcOfTools({}, dag.container())).toEqual(["400", "off", ""])
})

test("a GOGC of the project's or the toolchain's holds for every tool", async () => {
  expect(await gogcOfTools({ env: { GOGC: "50" } }, dag.container())).toEqual(["50", "50", "50"])
  expect(await gogcOfTools({}, dag.container().withEnvVariable("GOGC", "70"))).toEqual(["70", "70", "70"])
})

async function binaryOf(go, toolchain) {
  const source = dag.host().directory(folder({ ...TINY_GO, "omniarch.yaml": JSON.stringify({ go }) }))
  const given = { source, toolchain, platforms: ["amd64"] }
  const images = await (await createModule(given, { embedded: true })).build()
  return (await images.binaries()).file("linux_amd64/app").digest({ excludeMetadata: true })
}

test("the wrapper does not change the program", async () => {
  expect(await binaryOf({})).toBe(await binaryOf({ flags: ["-buildvcs=false"] }))
})

test("a -toolexec in the toolchain's own GOFLAGS stands", async () => {
  const toolchain = (await offerHostGo()).withEnvVariable("GOFLAGS", "-toolexec=/instrumenter")
  await expect(binaryOf({}, toolchain)).rejects.toThrow("/instrumenter")
})
