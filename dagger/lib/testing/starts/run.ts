// The `starts` gate: runs each image's own command as its own user, with no secret, and sends a server one request.
import { setTimeout as sleep } from "node:timers/promises"
import pMap from "p-map"
import { printable } from "../../model/errors.js"
import { hostEnvironment } from "../../model/host-environment.js"
import type { ImageSet, Variant } from "../../model/image-set.js"
import { reportStage } from "../../model/progress.js"
import type { Result } from "../../model/report.js"
import { warn } from "../../model/warnings.js"
import { prepare } from "../run/containers.js"
import { type Deadline, deadlineIn } from "../run/deadline.js"
import { attempt, Unmet } from "../run/failure.js"
import { send } from "../run/request.js"
import { launch, stop } from "../run/service-start.js"
import { askSupervisor, type OwnService, stateOf } from "../run/service-status.js"
import { CANNOT_RUN, interruption, type Outcome } from "../run/supervisor.js"
import { causeIn, refusedWrite } from "./causes.js"
import { factsIn } from "./facts.js"

const TEST = "the image starts"
const PATIENCE = "2m"
const POLL_MILLISECONDS = 200
/** A program that opens no port has started once it has used no processor for this long. */
const QUIET_MILLISECONDS = 3000
const SHOWN_LINES = 12

interface Seen {
  output: string
  /** Absent while it runs. */
  exitCode?: number
  /** Of its answer to `GET /`. */
  status?: number
  /** A port that nothing outside the container can reach, if it has no other. */
  localPort?: number
}

export function runStarts(sets: ImageSet[]): Promise<Result[]> {
  const jobs = sets.flatMap((set) => set.variants.map((variant) => () => runStart(set, variant)))
  return pMap(jobs, (job) => job(), { concurrency: Math.max(...sets.map((set) => set.concurrency)) })
}

async function runStart(set: ImageSet, variant: Variant): Promise<Result> {
  const { platform, container, unrunnable } = variant
  const subject = { project: set.project, platform, kind: "check", test: TEST } as const
  if (unrunnable) return { ...subject, status: "skipped", seconds: 0, reason: unrunnable }
  reportStage(set.project, platform, "testing")
  let reason: string | undefined
  const result = await attempt(subject, async () => {
    const seen = await observe(set, variant)
    reason = judge(seen, set.starts === "server", await container.workdir())
    if (!reason) return
    const last = seen.output
      .trimEnd()
      .split("\n")
      .slice(-SHOWN_LINES)
      .map((line) => `  ${printable(line)}`)
    warn(
      `${platform}: the image of ${set.project} ${reason}${seen.output.trim() && ` Its last lines:\n${last.join("\n")}`}`,
    )
  })
  const { failure, ...rest } = result
  if (failure?.expectation.startsWith(CANNOT_RUN)) return { ...rest, status: "skipped", reason: failure.expectation }
  reportStage(set.project, platform, failure ? "failed" : "tested", failure ? "does not start" : "started")
  if (failure) return result
  return reason ? { ...result, status: "skipped", reason: `it ${reason}` } : { ...result, ranImage: true }
}

/** Throws if the image is at fault. Otherwise returns what is doubtful, if anything, as the rest of a sentence. */
function judge(
  { output, exitCode, status = 0, localPort }: Seen,
  isServer: boolean,
  workdir: string,
): string | undefined {
  const hasFailed = Boolean(exitCode) || status >= 500
  const cause = hasFailed && causeIn(output, workdir)
  if (cause) {
    const expectation = `${printable(cause.line)}\n${cause.remedy}\nIf it is right as it is, set \`starts: false\`.`
    throw new Unmet({ expectation, output })
  }
  const excuse = "It may only lack a database or a setting, which a test in tests.yaml can give it."
  if (exitCode) return `exited with code ${exitCode}. ${excuse}`
  if (exitCode === 0 && isServer) return "ended at once, although its command is a server's."
  if (hasFailed) return `answered GET / with status ${status}. ${excuse}`
  if (localPort)
    return `listens on localhost:${localPort} alone, which nothing outside it can reach. Have it listen on 0.0.0.0.`
  const write = refusedWrite(output, workdir)
  return write && `runs, but was refused a write. ${write.remedy}`
}

async function observe({ suite }: ImageSet, { container }: Variant): Promise<Seen> {
  const box = await prepare({}, container, suite.root)
  const args = (await Promise.all([container.entrypoint(), container.defaultArgs()])).flat()
  if (args.length === 0)
    throw new Unmet({ expectation: "The image has no command. Give it one, or set `starts: false`." })
  const deadline = deadlineIn(PATIENCE)
  const started = await launch("image", box, args, [], deadline)
  if ("ending" in started) return endedEarly(started, args)
  try {
    const answer = await settle(started, deadline)
    const state = await stateOf(started)
    if (!state) throw new Unmet({ expectation: "Its container has ended or does not answer. Check the memory." })
    return { ...answer, ...state }
  } finally {
    await stop(started)
  }
}

function endedEarly(outcome: Outcome, args: string[]): Seen {
  const expectation = interruption(outcome, args, PATIENCE)
  if (expectation) throw new Unmet({ expectation, output: outcome.output })
  return { output: outcome.output, exitCode: Number(outcome.detail) }
}

/** Waits until the program has ended, answered a request, or gone quiet. */
async function settle(own: OwnService, deadline: Deadline): Promise<Pick<Seen, "status" | "localPort">> {
  let [lastTicks, lastChange] = [-1, 0]
  const asked = new Set([own.statusPort])
  for (;;) {
    await sleep(POLL_MILLISECONDS)
    const [state, text] = await Promise.all([stateOf(own), askSupervisor(own, "/facts")])
    if (!state || state.exitCode !== undefined) return {}
    const { ports, ticks } = factsIn(text ?? "")
    const open = ports.filter(({ port }) => port !== own.statusPort)
    const next = open.find(({ port, isLocal }) => !isLocal && !asked.has(port))
    const status = next && asked.add(next.port) && (await request(own, next.port, deadline))
    // An error's cause may be printed just after its answer.
    if (status) return sleep(status >= 500 ? 1000 : 0, { status })
    // A program that waits still wakes up now and then.
    if (Math.abs(ticks - lastTicks) > 5) [lastTicks, lastChange] = [ticks, performance.now()]
    if (!deadline.passed() && performance.now() - lastChange < QUIET_MILLISECONDS) continue
    return { localPort: open.every(({ isLocal }) => isLocal) ? open[0]?.port : undefined }
  }
}

/** Undefined for a port that does not speak HTTP. */
async function request({ service }: OwnService, port: number, deadline: Deadline): Promise<number | undefined> {
  const signal = AbortSignal.timeout(Math.min(deadline.remaining(), 45_000))
  const sent = send(await hostEnvironment().reach(service, port), "GET", { url: `http://localhost:${port}/` }, signal)
  return (await sent.catch(() => undefined))?.status
}
