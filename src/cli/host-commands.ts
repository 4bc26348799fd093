// The commands that are about this machine's engine, and not about a project.
import { bytes, formatBytes, InputError, quoted } from "../../dagger/entry.js"
import { pruneCache } from "../engine/index.js"
import { requireTool } from "../host/tools.js"
import { goFinding } from "../library/host-go/installation.js"
import { joinsSession, openSession, type Session, sessionVariables } from "../library/session.js"
import { checkHost } from "./doctor/host.js"
import { IS_LINUX } from "./engine-choice.js"
import { atExit } from "./exit.js"
import { flagValue, type Request } from "./input/parse.js"
import { handOver } from "./programs.js"
import { paint, print, tell } from "./progress/terminal.js"

/** Only `run` shares its engine with another program. */
export function startSession({ general, steps }: Request): Promise<Session> {
  // The engine would notice only when it comes to push, after the whole build.
  const usesRegistry = steps.some(({ command }) => command.name === "publish" || command.name === "merge")
  if (usesRegistry && !joinsSession()) requireTool("skopeo")
  const session = openSession({
    verbose: general.verbose === true,
    unlisted: steps[0]?.command.name !== "run",
    onLog: tell,
  })
  // Whoever awaits the session reports a failure to start.
  const started = session.catch(() => undefined)
  atExit(async () => (await started)?.stop())
  return session
}

export async function runProgram(request: Request, onDagger: boolean): Promise<number> {
  const [program, ...args] = request.program
  if (!program) throw new InputError("`run` needs a program. Write, for example, omniarch run -- node build.js.")
  if (onDagger) return handOver("dagger", ["run", "--", program, ...args])
  const session = await startSession(request)
  return handOver(program, args, { env: { ...process.env, ...sessionVariables(session) } })
}

export async function doctor(): Promise<number> {
  const findings = [...(await checkHost()), ...(IS_LINUX ? [await goFinding()] : [])]
  const width = Math.max(...findings.map(({ name }) => name.length))
  for (const { name, ok, required, detail, fix } of findings) {
    const [word, colour] = ok
      ? (["ok", "green"] as const)
      : required
        ? (["FAIL", "red"] as const)
        : (["warn", "yellow"] as const)
    print(`${paint(word.padEnd(4), colour, process.stdout)}  ${name.padEnd(width)}  ${detail}`)
    if (!ok && fix) print(`      Fix: ${fix}`)
  }
  return findings.some(({ ok, required }) => required && !ok) ? 1 : 0
}

export async function prune(request: Request): Promise<number> {
  const keep = flagValue(request, "keep") ?? "0"
  const maxBytes = bytes(keep)
  if (Number.isNaN(maxBytes)) throw new InputError(`--keep is ${quoted(keep)}. Give a size, such as 5GB.`)
  const { freedBytes, keptBytes } = await pruneCache({ maxBytes })
  print(`Freed ${formatBytes(freedBytes)}, and kept ${formatBytes(keptBytes)}.`)
  return 0
}
