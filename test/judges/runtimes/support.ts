// What the Node and Python builders' tests share.
import { once } from "node:events"
import { chmodSync, readFileSync } from "node:fs"
import { createServer } from "node:http"
import { join } from "node:path"
import { expect, onTestFinished } from "vitest"
import { folder, writeFiles } from "../../support/folders.js"
import { manifestOf, privatePodman } from "../../support/judges.js"
import { FOREIGN, MACHINE, unpackDebs } from "../../support/packages.js"
import { output, ROOT } from "../../support/process.js"
import { place, pushImage } from "../../support/toolchains.js"

/** A static program of a few kilobytes for an architecture, which prints a line and exits 1. */
export const programFor = (arch) => readFileSync(join(ROOT, "dagger/assets/placeholders", arch))

/** A foreign base in which nothing can run: it has no shell, and its interpreters only fail. So a build on it emulates nothing. */
export function pushInertBase(registry, libc) {
  async function fill(root) {
    await unpackDebs(root, [`${libc === "musl" ? "musl" : "libc6"}:${FOREIGN}`], { dependencies: false })
    for (const name of ["node", "python3", "python3.11"]) {
      place(join(ROOT, "dagger/assets/placeholders", FOREIGN), join(root, "usr/bin", name))
      chmodSync(join(root, "usr/bin", name), 0o755)
    }
  }
  return pushImage(registry, `inert-${libc}`, { recipe: { architectures: [FOREIGN], fill } })
}

/** A .tar.gz whose files lie in the folder `top`. */
export async function archive(top, files) {
  const root = folder()
  writeFiles(join(root, top), files)
  await output("tar", ["-czf", "archive", top], { cwd: root })
  return readFileSync(join(root, "archive"))
}

/** Serves `files` on loopback for one test, to those who send this Authorization header. */
export async function privateIndex(authorization, files) {
  const server = createServer((request, response) => {
    const body = files[request.url.split("?")[0]]
    const status = request.headers.authorization !== authorization ? 401 : body ? 200 : 404
    response.writeHead(status, { "content-type": "text/html" }).end(status === 200 ? body : undefined)
  }).listen(0, "127.0.0.1")
  await once(server, "listening")
  onTestFinished(() => void server.close())
  return `127.0.0.1:${server.address().port}`
}

/** readelf's name for the machine of each ELF file below a folder, once each. */
export async function machinesIn(root) {
  const script = `find "$0" -type f -size +0 ! -name '*.js' ! -name '*.py*' -exec readelf -h {} + 2>/dev/null; true`
  const headers = await output("sh", ["-c", script, root])
  return [...new Set([...headers.matchAll(/Machine:\s+(.*)/g)].map(([, name]) => name))]
}

export const READELF = { amd64: "Advanced Micro Devices X86-64", arm64: "AArch64" }
export const FOREIGN_MACHINE = MACHINE[FOREIGN]

/** Starts a server that has no handler for SIGTERM, and expects `podman stop` to end it by that signal and not by SIGKILL. */
export async function expectStopsOnSignal(reference) {
  const podman = privatePodman()
  const image = reference.trim().replace(/:[^:/@]+@/, "@")
  const started = await podman("run", "--detach", "--name=app", "--network=none", "--tls-verify=false", image)
  expect(started.code, started.stderr).toBe(0)
  try {
    await expect
      .poll(async () => (await podman("exec", "app", "cat", "/proc/net/tcp", "/proc/net/tcp6")).stdout, {
        timeout: 60_000,
      })
      .toMatch(/:1F90 /)
    await podman("stop", "--time=30", "app")
    expect((await podman("inspect", "--format={{.State.ExitCode}}", "app")).stdout.trim()).toBe("143")
  } finally {
    await podman("rm", "--force", "--time=0", "app")
  }
}

/** The sizes of the layers that one image has and the other has not. */
export async function newLayerSizes(before, after, arch) {
  const layersOf = async (reference) => {
    const manifest = await manifestOf(reference)
    const part = manifest.manifests?.find(({ platform }) => platform.architecture === arch)
    return part ? layersOf(reference.replace(/@.*/s, `@${part.digest}`)) : manifest.layers
  }
  const known = new Set((await layersOf(before)).map(({ digest }) => digest))
  return (await layersOf(after)).filter(({ digest }) => !known.has(digest)).map(({ size }) => size)
}

/** The files under `path` that were written after `mark`, and hold `text`. The whole cache would take minutes. */
export async function newFilesHolding(path, mark, text) {
  const script = 'find "$0" -type f -cnewer "$1" -exec grep -lF -- "$2" {} + 2>/dev/null; true'
  return (await output("sh", ["-c", script, path, mark, text])).split("\n").filter(Boolean)
}

export async function wheel(name, files) {
  const information = `${name}-1.0.dist-info`
  const all = {
    ...files,
    [`${information}/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: 1.0\n`,
    [`${information}/WHEEL`]: "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
  }
  const record = [...Object.keys(all), `${information}/RECORD`].map((path) => `${path},,\n`).join("")
  const [cwd, zip] = [folder({ ...all, [`${information}/RECORD`]: record }), join(folder(), "wheel.zip")]
  await output("sh", ["-c", 'python3 -m zipfile -c "$0" *', zip], { cwd })
  return readFileSync(zip)
}
