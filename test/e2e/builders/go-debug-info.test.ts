import { join } from "node:path"
import { dag } from "@dagger.io/dagger"
import { expect, test } from "vitest"
import { offerHostGo } from "../../../src/library/host-go/offer.js"
import { createModule } from "../../../src/library/module.js"
import { useEngine } from "../../support/engine.js"
import { folder, TINY_GO } from "../../support/folders.js"
import { output } from "../../support/process.js"

useEngine()

async function binaryOf(go, toolchain) {
  const settings = JSON.stringify({ platforms: ["amd64"], go })
  const source = dag.host().directory(folder({ ...TINY_GO, "omniarch.yaml": settings }))
  const images = await (await createModule({ source, toolchain }, { embedded: true })).build()
  return join(await (await images.binaries()).export(folder()), "linux_amd64/app")
}

/** As long as our own flag, so that recording it in the binary moves nothing else. */
const WITH_DWARF = "-gcflags=all=--dwarf=true"

/** Each function's size and name. Addresses are left out, because the linker may order a few otherwise. */
async function functionsOf(binary) {
  const listing = await output("go", ["tool", "nm", "-size", binary])
  return listing.match(/\d+ T .*/g).sort()
}

test("the program has the functions that it has when compiled with debug information", async () => {
  const ldflags = ["-w"]
  const [ours, reference] = await Promise.all([binaryOf({ ldflags }), binaryOf({ ldflags, flags: [WITH_DWARF] })])
  expect(await output("go", ["version", "-m", ours])).toContain("-gcflags=all=-dwarf=false")
  const expected = await functionsOf(reference)
  expect(expected).toContainEqual(expect.stringMatching(/^\d+ T main.main$/))
  expect(await functionsOf(ours)).toEqual(expected)
})

test("compiler flags in the toolchain's own GOFLAGS stand", async () => {
  const toolchain = (await offerHostGo()).withEnvVariable("GOFLAGS", WITH_DWARF)
  expect(await output("go", ["version", "-m", await binaryOf({}, toolchain)])).toContain(WITH_DWARF)
})
