// The engine's own buildkitd. It lives in the engine's process namespace, so it cannot outlast the engine.
import { execFile, spawn } from "node:child_process"
import { addAbortListener, once } from "node:events"
import { existsSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { requireTool } from "../../../host/tools.js"
import { freeBytes } from "../../cache/free-space.js"
import { sizeBound } from "../../cache/layout.js"
import { removeTree } from "../../cache/leftovers.js"
import { tryLock } from "../../cache/locks.js"
import { attempt } from "../../errors.js"
import type { Store } from "../../store.js"

/** Where the daemon sees its folders. The cache's own path may hold a comma or a colon, which overlayfs cannot take. */
const VIEW = "/dev/shm"

/**
 * BuildKit flushes these to disk hundreds of times in a build. So they are links into a "volatile" overlay, which
 * ignores flushes, and are flushed once when it stops. A kernel without that option gets a plain folder.
 */
const DATABASES = ["containerdmeta.db", "metadata_v2.db"]

/** The executor's folder stays in memory, because it holds each step's variables, and those may be secrets. */
const ENTER = `set -e; cd "$1"; rm -rf "$2/work"; mkdir -p state empty db "$2/db" "$2/work" "$2/runc-overlayfs/executor"
mount -n --bind "$2" state; mount -n -t tmpfs tmpfs state/runc-overlayfs/executor
mount -n -t overlay -o volatile,lowerdir=empty,upperdir=state/db,workdir=state/work overlay db || mount -n --bind state/db db
for name in ${DATABASES.join(" ")}; do [ -e state/runc-overlayfs/$name ] || ln -sf ../../db/$name state/runc-overlayfs; done
mount -n --rbind . ${VIEW}; exec "$3" --config=${VIEW}/config.toml`

/** With runc's state in the run's folder, the next run can remove the control groups of one that was killed. */
const RUNC = '#!/bin/sh\nexec "$RUNC" --root "$RUNC_STATE" "$@"\n'

/** History is off, because it would keep what steps print on disk. With no `platforms`, the start tries each emulator once, not twice. */
const configuration = () => `root = "${VIEW}/state"
insecure-entitlements = ["network.host"]
grpc.address = ["unix://${VIEW}/socket"]
otel.socketPath = "${VIEW}/traces"
cdi.disabled = true
history.maxEntries = 0
worker.containerd.enabled = false
[worker.oci]
platforms = []
binary = "${VIEW}/runc"
rootless = ${Boolean(process.env.OMNIARCH_ROOTLESS)}
snapshotter = "overlayfs"
networkMode = "host"
gcpolicy = [{ all = true, maxUsedSpace = ${Math.ceil(sizeBound() / 2)} }]
`

/** `signal` stops it, but never halfway through its start, which would leave its state looking damaged. */
export async function startDaemon(program: string, store: Store, signal: AbortSignal) {
  signal.throwIfAborted()
  const { folder, release } = claimState(store)
  const [bootFile, stopFile] = [join(folder, "boot"), join(folder, "stopped")]
  const boot = readFileSync("/proc/sys/kernel/random/boot_id", "utf8")
  const freeAtStart = freeBytes(store.layout.root)
  try {
    // A killed BuildKit recovers by itself, but one that went down with the machine may have lost writes.
    const isTrusted = existsSync(stopFile) || attempt(() => readFileSync(bootFile, "utf8")) === boot
    const changed = isTrusted && changedSince(stopFile, folder)
    let daemon = isTrusted ? await spawnDaemon(program, folder, store).catch(() => undefined) : undefined
    if (!daemon || (await changed)) {
      await daemon?.kill("SIGKILL")
      await removeTree(folder)
      daemon = await spawnDaemon(program, folder, store)
    }
    writeFileSync(bootFile, boot)
    rmSync(stopFile, { force: true })
    const windUp = () => {
      for (const name of DATABASES) writeFileSync(join(folder, "db", name), "", { flag: "a", flush: true })
      writeFileSync(stopFile, "")
      utimesSync(folder, new Date(), new Date())
      store.addedBytes += Math.max(0, freeAtStart - freeBytes(store.layout.root))
    }
    const { address, closed, kill } = daemon
    addAbortListener(signal, () => kill("SIGTERM"))
    return { address, ended: closed.then(windUp).finally(release) }
  } catch (error) {
    release()
    throw error
  }
}

/** A state serves one daemon at a time, so runs that overlap each take the first that is free. */
function claimState(store: Store) {
  store.run()
  for (let number = 0; ; number++) {
    const lockFile = join(store.layout.locks, `buildkit-${number}.use`)
    writeFileSync(lockFile, "")
    const release = tryLock(lockFile)
    if (release) return { folder: join(store.layout.buildkit, `buildkit-${number}`), release }
  }
}

/** BuildKit trusts its layers blindly. One that was touched while it was not running is damaged, or is a copy. */
function changedSince(stopFile: string, folder: string): Promise<boolean> {
  const places = ["snapshots", "content"].map((name) => join(folder, "runc-overlayfs", name))
  // File times lag a little behind the clock, and what the new daemon writes must not count.
  const test = ["-newercm", stopFile, "!", "-newerct", `@${Date.now() / 1000 - 0.01}`]
  return new Promise((done) => execFile("find", [...places, ...test, "-print", "-quit"], (_, found) => done(!!found)))
}

async function spawnDaemon(program: string, state: string, store: Store) {
  const memory = await store.secretTemp()
  writeFileSync(join(memory, "config.toml"), configuration())
  writeFileSync(join(memory, "runc"), RUNC, { mode: 0o700 })
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => /_proxy$|^ssl_cert_/i.test(name))),
    ...{ PATH: `${process.env.PATH}:/usr/sbin:/usr/bin:/sbin:/bin`, HOME: VIEW, TMPDIR: VIEW, XDG_RUNTIME_DIR: VIEW },
    ...{ RUNC: requireTool("runc"), RUNC_STATE: join(store.run().folder, "runc") },
    // By default BuildKit drops the end of a long output, which is where the error is.
    ...{ BUILDKIT_STEP_LOG_MAX_SIZE: "-1", BUILDKIT_STEP_LOG_MAX_SPEED: "-1" },
  }
  const args = ["--mount", requireTool("sh"), "-c", ENTER, "sh", memory, state, program]
  const child = spawn(requireTool("unshare"), args, { env, stdio: ["ignore", "ignore", "pipe"] })
  const closed = once(child, "exit")
  await new Promise((started, failed) => {
    let said = ""
    createInterface(child.stderr)
      .on("line", (line) => {
        said = `${said}\n${line}`.slice(-1000)
        if (line.includes("running server on")) started(undefined)
      })
      .on("close", () => failed(new Error(`BuildKit (${program}) could not be started:${said}`)))
  })
  // The path of a socket has to be short, so it is reached through the daemon's own view.
  const address = `unix:///proc/${child.pid}/root${VIEW}/socket`
  return { address, closed, kill: (how: NodeJS.Signals) => child.kill(how) && closed }
}
