// Dagger does not report a started service's exit or output. So we ask its supervisor, which outlives the program.

import { setTimeout as sleep } from "node:timers/promises"
import { hostEnvironment } from "../../model/host-environment.js"
import type { NamedService } from "../../model/inputs.js"
import type { Failure, ServiceState } from "../../model/report.js"
import { failureOf, Unmet } from "./failure.js"
import { send } from "./request.js"
import { readStatus } from "./supervisor.js"

const PATIENCE_MILLISECONDS = 20_000
/** When a service crashes, a step fails a moment before the supervisor sees the exit. So we wait before asking. */
const SETTLE_MILLISECONDS = 100

/** A service that the test started, as opposed to one passed with --service. */
export interface OwnService extends NamedService {
  statusPort: number
}

/** Undefined if the supervisor itself has gone. */
export async function stateOf(own: OwnService): Promise<ServiceState | undefined> {
  const status = readStatus((await askSupervisor(own, "/")) ?? "")
  return status && { name: own.name, ...status }
}

export async function askSupervisor({ service, statusPort }: OwnService, path: string): Promise<string | undefined> {
  const endpoint = await hostEnvironment().reach(service, statusPort)
  const sent = send(endpoint, "GET", { url: new URL(path, endpoint).href }, AbortSignal.timeout(PATIENCE_MILLISECONDS))
  return (await sent.catch(() => undefined))?.body
}

/** Fails if `work` does, or if a service has failed by its end. `services` may grow meanwhile. */
export async function watching(services: OwnService[], work: () => Promise<void>): Promise<void> {
  const failure = await work().then(() => undefined, failureOf)
  if (services.length > 0) await sleep(SETTLE_MILLISECONDS)
  const states = await Promise.all(services.map(stateOf))
  const crashes = services.flatMap(({ name }, index): Failure[] => {
    const problem = crashOf(name, states[index])
    return problem ? [{ step: `service ${name}`, expectation: problem }] : []
  })
  const failures = failure ? [failure, ...crashes] : crashes
  if (failures.length === 0) return
  const telling = states.flatMap((state) => (state?.output.trim() || state?.exitCode !== undefined ? state : []))
  throw new Unmet({
    ...failures[0],
    expectation: failures.map(({ expectation }) => expectation).join("\n"),
    ...(telling.length > 0 && { services: telling }),
  })
}

function crashOf(name: string, state: ServiceState | undefined): string | undefined {
  const expected = `Expected the service ${name} to keep running`
  if (!state) return `${expected}, but its container has ended or does not answer. Check the memory.`
  return state.exitCode ? `${expected}, but it exited with code ${state.exitCode}.` : undefined
}
