// What the schema cannot say: rules that span keys, patterns that compile, and mounts that stay in the root.
import { InputError, messageOf, printable, quoted, suggest } from "../../model/errors.js"
import { type KeyPath, keyName } from "../../model/formats/yaml.js"
import type { Suite } from "../../model/image-set.js"
import { parseTargets } from "../../model/platforms.js"
import { tcpPorts } from "../../model/quantities.js"
import type { ContainerSpec, ServiceSpecs } from "./fields.js"
import { findMountSource } from "./mounts.js"
import { startOrder } from "./needs.js"
import { compilePattern } from "./patterns.js"
import type { HttpSpec, StepSpec, TestSpec } from "./schema.js"

type Problems = AsyncGenerator<[KeyPath, string]>

const PROBLEMS_SHOWN = 10

/** Throws an InputError with the file, line and key of each problem. */
export async function refuse(problems: Problems, locate: (path: KeyPath) => string): Promise<void> {
  const lines: string[] = []
  for await (const [path, message] of problems) {
    if (lines.push(printable(`${locate(path)}: ${keyName(path)}: ${message}`)) === PROBLEMS_SHOWN) break
  }
  if (lines.length > 0) throw new InputError(lines.join("\n"))
}

export async function* specProblems(tests: TestSpec[], suite: Suite): Problems {
  if (tests.length === 0) yield [["tests"], "is empty. Add a test, or remove the file."]
  const names = new Set<string>()
  for (const [index, test] of tests.entries()) {
    const at = ["tests", index]
    if (names.has(test.name)) yield [[...at, "name"], `another test is called ${quoted(test.name)}. Rename one.`]
    names.add(test.name)
    yield* testProblems(test, at, suite)
  }
}

/** A test with no steps shows that a service of the built image starts. */
export function runsSomething({ steps = [], services = {} }: TestSpec): boolean {
  return steps.length > 0 || Object.values(services).some(({ with_image }) => !with_image)
}

/** Reading the image's files starts none of its programs, and a step with a `with_image` runs that other image. */
export function runsTheImage({ steps = [], services = {} }: TestSpec): boolean {
  const runsCommands = steps.some(
    ({ with_image, setup = [], run = [] }) => !with_image && setup.length + run.length > 0,
  )
  return runsCommands || Object.values(services).some(({ with_image }) => !with_image)
}

async function* testProblems(test: TestSpec, at: KeyPath, suite: Suite): Problems {
  const { inspect = {}, steps = [], services = {}, platforms } = test
  const usesServices = steps.length > 0 ? steps.some(({ run, http }) => run?.length || http) : runsSomething(test)
  if (Object.keys(inspect).length === 0 && !runsSomething(test)) {
    yield [at, "checks nothing. Give it `inspect`, `steps`, or a service of the built image."]
  } else if (Object.keys(services).length > 0 && !usesServices) {
    yield [[...at, "services"], "no step uses them. Add a step with `run` or `http`, or remove them."]
  }
  if (platforms) {
    yield* refusal([...at, "platforms"], () => {
      if (parseTargets(platforms).length === 0) throw new InputError("is empty. Name a platform, or remove the key.")
    })
  }
  yield* serviceProblems(services, [...at, "services"], suite)
  for (const [index, step] of steps.entries()) yield* stepProblems(step, [...at, "steps", index], services, suite)
}

export async function* serviceProblems(services: ServiceSpecs, at: KeyPath, suite: Suite): Problems {
  const callers = suite.services.map(({ name }) => name)
  const known = [...Object.keys(services), ...callers]
  for (const [name, service] of Object.entries(services)) {
    if (callers.includes(name)) yield [[...at, name], "--service-name gives this name too. Rename one."]
    for (const [index, other] of (service.needs ?? []).entries()) {
      if (known.includes(other)) continue
      yield [[...at, name, "needs", index], `there is no service ${quoted(other)}. ${suggest(other, known)}`]
    }
    yield* containerProblems(service, [...at, name], suite)
  }
  const { cycle } = startOrder(services)
  if (cycle) {
    const message = `these services wait for each other: ${cycle.join(" → ")}. Set \`needs\` so that one can start first.`
    yield [[...at, cycle[0] ?? "", "needs"], message]
  }
}

