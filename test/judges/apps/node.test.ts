import { readFileSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, expect, test } from "vitest"
import { succeeds, useRegistry } from "../../e2e/builders/projects.js"
import { folder } from "../../support/folders.js"
import { pushNginx } from "../../support/nginx.js"
import { NATIVE } from "../../support/packages.js"
import { pushRuntime } from "../../support/runtimes.js"
import { BOTH, expectPageAndAsset, generated, lock, NO_TELEMETRY, serving } from "./support.js"

const registry = useRegistry()
let node, nginx
beforeAll(async () => {
  ;[node, nginx] = await Promise.all([pushRuntime(registry, "node"), pushNginx(registry)])
})

async function publish(project, name, base = node) {
  await lock(project)
  const flags = [`--image=${registry.host}/${name}`, `--base=${base}`, `--toolchain=${node}`, ...NO_TELEMETRY]
  const { stdout, stderr } = await succeeds(project, ["publish", ...flags])
  expect(stderr).not.toContain("Nothing ran")
  return stdout
}

// The generators of Nuxt and Astro fetch their templates from GitHub. These are the files of their minimal ones.
const minimal = (scripts, dependencies, files) =>
  folder({ "package.json": JSON.stringify({ name: "app", type: "module", scripts, dependencies }), ...files })

test("Nuxt", async () => {
  const project = minimal(
    { build: "nuxt build", postinstall: "nuxt prepare" },
    { nuxt: "4.7.1", vue: "^3.5.0", "vue-router": "*" },
    {
      "nuxt.config.ts": 'export default defineNuxtConfig({ compatibilityDate: "2025-07-15" })',
      "app/app.vue": "<template><p>made by Nuxt</p></template>",
    },
  )
  await expectPageAndAsset(await publish(project, "nuxt"), 3000, "made by Nuxt", async ({ sh }) => {
    expect((await sh("ls /app/node_modules")).code).not.toBe(0)
  })
})

test("SvelteKit", async () => {
  const options = ["--template=minimal", "--types=ts", "--add", "sveltekit-adapter=adapter:node", "--no-install"]
  const project = await generated("sv@0.17.1", "create", "app", ...options)
  await expectPageAndAsset(await publish(project, "svelte"), 3000, "Welcome to SvelteKit")
})

test("NestJS", async () => {
  const project = await generated(
    "@nestjs/cli@12.0.15",
    "new",
    "app",
    "--skip-install",
    "--skip-git",
    "--package-manager=npm",
  )
  const reference = await publish(project, "nest")
  for (const arch of BOTH)
    await serving(reference, arch, 3000, async ({ get }) => expect(await get("/")).toBe("Hello World!"))
})

test("a Vite site is served by nginx, not as root, with its page for any route and a 404 for a missing file", async () => {
  const project = await generated("create-vite@9.4.1", "app", "--template=vanilla-ts", "--no-interactive")
  await lock(project)
  expect((await succeeds(project, ["plan"])).stdout).toContain("nginx-unprivileged")
  await expectPageAndAsset(await publish(project, "vite", nginx), 8080, '<div id="app">', async ({ get, sh }) => {
    expect(await get("/orders/7")).toContain('<div id="app">')
    await expect(get("/assets/gone.js")).rejects.toThrow("404")
    expect((await sh("busybox id -u")).stdout).toBe("101\n")
  })
})

test("an Astro site has its own pages, and its 404 page is an error", async () => {
  const page = (text) => `<link rel="stylesheet" href="/site.css"><p>${text}</p>`
  const pages = {
    "src/pages/index.astro": page("front"),
    "src/pages/about.astro": page("about"),
    "src/pages/404.astro": page("lost"),
  }
  const project = minimal({ build: "astro build" }, { astro: "^5.15.0" }, { ...pages, "public/site.css": "p {}" })
  await expectPageAndAsset(await publish(project, "astro", nginx), 8080, "front", async ({ get }) => {
    expect(await get("/about")).toContain("about")
    await expect(get("/nowhere")).rejects.toThrow("404")
  })
})

test("a folder of files needs only a `static` section, and init tests it with a request", async () => {
  const project = folder({
    "www/index.html": "plain",
    "www/.env": "A=1",
    "omniarch.yaml": `static: { folder: www }\nbase: ${nginx}`,
  })
  await succeeds(project, ["init", "--ci=none"])
  expect(readFileSync(join(project, "tests.yaml"), "utf8")).toMatch(/^ +- http: .*:8080\//m)
  const { stdout } = await succeeds(project, ["publish", `--image=${registry.host}/plain`, `--platforms=${NATIVE}`])
  await serving(stdout, NATIVE, 8080, async ({ get, sh }) => {
    expect(await get("/")).toBe("plain")
    expect((await sh("ls -A /app/www")).stdout).toBe("index.html\n")
  })
})
