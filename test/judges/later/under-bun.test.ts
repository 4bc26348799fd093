// The module, as Dagger runs it, takes over a release that the command made.
import { randomBytes } from "node:crypto"
import { appendFileSync, cpSync } from "node:fs"
import { join } from "node:path"
import { dag } from "@dagger.io/dagger"
import { expect, test } from "vitest"
import { succeeds } from "../../e2e/builders/projects.js"
import { digestAt, registryForFile } from "../../e2e/release/releases.js"
import { folder } from "../../support/folders.js"
import { NATIVE } from "../../support/packages.js"
import { CACHE_DIR, ROOT, run } from "../../support/process.js"
import { pushRuntime } from "../../support/runtimes.js"
import { useModule } from "../../support/under-bun.js"
import { unpacked } from "../../support/unpacked.js"
import { crane, patch, TINY_NODE } from "./patching.js"

const registry = await registryForFile()
const [image, base] = [`${registry.host}/app`, `${registry.host}/base:1`]
const workdir = folder({
  ...TINY_NODE,
  // Under Bun, a layer this large is downloaded in pieces.
  large: randomBytes(20_000_000),
  "omniarch.yaml": `name: app\nimage: ${image}\nbase: ${base}\nplatforms: [${NATIVE}]`,
})
const { call } = await useModule(workdir)
const env = { DAGGER_SESSION_PORT: "", OMNIARCH_CACHE_DIR: CACHE_DIR }
const node = await pushRuntime(registry, "node")

async function onModule(name, args, revision = "b".repeat(40)) {
  const omniarch = await call("Omniarch", {}, "", { ws: await dag.currentWorkspace().id(), revision })
  return call("Omniarch", omniarch, name, args)
}

test("the command's image is kept by the module, and not by a command whose code differs", async () => {
  await crane("copy", node, base)
  await succeeds(workdir, ["publish", "--skip-unchanged", `--revision=${"a".repeat(40)}`], { env })
  const first = await digestAt(image)
  expect(await onModule("publish", { skipUnchanged: true, tag: ["kept"] })).toContain(first)

  const upgraded = folder()
  for (const name of ["bin", "dist", "dagger", "package.json"])
    cpSync(join(ROOT, name), join(upgraded, name), { recursive: true })
  const said = async () => {
    const args = [join(upgraded, "bin/omniarch.js"), "publish", "--skip-unchanged", "--dry-run"]
    return (await run(process.execPath, args, { cwd: workdir, env })).stderr
  }
  expect(await said()).toContain("app is kept")
  appendFileSync(join(upgraded, "dagger/lib/image/finish.ts"), "// A newer release.\n")
  expect(await said()).toContain("differs from :latest in: Omniarch.")
})

test("the module rebases that image, and says what differs", async () => {
  const old = `${image}@${await digestAt(image)}`
  await patch(node, base, { patched: "yes" })
  await onModule("rebase", {})
  const [before, after] = [await unpacked(old, NATIVE), await unpacked(image, NATIVE)]
  expect(after.text("patched")).toBe("yes")
  expect(after.layers.at(-1)).toBe(before.layers.at(-1))

  const [{ platforms }] = JSON.parse(await onModule("diff", { from: old, to: image, format: "json" }))
  expect(platforms).toMatchObject([{ files: [{ path: "/patched", change: "added" }] }])
})
