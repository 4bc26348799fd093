import { existsSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, expect, test } from "vitest"
import { succeeds, useRegistry } from "../../e2e/builders/projects.js"
import { writeFiles } from "../../support/folders.js"
import { FOREIGN, NATIVE } from "../../support/packages.js"
import { pushRuntime } from "../../support/runtimes.js"
import { unpacked } from "../../support/unpacked.js"
import { machinesIn, READELF } from "../runtimes/support.js"
import { edit, expectPageAndAsset, generated, lock, NO_TELEMETRY, serving } from "./support.js"

const registry = useRegistry()
let project, publish
beforeAll(async () => {
  const base = await pushRuntime(registry, "node")
  project = await generated(
    "create-next-app@16.4.3",
    "app",
    "--yes",
    "--skip-install",
    "--disable-git",
    "--no-linter",
    "--no-tailwind",
  )
  // The starter's fonts come from Google.
  edit(project, "app/layout.tsx", (text) =>
    text.replace(
      /import .*next\/font\/google.*/,
      "const Geist = (_: object) => ({ variable: '' }), Geist_Mono = Geist",
    ),
  )
  edit(project, "next.config.ts", (text) => text.replace(/^\s*(cacheComponents|partialPrefetching):.*/gm, ""))
  writeFiles(project, {
    "app/now/page.tsx": "export const revalidate = 1\nexport default () => <p>{'made ' + Date.now()}</p>",
  })
  await lock(project)
  publish = (name, ...flags) =>
    succeeds(project, ["publish", `--image=${registry.host}/${name}`, `--base=${base}`, ...NO_TELEMETRY, ...flags])
})

async function expectRevalidation({ get, sh, logs }) {
  const made = async () => /made (\d+)/.exec(await get("/now"))[1]
  const first = await made()
  await expect.poll(made, { timeout: 60_000, interval: 1000 }).not.toBe(first)
  expect(await get("/next.svg")).toContain("<svg")
  expect(await logs()).not.toMatch(/EACCES|swc/i)
  expect((await sh("find /app -name page.js -path '*server/app*' | xargs rm -f")).code).not.toBe(0)
}

test("`next start` serves and renews pages, without the compiler", async () => {
  const { stdout } = await publish("next")
  await expectPageAndAsset(stdout, 3000, "Create Next App")
  await serving(stdout, NATIVE, 3000, expectRevalidation)
  const { files, config } = await unpacked(stdout, FOREIGN)
  expect(config.Entrypoint).toEqual(["/omniarch-init", "next", "start"])
  expect(files("app/node_modules/@next").filter((path) => path.startsWith("swc"))).toEqual([])
})

test("the standalone server has its static files, and each target's sharp", async () => {
  edit(project, "next.config.ts", (text) => text.replace("= {", '= { output: "standalone",'))
  const { stdout } = await publish(
    "standalone",
    `--config=${join(writeFiles(project, { "own.yaml": "node: { command: [node, .next/standalone/server.js] }" }), "own.yaml")}`,
  )
  await expectPageAndAsset(stdout, 3000, "Create Next App", async ({ sh }) => {
    expect(await sh(`cd .next/standalone; node -p 'require("sharp").versions.vips'`)).toMatchObject({ code: 0 })
  })
  await serving(stdout, NATIVE, 3000, expectRevalidation)
  const { root } = await unpacked(stdout, FOREIGN)
  expect(existsSync(join(root, "app/node_modules"))).toBe(false)
  expect(await machinesIn(join(root, "app"))).toEqual([READELF[FOREIGN]])
})
