// Runs the user's coding agent. Its container has the source, the report and its own secrets, and no cache of ours.
import { type Directory, dag } from "@dagger.io/dagger"
import { withVariables } from "../image/variables.js"
import { InputError, messageOf, quoted } from "../model/errors.js"
import { milliseconds } from "../model/quantities.js"
import type { BuildResources } from "../model/recipe.js"
import { excerpt } from "../testing/run/excerpt.js"
import { execute, interruption, type Supervised, supervised } from "../testing/run/supervisor.js"
import type { FixSettings } from "./settings.js"

const SOURCE = "/src"
const REPORT = "/omniarch/report.json"
const PROMPT =
  `The checks of the project in ${SOURCE} fail. ${REPORT} says what failed, on which platform, and what became of ` +
  "earlier tries. Make the smallest change to the code that mends the cause on every platform. Do not change the " +
  "existing tests, the test spec or the settings, and write no secret into a file: such a change is refused."

export interface Agent extends FixSettings {
  image: string
  run: string | string[]
  tries: number
  timeout: string
  /** Each variable with its secret. */
  logins: BuildResources["secrets"]
}

export function agentOf(settings: FixSettings = {}, secrets: BuildResources["secrets"]): Agent | undefined {
  const { image, run, tries = 3, timeout = "15m" } = settings
  if (!image && !run) return undefined
  if (!image || !run) {
    throw new InputError(
      `fix.${image ? "run" : "image"} is missing. An agent needs an \`image\` and a command to \`run\`.`,
    )
  }
  const logins = Object.entries(settings.secrets ?? {}).map(([variable, id]) => {
    const found = secrets.find((secret) => secret.id === id)
    if (found) return { id: variable, secret: found.secret }
    throw new InputError(
      `fix.secrets.${variable} needs the secret ${quoted(id)}. Pass it as --secret=env://VARIABLE --secret-id=${id}.`,
    )
  })
  return { ...settings, image, run, tries, timeout, logins }
}

/** The image, after the agent's `setup`. */
export async function installAgent({ image, setup, env = {}, timeout }: Agent): Promise<Supervised> {
  const box = await supervised(dag.container().from(image).with(withVariables(env))).catch((error) => {
    throw new Error(`fix.image ${quoted(image)} cannot be used. Check its address.\n${messageOf(error)}`)
  })
  if (!setup) return box
  const outcome = await execute(box, argumentsOf(setup), milliseconds(timeout))
  const problem = interruption(outcome, argumentsOf(setup), timeout)
  if (!problem && outcome.detail === "0") return outcome.left
  throw new Error(`fix.setup failed. ${problem ?? `Its exit code was ${outcome.detail}.`}\n${excerpt(outcome.output)}`)
}

/** `limit` is what is left of the agent's time, in milliseconds. */
export async function runAgent(agent: Agent, box: Supervised, source: Directory, report: string, limit: number) {
  const prepared = box.container
    .withMountedDirectory(SOURCE, source, { owner: await box.container.user() })
    .withNewFile(REPORT, report)
    .withWorkdir(SOURCE)
    .with(withVariables({ OMNIARCH_REPORT: REPORT, OMNIARCH_PROMPT: PROMPT }))
  const container = await agent.logins
    .reduce((next, { id, secret }) => next.withSecretVariable(id, secret), prepared)
    .sync()
  const args = argumentsOf(agent.run)
  const began = performance.now()
  const outcome = await execute({ ...box, container }, args, limit)
  return {
    edited: outcome.left.container.directory(SOURCE),
    /** Set if it did not get to exit by itself. Its files may then be half written. */
    problem: interruption(outcome, args, agent.timeout),
    exitCode: outcome.detail,
    output: excerpt(outcome.output),
    milliseconds: performance.now() - began,
  }
}

function argumentsOf(line: string | string[]): string[] {
  return typeof line === "string" ? ["sh", "-ec", line] : line
}
