import { expect, test } from "vitest"
import { parseTarget } from "../../../dagger/lib/model/platforms.js"
import { TINY_GO } from "../../support/folders.js"
import { plan } from "./planning.js"

test.each([
  [{}, true],
  [{ private: "corp.example" }, false],
  [{ private: "corp.example", env: { GONOPROXY: "none" } }, true],
])("with %j, an offered Go that may lack git is accepted: %s", async (settings, accepted) => {
  expect((await plan("go", TINY_GO, settings)).toolchain.acceptsGo("1.26.0")).toBe(accepted)
})

test("cgo for macOS is refused before any build", async () => {
  const recipe = await plan("go", TINY_GO, { cgo: true })
  expect(() => recipe.checkTarget(parseTarget("darwin/arm64"))).toThrow("Apple's SDK")
})

test.each([
  [{}, true],
  [{ ldflags: ["-w", "-X main.version=1"] }, true],
  [{ env: { GOFLAGS: "-mod=mod" }, flags: ["-pgo=off"] }, true],
  [{ ldflags: ["-X main.version=1"] }, false],
  [{ ldflags: ["-X 'main.version=1 -w 2'"] }, false],
  [{ ldflags: ["-s -w", "-w=0"] }, false],
  [{ flags: ["-ldflags=-X main.version=1"] }, false],
  [{ flags: ["-gcflags", "all=-N -l"] }, false],
  [{ env: { GOFLAGS: "-gcflags=all=-spectre=all" } }, false],
])("with %j, the compiler is spared debug information: %s", async (settings, spared) => {
  const command = (await plan("go", TINY_GO, settings)).command(parseTarget("amd64"))
  expect(command.includes("-gcflags=all=-dwarf=false")).toBe(spared)
})
