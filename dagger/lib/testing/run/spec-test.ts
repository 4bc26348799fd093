// One test of the spec, on one platform's image.
import type { Container } from "@dagger.io/dagger"
import type { Suite, Variant } from "../../model/image-set.js"
import { parseTargets } from "../../model/platforms.js"
import type { Result } from "../../model/report.js"
import { runsSomething, runsTheImage } from "../spec/rules.js"
import type { StepSpec, TestSpec } from "../spec/schema.js"
import { runCommands } from "./commands.js"
import { bind, prepare } from "./containers.js"
import { type Deadline, deadlineIn } from "./deadline.js"
import { attempt, during, requireNone } from "./failure.js"
import { checkFiles } from "./files.js"
import { checkRequest } from "./http.js"
import { checkImage } from "./inspect.js"
import { prepareServices, type RunningService, withServices } from "./services.js"
import type { Supervised } from "./supervisor.js"
import { outputProblems } from "./text-rules.js"

const DEFAULT_TIMEOUT = "10m"

export async function runSpecTest(project: string, test: TestSpec, variant: Variant, suite: Suite): Promise<Result> {
  const { platform, container, unrunnable } = variant
  const subject = { project, platform, kind: "spec", test: test.name } as const
  const only = test.platforms && parseTargets(test.platforms).map((target) => target.platform)
  if (only && !only.includes(platform)) {
    return { ...subject, status: "skipped", seconds: 0, reason: `only for ${only.join(", ")}` }
  }
  const { inspect } = test
  const result = await attempt(subject, async () => {
    if (inspect) await during("inspect", () => checkImage(container, inspect))
    if (runsSomething(test) && !unrunnable) await runSteps(test, container, suite)
  })
  const incomplete = unrunnable && runsSomething(test) && result.status === "passed"
  if (incomplete) return { ...result, status: "skipped", reason: unrunnable }
  return runsTheImage(test) && !unrunnable ? { ...result, ranImage: true } : result
}

async function runSteps({ steps = [], services = {}, timeout }: TestSpec, built: Container, suite: Suite) {
  const prepared = await prepareServices(services, built, suite)
  const ready: { label: string; step: StepSpec; box: Supervised }[] = []
  for (const [index, step] of steps.entries()) {
    const label = `step ${index + 1}${step.description ? ` (${step.description})` : ""}`
    ready.push({ label, step, box: await during(label, () => prepare(step, built, suite.root)) })
  }
  const deadline = deadlineIn(timeout ?? DEFAULT_TIMEOUT)
  await withServices(prepared, suite.services, deadline, async (running) => {
    for (const { label, step, box } of ready) await during(label, () => runStep(step, box, running, deadline))
  })
}

async function runStep(step: StepSpec, box: Supervised, services: RunningService[], deadline: Deadline) {
  const { setup = [], run = [] } = step
  const { left: afterSetup } = await runCommands(setup, bind(box, services), deadline)
  const { left, output, command } = await runCommands(run, afterSetup, deadline)
  requireNone(await outputProblems(output, step.output), { command, output })
  if (step.http) await checkRequest(step.http, services, deadline)
  await checkFiles(left.container, step.files)
}
