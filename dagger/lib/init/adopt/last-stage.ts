// Reads how a Dockerfile's image runs: its command, variables, ports, user and health check.
import { posix } from "node:path"
import { settledVariable, unsetVariable } from "../../builders/declared/values.js"
import { flagValues, jsonForm, parseInstructions, rawWords } from "../../builders/dockerfile/parse.js"
import {
  assignments,
  graphOf,
  parseStages,
  type Stage,
  type StageGraph,
  type Step,
  stepsOf,
} from "../../builders/dockerfile/stages.js"
import { DEFAULT_PATH } from "../../image/base.js"
import type { ContainerSettings } from "../../image/container-settings.js"

/** `stages` is all of them, also those that the image does not need. */
export type Stages = StageGraph & { stages: Stage[] }

export interface LastStage {
  entrypoint?: string[]
  args?: string[]
  user?: string
  workdir: string
  stopSignal?: string
  env: Record<string, string>
  labels: Record<string, string>
  ports: string[]
  healthcheck?: ContainerSettings["healthcheck"]
}

/** Stands for the processor's name, which differs from image to image. */
export const PROCESSOR = "amd64"

const HEALTH_FLAGS = {
  interval: "interval",
  timeout: "timeout",
  startPeriod: "start-period",
  startInterval: "start-interval",
  retries: "retries",
}

/** With the arguments that a release would give. `name` is the project's, for one such as BIN_NAME. */
export function readStages(
  path: string,
  text: string,
  build: { target?: string; args?: object },
  name: string,
): Stages {
  const instructions = parseInstructions(text)
  const declared = instructions.filter(({ keyword }) => keyword === "ARG").flatMap(assignments)
  const inFrom = (argument: string) =>
    instructions.some(({ keyword, text }) => keyword === "FROM" && text.includes(argument))
  const given: Record<string, string> = {}
  for (const [argument, value] of declared) {
    const hasDefault = declared.some((other) => other[0] === argument && other[1] !== undefined)
    if (inFrom(argument) || /^(TARGET|BUILD)(OS|ARCH|VARIANT|PLATFORM)$/.test(argument)) continue
    if (!hasDefault)
      given[argument] = /^(BIN|BINARY|APP|PROJECT|PRODUCT)?_?(NAME)?$/.test(argument) ? name : unsetVariable(argument)
    else if (value && settledVariable(argument, value) !== value) given[argument] = settledVariable(argument, value)
  }
  const platform = { OS: "linux", ARCH: PROCESSOR, VARIANT: "", PLATFORM: `linux/${PROCESSOR}` }
  const predefined = ["TARGET", "BUILD"].flatMap((prefix) =>
    Object.entries(platform).map(([key, value]) => [prefix + key, value]),
  )
  const stages = parseStages(text, { ...given, ...build.args }, Object.fromEntries(predefined))
  return { ...graphOf(stages, build.target, path), stages }
}

export function readLastStage({ lineage }: StageGraph): LastStage {
  const stage: LastStage = { workdir: "/", env: {}, labels: {}, ports: [] }
  for (const step of stepsOf(lineage)) {
    const { keyword, text, expand } = step
    // The base's PATH is not known here, and is nearly always the usual one.
    const withPath = (value = "") => expand(value.replace(/\$PATH\b|\$\{PATH\}/g, stage.env.PATH ?? DEFAULT_PATH))
    const pairs = () => Object.fromEntries(assignments(step).map(([name, value]) => [name, withPath(value)]))
    if (keyword === "ENV") Object.assign(stage.env, pairs())
    else if (keyword === "LABEL") Object.assign(stage.labels, pairs())
    else if (keyword === "EXPOSE") stage.ports.push(...rawWords(text).flatMap((word) => expand(word).split(/\s+/)))
    else if (keyword === "USER") stage.user = expand(text)
    else if (keyword === "STOPSIGNAL")
      stage.stopSignal = expand(text)
        .toUpperCase()
        .replace(/^(?!SIG|\d)/, "SIG")
    else if (keyword === "WORKDIR") stage.workdir = posix.resolve(stage.workdir, expand(text))
    else if (keyword === "ENTRYPOINT") stage.entrypoint = commandOf(text)
    else if (keyword === "CMD") stage.args = commandOf(text)
    else if (keyword === "HEALTHCHECK") stage.healthcheck = healthcheckOf(step)
  }
  return { ...stage, ports: [...new Set(stage.ports.map((port) => port.toLowerCase().replace(/\/tcp$/, "")))] }
}

const commandOf = (text: string) => jsonForm(text) ?? ["/bin/sh", "-c", text]

function healthcheckOf(step: Step): LastStage["healthcheck"] {
  const command = /^CMD\s*(.*)/is.exec(step.text)?.[1]
  if (!command) return undefined
  const options = Object.entries(HEALTH_FLAGS).flatMap(([key, flag]) =>
    flagValues(step, flag).map((value) => [key, key === "retries" ? Number(value) : value]),
  )
  return { command: jsonForm(command) ?? command, ...Object.fromEntries(options) }
}

/** The first word of what the image runs, also behind the shell form. */
export function startedWord({
  entrypoint = [],
  args = [],
}: Pick<LastStage, "entrypoint" | "args">): string | undefined {
  const [first, option, script = ""] = [...entrypoint, ...args]
  return option === "-c" && /sh$/.test(first ?? "") ? /^\s*(?:exec\s+)?["']?([^\s"']+)/.exec(script)?.[1] : first
}
