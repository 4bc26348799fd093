// Starts one service, and waits until it is ready.

import { setTimeout as sleep } from "node:timers/promises"
import { type Container, NetworkProtocol } from "@dagger.io/dagger"
import { runsAsRoot } from "../../image/user.js"
import { hostEnvironment } from "../../model/host-environment.js"
import { milliseconds, tcpPorts } from "../../model/quantities.js"
import type { ServiceSpec } from "../spec/fields.js"
import { argumentsOf, commandText } from "./commands.js"
import { bind } from "./containers.js"
import { type Deadline, deadlineIn, sooner } from "./deadline.js"
import { Unmet } from "./failure.js"
import { exposedPorts } from "./inspect.js"
import { type OwnService, stateOf } from "./service-status.js"
import { execute, interruption, type Outcome, outcomeOfError, type Supervised, serviceCommand } from "./supervisor.js"

const STATUS_PORT = 29_517
const FIRST_UNPRIVILEGED_PORT = 1024
/** A service with no port shows that it has started by lasting this long. */
const PORTLESS_MILLISECONDS = 1000
/** Dagger polls ports at intervals. This extra time keeps a service that listened just in time up for the next poll. */
const SLACK_MILLISECONDS = 2000

export async function start(name: string, box: Supervised, spec: ServiceSpec, deadline: Deadline): Promise<OwnService> {
  const [entrypoint, defaults] = await Promise.all([box.container.entrypoint(), box.container.defaultArgs()])
  const args = [...entrypoint, ...(spec.args ?? defaults)]
  if (args.length === 0) throw new Unmet({ expectation: "The image has no command to start. Give the service `args`." })
  const ports = tcpPorts(spec.ports)
  const goal = ports.length === 0 ? "keep running" : `listen on ${ports.join(", ")}`
  const exited = (code: string | number) => `Expected it to ${goal}, but it exited with code ${code}.`
  const own = await launch(name, box, args, ports, deadline)
  if ("ending" in own) {
    const problem =
      own.ending === "timeout"
        ? `Expected it to ${goal} within the timeout of ${deadline.text}. It must listen on all addresses, not on localhost. If it is only slow, raise the timeout.`
        : (interruption(own, args, deadline.text) ?? exited(own.detail))
    const remedy = own.ending === "unstarted" ? [] : await lowPortRemedy(box, spec)
    throw new Unmet({ command: commandText(args), expectation: [problem, ...remedy].join("\n"), output: own.output })
  }
  if (ports.length > 0) return own

  await sleep(Math.min(PORTLESS_MILLISECONDS, deadline.remaining()))
  const state = await stateOf(own)
  if (state?.exitCode === undefined) return own
  await stop(own)
  throw new Unmet({ command: commandText(args), expectation: exited(state.exitCode), output: state.output })
}

/** Returns the service once it listens on these ports, or how it ended before that. */
export async function launch(
  name: string,
  box: Supervised,
  args: string[],
  ports: number[],
  deadline: Deadline,
): Promise<OwnService | Outcome> {
  let statusPort = STATUS_PORT
  while (ports.includes(statusPort)) statusPort++
  // Dagger checks ports in order. The status port is last, so its check tells the supervisor that the rest listen.
  const container = await waitingOnlyFor([...ports, statusPort], box.container)
  const command = serviceCommand(box, args, deadline.remaining() + SLACK_MILLISECONDS, statusPort)
  const starting = container.asService({ args: command }).start()
  return starting.then(
    (service) => ({ name, service, statusPort }),
    (error) => outcomeOfError(error, box),
  )
}

/** Errors are ignored: a service that cannot be stopped has ended already, or its supervisor will end it. */
export async function stop({ service }: OwnService): Promise<void> {
  await hostEnvironment()
    .leave(service)
    .catch(() => {})
  await service.stop({ kill: true }).catch(() => {})
}

/** Advice for a port below 1024. It is given whatever the service printed, since programs may hide a `listen` error. */
async function lowPortRemedy({ container, acting }: Supervised, { ports, with_image }: ServiceSpec): Promise<string[]> {
  const port = tcpPorts(ports).find((port) => port < FIRST_UNPRIVILEGED_PORT)
  if (!port || (!acting && (await runsAsRoot(container)))) return []
  const asRoot = with_image ? "use an image that runs as root" : "set `container.user` to 0 in omniarch.yaml"
  return [
    `Only root may listen on port ${port}, and the image runs as ${acting?.user ?? (await container.user())}. ` +
      `Use a port from ${FIRST_UNPRIVILEGED_PORT} up, give the program cap_net_bind_service with setcap, or ${asRoot}.`,
  ]
}

/** Dagger would wait for every port that the image exposes, or for its HEALTHCHECK in place of any. */
async function waitingOnlyFor(ports: number[], container: Container): Promise<Container> {
  const bare = (await exposedPorts(container)).reduce(
    (next, { port, protocol }) => next.withoutExposedPort(port, { protocol }),
    container.withoutDockerHealthcheck(),
  )
  return ports.reduce((next, port) => next.withExposedPort(port, { protocol: NetworkProtocol.Tcp }), bare)
}

export async function awaitReadiness(
  own: OwnService,
  unbound: Supervised,
  readiness: NonNullable<ServiceSpec["readiness"]>,
  test: Deadline,
) {
  const { command, timeout = "30s", interval = "2s" } = readiness
  const box = bind(unbound, [own])
  const args = await argumentsOf(command, box)
  const deadline = sooner(deadlineIn(timeout), test)
  let expectation = `Expected it to be ready within ${deadline.text}.`
  let output = ""
  do {
    const outcome = await execute(box, args, deadline.remaining())
    if (outcome.ending === "exit" && outcome.detail === "0") return
    // The deadline may stop the last try before it prints anything, so the previous try's output is kept.
    output = outcome.output || output
    if (outcome.ending === "unstarted") {
      expectation = interruption(outcome, args, deadline.text) ?? expectation
      break
    }
    const state = await stateOf(own)
    if (!state || state.exitCode !== undefined) {
      expectation = "Expected it to become ready, but it ended first."
      break
    }
    await sleep(Math.min(milliseconds(interval), deadline.remaining()))
  } while (!deadline.passed())
  throw new Unmet({ command: commandText(command), expectation, output })
}