async function* stepProblems(step: StepSpec, at: KeyPath, services: ServiceSpecs, suite: Suite): Problems {
  const { run = [], files = [], output, http } = step
  if (run.length === 0 && files.length === 0 && !http) yield [at, "checks nothing. Give it `run`, `files` or `http`."]
  else if (output && run.length === 0)
    yield [[...at, "output"], "judges the output of `run`, and there is none. Add it."]
  for (const key of ["setup", "run"] as const) {
    for (const [index, { cmd, args, expect_failure, exit_code }] of (step[key] ?? []).entries()) {
      if (!cmd === !args)
        yield [
          [...at, key, index, "cmd"],
          cmd ? "stands beside `args`. Keep one." : "missing. Give a command, or `args` for the image's program.",
        ]
      if (exit_code === undefined || expect_failure !== (exit_code === 0)) continue
      yield [[...at, key, index, "exit_code"], "contradicts expect_failure. Keep one."]
    }
  }
  for (const [key, patterns] of Object.entries(output ?? {})) yield* patternProblems(patterns, [...at, "output", key])
  if (http) {
    const problem = urlProblem(http, services, suite)
    if (problem) yield [[...at, "http", "url"], problem]
    // Bun, which runs the module on Dagger, cannot send a body with these methods.
    if (http.body && /^(GET|HEAD|OPTIONS)$/i.test(http.method ?? "GET")) {
      yield [[...at, "http", "body"], `${http.method ?? "GET"} takes no body. Set \`method: POST\`, or remove it.`]
    }
    yield* patternProblems(http.matches, [...at, "http", "matches"])
  }
  yield* containerProblems(step, at, suite)
}

function urlProblem({ url }: HttpSpec, services: ServiceSpecs, suite: Suite): string | undefined {
  const { hostname, port } = new URL(url)
  const isHost = (name: string) => name.toLowerCase() === hostname
  if (suite.services.some(({ name }) => isHost(name))) return undefined
  const name = Object.keys(services).find(isHost)
  if (!name) return `there is no service ${quoted(hostname)}. Add it under \`services\`, or pass it with --service.`
  if (tcpPorts(services[name]?.ports).includes(Number(port || 80))) return undefined
  return `the service ${name} does not list port ${port || 80}. Add it to its \`ports\`.`
}

async function* containerProblems({ mounts = [], files = [] }: ContainerSpec, at: KeyPath, { root }: Suite): Problems {
  for (const [index, { source }] of mounts.entries()) {
    yield* refusal([...at, "mounts", index, "source"], () => findMountSource(root, source))
  }
  for (const [index, { type, contains, matches, equals }] of files.entries()) {
    if (type === "directory" && (contains ?? matches ?? equals) !== undefined) {
      yield [[...at, "files", index, "type"], "a directory has no text to compare. Name a file in it."]
    }
    yield* patternProblems(matches, [...at, "files", index, "matches"])
  }
}

async function* patternProblems(patterns: string[] | undefined, at: KeyPath): Problems {
  for (const [index, pattern] of (patterns ?? []).entries()) {
    try {
      await compilePattern(pattern)
    } catch (error) {
      const cause = messageOf(error).replace("error parsing regexp: ", "").replace("`(?m)", "`").slice(0, 300)
      yield [[...at, index], `${cause}. Use Go's (RE2) syntax, and a backslash before punctuation that means itself.`]
    }
  }
}

async function* refusal(at: KeyPath, attempt: () => unknown): Problems {
  try {
    await attempt()
  } catch (error) {
    if (!(error instanceof InputError)) throw error
    yield [at, error.message]
  }
}
