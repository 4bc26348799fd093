// The language's own unit tests and linters. The recipe gives the commands.
import { type Container, ExistsType } from "@dagger.io/dagger"
import pMap from "p-map"
import { exists } from "../../image/exists.js"
import { withVariables } from "../../image/variables.js"
import { InputError } from "../../model/errors.js"
import type { KeyPath } from "../../model/formats/yaml.js"
import { buildPlatform } from "../../model/platforms.js"
import { note } from "../../model/progress.js"
import type { LoadedProject } from "../../model/project.js"
import { milliseconds } from "../../model/quantities.js"
import type { Command } from "../../model/recipe.js"
import type { Result } from "../../model/report.js"
import { refuse, serviceProblems } from "../spec/rules.js"
import type { UnitSettings } from "../unit-settings.js"
import { commandText, exitProblem } from "./commands.js"
import { bind } from "./containers.js"
import { deadlineIn } from "./deadline.js"
import { attempt, requireNone } from "./failure.js"
import { prepareServices, withServices } from "./services.js"
import { executeTool, interruption, supervised } from "./supervisor.js"

type TestedProject = LoadedProject<{ unitTests?: UnitSettings }>

const DEFAULT_TIMEOUT = "30m"

/** Commands that one call to a recipe gives. */
interface Batch {
  project: TestedProject
  kind: "unit" | "lint"
  platform: string
  commands(): Promise<Command[]> | undefined
}

/** Validates `unitTests.services`. It runs on the merged settings, since an environment may add to a service. */
export function checkUnitSettings({ settings, origins, suite }: TestedProject): Promise<void> {
  const { services = {} } = settings.unitTests ?? {}
  const at = ["unitTests", "services"]
  async function* problems(): ReturnType<typeof serviceProblems> {
    for (const name of Object.keys(services).filter((name) => !services[name]?.with_image)) {
      yield [[...at, name], "needs a with_image, because unit tests run before an image is built. Add one."]
    }
    yield* serviceProblems(services, at, suite)
  }
  const locate = (path: KeyPath): string => {
    const found = [...origins.values()].find(({ key }) => `${key}.`.startsWith(`${path.join(".")}.`))
    return found?.origin ?? (path.length > 1 ? locate(path.slice(0, -1)) : "omniarch.yaml")
  }
  return refuse(problems(), locate)
}

export async function runUnitTests(projects: TestedProject[], concurrency: number): Promise<Result[]> {
  const native = await buildPlatform()
  const batches = projects.flatMap((project) => {
    const { skip, emulate } = project.settings.unitTests ?? {}
    const foreign = compiledTargets(project).filter(
      ({ os, platform }) => os === "linux" && platform !== native.platform,
    )
    return (skip ? [] : [undefined, ...(emulate ? foreign : [])]).map(
      (target): Batch => ({
        project,
        kind: "unit",
        platform: (target ?? native).platform,
        commands: () => project.recipe.unitTests?.(project.resources, target),
      }),
    )
  })
  return runBatches(batches, concurrency)
}

export async function runLinters(projects: TestedProject[], concurrency: number): Promise<Result[]> {
  const { platform } = await buildPlatform()
  const batches = projects.map(
    (project): Batch => ({
      project,
      kind: "lint",
      platform,
      commands: () => project.recipe.lint?.(project.resources, compiledTargets(project)),
    }),
  )
  return runBatches(batches, concurrency)
}

function compiledTargets({ targets, unavailable }: TestedProject) {
  return targets.filter(({ platform }) => !unavailable.has(platform))
}

async function runBatches(batches: Batch[], concurrency: number): Promise<Result[]> {
  const jobs = await pMap(batches, jobsOf, { concurrency })
  return pMap(jobs.flat(), (job) => job(), { concurrency })
}

async function jobsOf({ project, kind, platform, commands }: Batch): Promise<(() => Promise<Result>)[]> {
  const subject = { project: project.name, platform, kind }
  try {
    return ((await commands()) ?? []).map((command) => () => {
      const named = { ...subject, platform: command.platform ?? platform, test: command.name }
      if (kind === "unit") note(`${named.project} ${named.platform}: running ${named.test}`)
      return attempt(named, () => runCommand(command, project, kind))
    })
  } catch (error) {
    if (error instanceof InputError) throw error
    // Finding the commands may need the compiler, whose failure belongs in the report.
    return [() => attempt({ ...subject, test: kind === "unit" ? "unit tests" : "lint" }, () => Promise.reject(error))]
  }
}

async function runCommand({ container, args, failOnOutput }: Command, project: TestedProject, kind: Batch["kind"]) {
  const settings: UnitSettings = (kind === "unit" && project.settings.unitTests) || {}
  const { env = {}, services = {}, timeout = DEFAULT_TIMEOUT } = settings
  const box = await supervised(container.with(withVariables(env)))
  const prepared = await prepareServices(services, container, project.suite)
  const deadline = deadlineIn(timeout)
  await withServices(prepared, kind === "unit" ? project.suite.services : [], deadline, async (running) => {
    // Dagger's cache would miss a change in a service, and would keep a command such as gofmt that fails but exits 0.
    const cached = running.length === 0 && !failOnOutput
    const limit = cached ? milliseconds(timeout) : deadline.remaining()
    const outcome = await executeTool(bind(box, running), args, limit, cached)
    const problem =
      interruption(outcome, args, timeout) ??
      exitProblem(Number(outcome.detail)) ??
      (outcome.output.trim() && failOnOutput)
    const command = commandText(args).replace(/(?<=^.{500}).+/s, "…")
    const remedy = problem && kind === "unit" ? await shellRemedy(container, outcome.output) : []
    requireNone(problem ? [problem, ...remedy] : [], { command, output: outcome.output })
  })
}

/** Go's tests often start `sh` or `echo`, which neither the host's Go nor the built-in base comes with. */
async function shellRemedy(container: Container, output: string): Promise<string[]> {
  const lacksProgram = /executable file not found|fork\/exec \S+: no such file/.test(output)
  if (!lacksProgram || (await exists(container, "/bin/sh", ExistsType.RegularType))) return []
  return [
    "A test starts a program, and its container has no shell or other programs. Set `toolchain` to an image such as " +
      "docker.io/library/golang, and for emulated tests set `base` to one with a shell.",
  ]
}
