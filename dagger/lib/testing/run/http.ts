import { messageOf } from "../../model/errors.js"
import { hostEnvironment } from "../../model/host-environment.js"
import type { NamedService } from "../../model/inputs.js"
import type { HttpSpec } from "../spec/schema.js"
import type { Deadline } from "./deadline.js"
import { requireNone, Unmet } from "./failure.js"
import { send } from "./request.js"
import type { RunningService } from "./services.js"
import { textProblems } from "./text-rules.js"

/** The module itself is the client. Redirects are not followed, so a request never leaves the service. */
export async function checkRequest(spec: HttpSpec, services: RunningService[], deadline: Deadline): Promise<void> {
  const url = new URL(spec.url)
  const method = spec.method?.toUpperCase() ?? "GET"
  const command = `${method} ${spec.url}`
  const target = services.find(({ name }) => name.toLowerCase() === url.hostname) as RunningService
  const port = Number(url.port || 80)
  const endpoint = await hostEnvironment().reach(target.service, port)

  const signal = AbortSignal.timeout(deadline.remaining())
  const { status, body } = await send(endpoint, method, spec, signal).catch(async (error) => {
    const expectation = signal.aborted
      ? `Expected a response, found none within the timeout of ${deadline.text}.`
      : `Expected a response from ${target.name} on port ${port}, found ${causeOf(error)}.`
    const remedy = target.isCallers ? await remedyFor(target, port).catch(() => undefined) : undefined
    throw new Unmet({ command, expectation: remedy ? `${expectation}\n${remedy}` : expectation })
  })
  const problems = await textProblems("the response", body, spec)
  const limit = (spec.max_status ?? 399) + 1
  if (spec.status ? status !== spec.status : status >= limit) {
    problems.unshift(`Expected ${spec.status ? `status ${spec.status}` : `a status below ${limit}`}, found ${status}.`)
  }
  requireNone(problems, { command, output: body })
}

/** Rewords a connection error, whose own message holds an internal address that the user would not recognise. */
function causeOf(error: unknown): string {
  const { code = "" } = error as { code?: string }
  return /^(ECONN|EPIPE|Connection|FailedToOpenSocket)/.test(code)
    ? "the connection refused or closed"
    : messageOf(error)
}

/** Advice for a service passed with --service. Its ports are not in the spec, so validation could not check them. */
async function remedyFor({ name, service }: NamedService, port: number): Promise<string> {
  const ports = await Promise.all((await service.ports()).map((one) => one.port()))
  return ports.length === 0 || ports.includes(port)
    ? `Check that the --service named ${name} answers HTTP on port ${port}.`
    : `The --service named ${name} has port ${ports.join(", ")}. Use that in \`url\`, or pass one with port ${port}.`
}
