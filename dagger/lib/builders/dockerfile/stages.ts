// A Dockerfile's stages, the variables that each step sees, and the stages that a target needs.

import { InputError, quoted, suggest } from "../../model/errors.js"
import { LIMITS } from "../../model/limits.js"
import { expand, type Variables } from "./expand.js"
import { escapeMarkOf, flagValues, type Instruction, mountsOf, parseInstructions, rawWords } from "./parse.js"

export interface Step extends Instruction {
  /** Fills in the arguments and variables that the Dockerfile has set by then. Those of a base image are not known. */
  expand(word: string): string
}

export interface Stage {
  /** In lower case. */
  name?: string
  from: Instruction
  /** An image or an earlier stage, with the arguments filled in. */
  base: string
  /** The earlier stage that `base` names. */
  parent?: Stage
  /** `--platform`, with the arguments filled in. */
  platform?: string
  instructions: Step[]
}

/** What an ARG, ENV or LABEL sets: each name, and its value as it is written. */
export function assignments({ keyword, text }: Instruction): [name: string, value?: string][] {
  // `ENV NAME value` sets one variable, whatever words follow.
  const [, name, value] = (!keyword.endsWith("ARG") && /^([^\s=]+)\s+(.*)/.exec(text)) || []
  if (name) return [[name, value]]
  return rawWords(text).map((word) => {
    const [, name = "", value] = /^([^=]*)(?:=(.*))?/.exec(word) ?? []
    return [name.replace(/["']/g, ""), value]
  })
}

/** `given` holds the build arguments, and `predefined` those that FROM sees without an ARG. */
export function parseStages(
  source: string,
  given: Record<string, string>,
  predefined: Record<string, string>,
): Stage[] {
  const mark = escapeMarkOf(source)
  const stages: Stage[] = []
  const lastVariables = new Map<Stage | undefined, Variables>([[undefined, new Map(Object.entries(predefined))]])
  const instructions = parseInstructions(source)
  if (instructions.length > LIMITS.dockerfileInstructions) {
    throw new InputError(
      `The Dockerfile has ${instructions.length} instructions, and the limit is ${LIMITS.dockerfileInstructions}. Move some into a script.`,
    )
  }
  for (const instruction of instructions) {
    const globals = lastVariables.get(undefined) as Variables
    if (instruction.keyword === "FROM") {
      const [image = "", , name] = instruction.text.split(/\s+/)
      const base = expand(image, globals, mark)
      const [platform] = flagValues(instruction, "platform").map((value) => expand(value, globals, mark))
      const parent = stageNamed(stages, base)
      const stage = { name: name?.toLowerCase(), from: instruction, base, parent, platform, instructions: [] }
      lastVariables.set(stage, (parent && lastVariables.get(parent)) ?? new Map())
      stages.push(stage)
      continue
    }
    const stage = stages.at(-1)
    const before = lastVariables.get(stage) as Variables
    stage?.instructions.push({ ...instruction, expand: (word) => expand(word, before, mark) })
    if (!/^(ARG|ENV)$/.test(instruction.keyword)) continue
    const after = new Map(before)
    for (const [name, written] of assignments(instruction)) {
      const isArgument = instruction.keyword === "ARG"
      const own = written === undefined ? globals.get(name) : expand(written, isArgument ? after : before, mark)
      const value = isArgument && Object.hasOwn(given, name) ? given[name] : own
      if (value !== undefined) after.set(name, value)
    }
    lastVariables.set(stage, after)
  }
  return stages
}

/** Of two stages with one name, the later counts. */
function stageNamed(stages: Stage[], name: string): Stage | undefined {
  return stages.filter((stage) => stage.name === name.toLowerCase()).at(-1)
}

/** The stage that a `--from` names or counts. */
export function stageAt(stages: Stage[], from: string): Stage | undefined {
  return /^\d+$/.test(from) ? stages[Number(from)] : stageNamed(stages, from)
}

export interface StageGraph {
  /** The stages that make up the image, from the one whose FROM names its base to the last. */
  lineage: [Stage, ...Stage[]]
  /** Those, and the ones that they copy from. */
  needed: Stage[]
}

export function graphOf(stages: Stage[], target: string | undefined, file: string): StageGraph {
  if (stages.length === 0) throw new InputError(`${file} has no FROM. Start it with one, such as FROM scratch.`)
  const last = target ? stageNamed(stages, target) : stages.at(-1)
  if (!last) {
    const names = stages.flatMap(({ name }) => name ?? [])
    const remedy = names.length > 0 ? suggest(target ?? "", names) : "Name one with FROM … AS, or drop the target."
    throw new InputError(`${file} has no stage called ${quoted(target ?? "")}. ${remedy}`)
  }
  const lineage: StageGraph["lineage"] = [last]
  for (let { parent } = last; parent; parent = parent.parent) lineage.unshift(parent)

  const needed = new Set(lineage)
  for (const stage of needed) {
    const sources = stage.instructions.flatMap((step) => [
      ...flagValues(step, "from"),
      ...mountsOf(step).flatMap(({ from }) => from ?? []),
    ])
    for (const other of [stage.parent, ...sources.map((from) => stageAt(stages, from))]) if (other) needed.add(other)
  }
  return { lineage, needed: stages.filter((stage) => needed.has(stage)) }
}

export function stepsOf(stages: Stage[]): Step[] {
  return stages.flatMap(({ instructions }) => instructions)
}
