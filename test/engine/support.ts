// Engines in processes of their own, which a test can kill, or run as another user.
import { execFileSync, spawn } from "node:child_process"
import { once } from "node:events"
import { chmodSync, chownSync, copyFileSync, lstatSync, readdirSync, readFileSync, statSync } from "node:fs"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { connect } from "@dagger.io/dagger"
import { buildSync } from "esbuild"
import { onTestFinished, vi } from "vitest"
import { buildkitFolder } from "../../scripts/outside-tools.js"
import { folder } from "../support/folders.js"
import { ROOT } from "../support/process.js"
import { TEST_USER } from "../support/set-up.js"

const CALLER = `
  const { startEngine, pruneCache } = require("./src/engine/index.ts")
  const { checkHost } = require("./src/cli/doctor/host.ts")
  const print = (value) => console.log(JSON.stringify(value))
  const { task, umask, ...options } = JSON.parse(process.argv[2])
  if (umask) process.umask(umask)
  if (task) ({ pruneCache, checkHost })[task](options).then(print)
  else startEngine({ verbose: true, ...options, onLog: print }).then((engine) => {
    print(engine)
    process.stdin.resume().on("end", engine.stop)
  })`

let installed

/** Outside the checkout, which another user may not be allowed to enter. */
function install() {
  const imports = { "#engine": "./engine.cjs", "#package": "./package.json" }
  const root = folder({ "package.json": JSON.stringify({ imports }) })
  for (const name of ["engine.cjs", "engine.bundle.cjs"]) copyFileSync(join(ROOT, "dist", name), join(root, name))
  const options = { bundle: true, platform: "node", define: { "import.meta.url": "__filename" } }
  buildSync({ ...options, stdin: { contents: CALLER, resolveDir: ROOT }, outfile: join(root, "caller.cjs") })
  // No file may be run where it lies, as after some package managers.
  for (const name of [".", ...readdirSync(root, { recursive: true })]) {
    chmodSync(join(root, name), statSync(join(root, name)).isDirectory() ? 0o755 : 0o644)
  }
  return { root, node: process.execPath }
}

/** `wrapper` is a command that runs the rest of its arguments. */
function spawnCaller({ user = {}, env, wrapper = [], ...options }) {
  installed ??= install()
  if (user.uid && installed.node === process.execPath) {
    installed.node = join(installed.root, "node")
    copyFileSync(process.execPath, installed.node)
  }
  const [program, ...args] = [...wrapper, installed.node, "caller.cjs", JSON.stringify(options)]
  const settings = {
    cwd: installed.root,
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...env },
    stdio: ["pipe", "pipe", "inherit"],
  }
  const child = spawn(program, args, { ...settings, ...user, detached: true })
  const log = []
  const lines = createInterface(child.stdout).on("line", (line) => log.push(JSON.parse(line)))
  const closed = once(child, "close")
  const first = Promise.race([once(lines, "line"), closed]).then(() => log.shift())
  return { child, log, closed, first }
}

/** Runs `pruneCache` or `checkHost`. */
export function task(name, options) {
  return spawnCaller({ task: name, ...options }).first
}

/** Starts an engine, which is stopped when the test ends. */
export async function openEngine({ cacheDir = folder(), ...options } = {}) {
  const { child, log, closed, first } = spawnCaller({ cacheDir, ...options })
  const stop = () => child.stdin.on("error", () => {}).end() && closed
  onTestFinished(stop)
  const { port, token } = await first
  // The SDK reads these before its first await.
  vi.stubEnv("DAGGER_SESSION_PORT", String(port)).stubEnv("DAGGER_SESSION_TOKEN", token)
  const connected = new Promise((resolve) => connect(async (client) => resolve(client)))
  vi.unstubAllEnvs()
  const steps = () => log.filter((line) => line.startsWith("exec: "))
  return { dag: await connected, port, token, cacheDir, log, steps, stop, pid: child.pid }
}

/** One whole run of an engine. */
export async function inEngine(options, work) {
  const engine = await openEngine(options)
  return work(engine.dag, engine).finally(engine.stop)
}

/** Options for `spawn`. */
export function ordinaryUser() {
  if (process.getuid() !== 0) return {}
  const id = (flag) => Number(execFileSync("id", [flag, TEST_USER], { encoding: "utf8" }))
  return { uid: id("-u"), gid: id("-g") }
}

export function folderOf(user, files) {
  const root = folder(files)
  if (user.uid) for (const path of [root, ...pathsIn(root)]) chownSync(path, user.uid, user.gid)
  return root
}

/** A folder for PATH with the set-up's BuildKit, which lies where another user may not enter. */
export async function buildkitFor(user) {
  const [built, copy] = [await buildkitFolder(), folderOf(user)]
  for (const name of ["buildkitd", "buildctl"]) copyFileSync(join(built, name), join(copy, name))
  return copy
}

export const pathsIn = (root) =>
  readdirSync(root, { withFileTypes: true }).flatMap((entry) => {
    const path = join(root, entry.name)
    return entry.isDirectory() ? [path, ...pathsIn(path)] : [path]
  })

export const filesIn = (root) => pathsIn(root).filter((path) => lstatSync(path).isFile())

export function processes() {
  return readdirSync("/proc").flatMap((pid) => {
    try {
      const parent = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1])
      return /^\d/.test(pid)
        ? [{ pid: Number(pid), parent, command: readFileSync(`/proc/${pid}/cmdline`, "utf8") }]
        : []
    } catch {
      return []
    }
  })
}

/** Parents come before their children. */
export function descendants(pid, all = processes()) {
  return all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...descendants(child.pid, all)])
}

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 50 })

/** The message of a request that fails, and the kind of error that the engine gave it. */
export const refusal = (request) =>
  request.then(
    () => ({ message: "no error" }),
    (error) => ({ message: error.message, type: (error.extensions ?? error.response?.errors[0].extensions)?._type }),
  )

/** Prints something new each time it really runs. */
export const RANDOM = "cat /proc/sys/kernel/random/uuid"
