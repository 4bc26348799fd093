// The Node, Python and Rust builders in Dagger's own layout and runtime.
import { expect, test } from "vitest"
import { callFunction } from "../../../scripts/dagger-runtime/call.js"
import { mountModule } from "../../../scripts/dagger-runtime/mount.js"
import { startEngine } from "../../../src/engine/index.js"
import { example, useRegistry } from "../../e2e/builders/projects.js"
import { folder } from "../../support/folders.js"
import { NATIVE } from "../../support/packages.js"
import { CACHE_DIR } from "../../support/process.js"
import { pushRuntime } from "../../support/runtimes.js"
import { pushImage } from "../../support/toolchains.js"
import { unpacked } from "../../support/unpacked.js"

const registry = useRegistry()
const module = mountModule(folder())
const TOKEN = "made-up-0123456789"
const GNU = { amd64: "x86_64-unknown-linux-gnu", arm64: "aarch64-unknown-linux-gnu" }

const SETTINGS = {
  node: async () => ({ base: await pushRuntime(registry, "node") }),
  python: async () => ({ base: await pushRuntime(registry, "python") }),
  rust: async () => ({ toolchain: await pushImage(registry, "rust"), rust: { targets: GNU } }),
}

test.each(Object.keys(SETTINGS))(
  "the %s example is tested and published, without the password's file",
  async (name) => {
    const settings = { platforms: [NATIVE], ...(await SETTINGS[name]()) }
    const workdir = example(name, { "omniarch.yaml": JSON.stringify(settings), "login.txt": TOKEN })
    const engine = await startEngine({ cacheDir: CACHE_DIR, workdir, moduleSource: module })
    try {
      const idOf = async (field) => {
        const headers = { authorization: `Basic ${btoa(`${engine.token}:`)}`, "content-type": "application/json" }
        const body = JSON.stringify({ query: `{ found: ${field} { id } }` })
        return (await (await fetch(`http://127.0.0.1:${engine.port}/query`, { method: "POST", headers, body })).json())
          .data.found.id
      }
      const call = (state, name, args) =>
        callFunction({ module, engine, workdir }, { type: "Omniarch", state, name, args })
      const omniarch = await call({}, "", { ws: await idOf("currentWorkspace") })
      const password = await idOf('secret(uri: "file://login.txt")')
      const reference = await call(omniarch, "publish", {
        image: [`${registry.host}/${name}`],
        username: "user",
        password,
      })
      const files = (await unpacked(reference, NATIVE)).files()
      expect(files).toEqual(
        expect.arrayContaining([expect.stringMatching(name === "rust" ? /^usr\/local\/bin\// : /^app\//)]),
      )
      expect(files).not.toContain("app/login.txt")
    } finally {
      await engine.stop()
    }
  },
)
