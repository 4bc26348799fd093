import { build } from "esbuild"
import { expect, test } from "vitest"
import { ROOT } from "../../support/process.js"

/** Every file and package that importing `entry` loads at once. */
async function loadedBy(entry) {
  const options = { bundle: true, write: false, metafile: true, packages: "external", platform: "node", format: "esm" }
  const { metafile } = await build({ ...options, entryPoints: [entry], absWorkingDir: ROOT })
  const loaded = new Set([entry])
  for (const file of loaded) {
    for (const { path, kind } of metafile.inputs[file]?.imports ?? []) if (kind === "import-statement") loaded.add(path)
  }
  return [...loaded]
}

test.each(["publish", "promote", "merge"])("a plain %s loads nothing that attests or signs", async (name) => {
  const loaded = await loadedBy(`dagger/lib/pipeline/${name}.ts`)
  expect(loaded).toContain("dagger/lib/registry/repository.ts")
  expect(loaded.filter((path) => /\/attest|sigstore|tweetnacl/.test(path))).toEqual([])
})

test.each(["attest/signing/open", "pipeline/verify"])(
  "%s loads Sigstore's libraries only when there is no key",
  async (name) => {
    const loaded = await loadedBy(`dagger/lib/${name}.ts`)
    expect(loaded).toContain("dagger/lib/attest/keys.ts")
    expect(loaded.filter((path) => path.includes("sigstore"))).toEqual([])
  },
)
