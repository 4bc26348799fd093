// Runs the omniarch command, and the job's other programs.

import { type SpawnOptions, spawn } from "node:child_process"
import { once } from "node:events"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { text } from "node:stream/consumers"
import { renderReport, scanTable } from "../../dagger/entry.js"
import { defaultCacheDir } from "../../src/engine/cache/layout.js"
import { attempt } from "../../src/host/errors.js"
import { packageRoot } from "../../src/package.js"

const KEPT_CHARACTERS = 8000

export class CommandFailure extends Error {
  constructor(
    readonly exitCode: number,
    /** The end of what the command said, which the log already shows. */
    message: string,
  ) {
    super(message)
  }
}

export const flag = (name: string, values: string | string[] | undefined) =>
  [values ?? []].flat().flatMap((value) => (value ? `--${name}=${value}` : []))

/** With the Dagger engine, the command hands each call to `dagger call`. `variables` are added to its environment. */
export function omniarch(cwd: string, args: string[], variables: Record<string, string> = {}): Promise<string> {
  // The cache folder is resolved here, because the command may run in another folder.
  const env = { ...process.env, OMNIARCH_CACHE_DIR: defaultCacheDir(), ...variables }
  return runProgram(process.execPath, [join(packageRoot(), "bin/omniarch.js"), ...args], { cwd, env })
}

/** Returns the program's stdout. Its stderr goes to the log. */
export async function runProgram(program: string, args: string[], options: SpawnOptions = {}): Promise<string> {
  const child = spawn(program, args, { ...options, stdio: ["ignore", "pipe", "pipe"] })
  let said = ""
  createInterface({ input: child.stderr }).on("line", (line) => {
    const shown = `${readable(line)}\n`
    // One stream for the whole log, so that a runner reads it in order.
    process.stdout.write(shown)
    said = (said + shown).slice(-KEPT_CHARACTERS)
  })
  // A runner that cancels the job may signal this process alone.
  const forward = (signal: NodeJS.Signals) => child.kill(signal)
  process.on("SIGINT", forward).on("SIGTERM", forward)
  const [printed, [code]] = await Promise.all([text(child.stdout), once(child, "close")])
  process.off("SIGINT", forward).off("SIGTERM", forward)
  if (code === 0) return printed
  process.stdout.write(printed)
  throw new CommandFailure(code ?? 1, said)
}

/** The job asks for a release as JSON, and so gets a failed gate's report as JSON too. People read the log. */
function readable(line: string): string {
  const start = line.indexOf('{"passed":false,')
  const report = start < 0 ? undefined : attempt(() => JSON.parse(line.slice(start)))
  return (report && attempt(() => (report.scans ? scanTable(report) : renderReport(report, "text")))) || line
}
