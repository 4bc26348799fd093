// Starts the engine's process in namespaces of its own. Its mounts are then invisible to the host, and the kernel ends
// all that it started when it ends. For an ordinary user, a user namespace makes it root over subordinate ids.
import { type ChildProcess, spawn } from "node:child_process"
import { once } from "node:events"
import { createRequire } from "node:module"
import type { Socket } from "node:net"
import { findTool } from "../host/tools.js"
import { type Answer, answerCalls, caller, post } from "./channel.js"
import { readSecret } from "./secrets.js"
import type { Settings } from "./session.js"

export type EngineCall = { cacheDir: string } & (
  | (Settings & { token: string; sizeBound: number; unlisted?: boolean })
  | { maxBytes: number; notIsolated?: string }
)

export type Query = { query: string }
export type ParentCall = { secret: string }

export interface Launched {
  answer: unknown
  ask(call: Query): Promise<Answer>
  unref(): void
  stop(): Promise<void>
}

const isRootless = process.getuid?.() !== 0

export const NAMESPACES = [
  ...(isRootless ? ["--user", "--map-root-user", "--map-auto"] : []),
  ...["--mount", "--pid", "--fork", "--kill-child", "--mount-proc"],
]

export const NAMESPACE_FIX = isRootless
  ? "Install uidmap and util-linux 2.38 or later, and give your user a range in /etc/subuid and /etc/subgid. " +
    "On Ubuntu, also run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0"
  : "Run on a machine of your own, or in a privileged container."

type OnLog = ((line: string) => void) | undefined

/** If the host refuses the namespaces, the engine runs without, and says why when a container is asked for. */
export function launch(call: EngineCall, onLog?: OnLog): Promise<Launched> {
  const engine = createRequire(import.meta.url).resolve("#engine")
  if (process.platform !== "linux") {
    const notIsolated = "The embedded engine starts containers only on Linux. Run this program under `dagger run`."
    return run(process.execPath, [engine], { ...call, notIsolated }, onLog)
  }
  const unshare = findTool("unshare") ?? "unshare"
  return run(unshare, [...NAMESPACES, process.execPath, engine], call, onLog).catch((error: Error) => {
    const notIsolated =
      `The embedded engine cannot make the Linux namespaces that containers need: ${error.message}\n` +
      `${NAMESPACE_FIX}\nOr use --engine=dagger.`
    return run(process.execPath, [engine], { ...call, notIsolated }, onLog)
  })
}

async function run(program: string, args: string[], call: EngineCall, onLog: OnLog): Promise<Launched> {
  const child = spawn(program, args, {
    stdio: ["ignore", "ignore", "pipe", "ipc"],
    // Ctrl-C goes to the caller alone, which then stops the engine or, by ending, closes its pipe.
    detached: true,
    windowsHide: true,
    // Node is slow to load extra certificates, and only skopeo and BuildKit check any.
    env: {
      ...process.env,
      NODE_OPTIONS: undefined,
      NODE_EXTRA_CA_CERTS: undefined,
      OMNIARCH_ROOTLESS: isRootless ? "1" : undefined,
    },
  })
  let complaints = ""
  let started = false
  child.stderr?.setEncoding("utf8").on("data", (text: string) => {
    if (started) onLog?.(text.trimEnd())
    else complaints += text
  })
  const closed = once(child, "close").catch((error: Error) => (complaints += error.message))
  child.on("message", ({ line }: { line?: string }) => line === undefined || onLog?.(line))
  answerCalls<ParentCall>(child, async ({ secret }) => ({
    value: (await readSecret(secret, "workdir" in call ? call.workdir : ".")).toString("base64"),
  }))

  const tidy = new Promise<void>((resolve) => child.on("message", (said: { tidy?: true }) => said.tidy && resolve()))
  const stop = async () => {
    hold(child, "ref")
    if (child.connected) post(child, { stop: true })
    // Once the engine has cleaned up, nobody need wait for the kernel to take its namespaces down.
    await Promise.race([closed, tidy])
  }
  const ask = caller<EngineCall | Query>(child)
  try {
    const { value } = await Promise.race([ask(call), closed.then(() => Promise.reject(new Error()))])
    started = true
    return { answer: value, ask, stop, unref: () => hold(child, "unref") }
  } catch (error) {
    await stop()
    throw new Error(complaints.trim() || (error as Error).message)
  }
}

function hold(child: ChildProcess, how: "ref" | "unref"): void {
  for (const handle of [child, child.channel, child.stderr as Socket | null]) handle?.[how]()
}
