// Dagger's exec has no timeout and no limit on output, refuses exit codes 128 to 191, and cannot stop a service that is
// still starting. So commands and services run under the supervisor, a small static program built from
// scripts/assets/supervisor.zig. It stops them at the timeout and prints a last line that says how they ended.
// A command that hangs therefore fails its test, and its output is kept.

import { randomUUID } from "node:crypto"
import { type Container, dag, ExistsType, ReturnType } from "@dagger.io/dagger"
import { exists } from "../../image/exists.js"
import { asset } from "../../model/assets.js"
import { isExecFailure, messageOf, quoted } from "../../model/errors.js"
import { parseTarget } from "../../model/platforms.js"
import { formatBytes } from "../../model/quantities.js"
import type { ServiceState } from "../../model/report.js"
import { Unmet } from "./failure.js"

/** The limit for a spec's commands. Their output is matched against patterns, so all of it is held in memory. */
export const OUTPUT_LIMIT = 4 * 1024 * 1024
/** Unit tests and linters may print more, because only the end of their output is reported. */
const TOOL_OUTPUT_LIMIT = 64 * 1024 * 1024
const FOLDER = "/.omniarch"
const SERVICE_ID = "omniarch-service-"
const LAST_LINE = /\n?omniarch-supervisor: (exit|timeout|flood|unstarted) ?(\w*)\s*$/
const STATUS_LINE = /\nomniarch-supervisor: (?:running|exit (\d+))$/

export interface Outcome {
  ending: "exit" | "timeout" | "flood" | "unstarted"
  /** The exit code, or why the program did not start. */
  detail: string
  /** stdout and stderr, in the order written. */
  output: string
}

/** A copy of a container with the supervisor mounted. The image that is published never has the supervisor. */
export interface Supervised {
  container: Container
  platform: string
  /**
   * Set when the supervisor starts as root and then switches to the image's `user`, which lets it pass file
   * capabilities on (see capabilities.ts). `identity` is the capabilities and ids, as the supervisor takes them.
   */
  acting?: { user: string; identity: string }
}

export async function supervised(container: Container): Promise<Supervised> {
  const { arch, platform } = parseTarget(await container.platform())
  const folder = dag.directory().withFile("supervisor", asset(`supervisors/${arch}`), { permissions: 0o755 })
  const startable = await withStartableUser(container)
  return { container: await startable.withMountedDirectory(FOLDER, folder).sync(), platform }
}

/** Dagger refuses `USER 1000` in an image with no /etc/passwd, but accepts `1000:0`, which is what Docker would use. */
async function withStartableUser(container: Container): Promise<Container> {
  const user = await container.user()
  const isRefused = /^\d+$/.test(user) && !(await exists(container, "/etc/passwd", ExistsType.RegularType))
  return isRefused ? container.withUser(`${user}:0`) : container
}

/** A file's mode with the setuid, setgid and sticky bits, which Dagger's `stat` drops. */
export async function wholeMode(image: Container, path: string): Promise<number> {
  return Number(await askAboutFiles(image, path))
}

/** Runs the supervisor over the image's files with one argument. It runs natively, so it needs no emulator. */
export async function askAboutFiles(image: Container, question: string): Promise<string> {
  return ask(await supervised(dag.container().withRootfs(image.rootfs())), question)
}

export function ask({ container }: Supervised, question: string): Promise<string> {
  return container.withExec([`${FOLDER}/supervisor`, question]).stdout()
}

/**
 * The supervisor's command line. `limit` is in milliseconds. The random `id` makes each line unique, so that Dagger
 * neither answers from its cache nor shares one service between two tests.
 */
function invocation(
  { acting }: Supervised,
  args: string[],
  { id = randomUUID() as string, limit = 0, outputLimit = OUTPUT_LIMIT, port = 0 },
) {
  return [
    `${FOLDER}/supervisor`,
    id,
    ...[Math.ceil(limit), outputLimit, port].map(String),
    acting?.identity ?? "-",
    ...args,
  ]
}

