// Makes a project with its framework's own generator, and has Podman run what we publish of it.
import { mkdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { expect } from "vitest"
import { folder, writeFiles } from "../../support/folders.js"
import { privatePodman } from "../../support/judges.js"
import { FOREIGN, NATIVE, unpackNpmPackage } from "../../support/packages.js"
import { output } from "../../support/process.js"

export const BOTH = [NATIVE, FOREIGN]
const SILENT = {
  NEXT_TELEMETRY_DISABLED: "1",
  NUXT_TELEMETRY_DISABLED: "1",
  ASTRO_TELEMETRY_DISABLED: "1",
  DO_NOT_TRACK: "1",
}
export const NO_TELEMETRY = Object.entries(SILENT).map(([name, value]) => `--build-arg=${name}=${value}`)

let node
/** Today's generators need a newer Node than the tests' own. */
export async function npm(cwd, ...args) {
  node ??= unpackNpmPackage(`node-linux-${NATIVE === "amd64" ? "x64" : NATIVE}@22.24.0`)
  const env = {
    ...SILENT,
    CI: "1",
    PATH: `${join(await node, "bin")}:${process.env.PATH}`,
    npm_config_prefer_offline: "true",
  }
  return output("npm", args, { cwd, env })
}

export const lock = (project, ...more) =>
  npm(project, "install", "--package-lock-only", "--ignore-scripts", "--no-audit", ...more)

/** The generator has to write the folder `app`. */
export async function generated(...command) {
  const above = folder()
  await npm(above, "exec", "--yes", "--", ...command)
  return join(above, "app")
}

export function edit(project, path, change) {
  mkdirSync(project, { recursive: true })
  writeFiles(project, { [path]: change(readFileSync(join(project, path), "utf8")) })
}

/** Runs the image with no network. `use` gets `get(path)`, which fails unless the answer is a success, and `sh(line)`. */
export async function serving(reference, arch, port, use, ...flags) {
  const podman = privatePodman()
  const image = reference.trim().replace(/:[^:/@]+@/, "@")
  const started = await podman(
    "run",
    "-d",
    "--name=app",
    "--network=none",
    "--tls-verify=false",
    `--platform=linux/${arch}`,
    ...flags,
    image,
  )
  expect(started.code, started.stderr).toBe(0)
  const sh = (line) => podman("exec", "app", "/bin/sh", "-c", line)
  const logs = async () => Object.values(await podman("logs", "app")).join("\n")
  const ask = (path) => podman("exec", "app", "/bin/busybox", "wget", "-qO-", `http://127.0.0.1:${port}${path}`)
  const get = async (path) => {
    const { code, stdout, stderr } = await ask(path)
    if (code !== 0) throw new Error(`GET ${path}: ${stderr}\n${await logs()}`)
    return stdout
  }
  try {
    await expect.poll(async () => (await ask("/")).stderr, { timeout: 180_000, interval: 500 }).not.toMatch(/refused/)
    await use({ get, sh, logs, podman })
  } finally {
    await podman("rm", "--force", "--time=0", "app")
  }
}

/** Fetches the front page, and the first script or style sheet that it names, on both platforms. */
export async function expectPageAndAsset(reference, port, text, more = async (_) => {}) {
  for (const arch of BOTH) {
    await serving(reference, arch, port, async (running) => {
      const page = await running.get("/")
      expect(page).toContain(text)
      const [, asset] = /["']\.?(\/[^"']+\.(?:js|css))["']/.exec(page)
      expect(await running.get(asset)).not.toMatch(/^(<!doctype|$)/i)
      await more(running)
    })
  }
}