/** Runs a command, never from the cache. `left` is the container after the command, whatever its exit code. */
export async function execute(box: Supervised, args: string[], limit: number): Promise<Outcome & { left: Supervised }> {
  const container = box.container.withExec(invocation(box, args, { limit }), { expect: ReturnType.Any })
  return { ...(await outcomeOf(container, box)), left: { ...box, container } }
}

/**
 * Runs a unit test or linter. With `cached`, the id is fixed, so Dagger can reuse an earlier success.
 * A failure is never reused: Dagger throws it here, and does not cache what it throws.
 */
export function executeTool(box: Supervised, args: string[], limit: number, cached: boolean): Promise<Outcome> {
  const id = cached ? "cached" : undefined
  return outcomeOf(box.container.withExec(invocation(box, args, { id, limit, outputLimit: TOOL_OUTPUT_LIMIT })), box)
}

/**
 * The supervisor reports the service's state on `port`. Once something has connected to that port, the supervisor
 * keeps running after the program exits, so that we can still ask for the exit code and output.
 */
export function serviceCommand(box: Supervised, args: string[], limit: number, port: number): string[] {
  return invocation(box, args, { id: SERVICE_ID + randomUUID(), limit, outputLimit: 0, port })
}

/** Parses the supervisor's answer on that port: the end of the output, then a line with the state. */
export function readStatus(answer: string): Omit<ServiceState, "name"> | undefined {
  const last = STATUS_LINE.exec(answer)
  if (!last) return undefined
  return { ...(last[1] && { exitCode: Number(last[1]) }), output: answer.slice(0, last.index) }
}

function outcomeOf(ran: Container, box: Supervised): Promise<Outcome> {
  return ran.combinedOutput().then(
    (printed) => readOutcome(printed, box),
    (error) => {
      const outcome = outcomeOfError(error, box)
      // If a service's supervisor was killed, Dagger restarts the service for the next command that uses it.
      // When that restart fails, the error that we catch is the service's and not the command's.
      if (!error.cmd?.some((word: string) => word.startsWith(SERVICE_ID))) return outcome
      const expectation = "A service ended during the test, and did not start again."
      throw new Unmet({ expectation, output: outcome.output })
    },
  )
}

export function outcomeOfError(error: unknown, box: Supervised): Outcome {
  if (isExecFailure(error)) return readOutcome([error.stderr, error.stdout].filter(Boolean).join("\n"), box)
  throw cannotRun(messageOf(error), box) ?? error
}

function readOutcome(printed: string, box: Supervised): Outcome {
  const last = LAST_LINE.exec(printed)
  if (last) return { ending: last[1] as Outcome["ending"], detail: last[2] ?? "", output: printed.slice(0, last.index) }
  const expectation = "The container did not start, or was killed. Check that the image's user exists, and the memory."
  throw cannotRun(printed, box) ?? new Unmet({ expectation, output: printed })
}

export const CANNOT_RUN = "This machine cannot run"

function cannotRun(output: string, { platform }: Supervised): Unmet | undefined {
  if (!/exec format error/i.test(output)) return undefined
  const expectation =
    `${CANNOT_RUN} ${platform} programs. Install QEMU's handlers (\`omniarch doctor\` gives the command), ` +
    "or test this platform on a machine of its own."
  return new Unmet({ expectation, output })
}

const START_FAULTS: Record<string, string> = {
  FileNotFound: "it is not in the image or on its PATH, or its interpreter is missing",
  AccessDenied: "the image's user may not execute it",
  InvalidExe: "it is not a program for this platform, nor a script with a #! line",
}

/** What went wrong, for a command that did not get to exit by itself. */
export function interruption(
  { ending, detail }: Outcome,
  [program = ""]: string[],
  timeout: string,
): string | undefined {
  switch (ending) {
    case "exit":
      return undefined
    case "timeout":
      return `Expected an end within the timeout of ${timeout}, but it was still running and was stopped.`
    case "flood":
      return `It printed too much and was stopped. The limit is ${formatBytes(OUTPUT_LIMIT)}, or ${formatBytes(TOOL_OUTPUT_LIMIT)} for unit tests.`
    case "unstarted":
      return `${quoted(program)} could not start: ${START_FAULTS[detail] ?? detail}.`
  }
}
