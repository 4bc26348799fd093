// What `plan` prints. No container runs.

import { join } from "shlex"
import { oneOf, printable } from "../model/errors.js"
import { requireImages } from "../model/image-set.js"
import { concurrencyOf, flagOrigin, type Inputs } from "../model/inputs.js"
import { slugOf, type Target } from "../model/platforms.js"
import { type LoadedProject, type Origin, platformsWithoutImage } from "../model/project.js"
import type { Plan, PlannedProject } from "../model/values.js"
import { collectingWarnings, warn, warningsSoFar } from "../model/warnings.js"
import { plannedReferences, planRepositories, type TagOptions } from "../release/repositories.js"
import type { Settings } from "../settings/config.js"
import { loadProjects } from "../settings/load.js"
import { warnOfTestsNeedingShell } from "../settings/materials.js"
import { destinationOf } from "../settings/project.js"
import { releasedBy } from "../settings/release-tag.js"
import { testNames } from "../testing/spec/suite.js"
import { platformsRun } from "./emulation.js"

const WIDEST_KEY = 100

export async function describePlan(inputs: Inputs, options: TagOptions, format: string): Promise<string> {
  const json = oneOf("format", format, ["text", "json"]) === "json"
  const [loaded, warnings] = await collectingWarnings(async () => {
    const projects = releasedBy(await loadProjects(inputs, { runsNothing: true }))
    await Promise.all(projects.map(warnOfTestsNeedingShell))
    refuseAsPublishWould(projects, inputs, options, json)
    return [projects, warningsSoFar()] as const
  })
  const projects = loaded.map((project) => summarise(project, inputs, options))
  if (!json) return projects.map(asText).join("\n\n")
  const include = loaded.flatMap(({ name, project, targets, withoutImage, tagOwner }) =>
    targets
      .filter(({ platform }) => !withoutImage.has(platform) && !tagOwner)
      .map((target) => ({
        name,
        project: project ?? "",
        platform: target.platform,
        slug: slugOf(target),
        runner: runnerFor(target),
      })),
  )
  return JSON.stringify({ projects, matrix: { include }, warnings } satisfies Plan)
}

/** A plan with nowhere to publish is of a build, and nothing that only a release needs is asked of it. */
function refuseAsPublishWould(
  projects: LoadedProject<Settings>[],
  { flags }: Inputs,
  options: TagOptions,
  json: boolean,
) {
  const subjects = projects.map((project) => ({
    project: project.name,
    destination: destinationOf(project, flags),
    platforms: project.targets
      .map(({ platform }) => platform)
      .filter((platform) => !project.withoutImage.has(platform)),
  }))
  const bound = subjects.filter(({ destination }) => options.image?.length || destination.images.length > 0)
  if (bound.length === 0 || projects.some(({ tagOwner }) => tagOwner)) return
  // CI reads the JSON. It has a registry for projects that name none, and its matrix leaves out what has no image.
  planRepositories(json ? bound : subjects, options)
  for (const lacking of projects.map(platformsWithoutImage)) {
    if (!json) requireImages(lacking)
    for (const { platform, reason } of lacking) warn(`\`publish\` would refuse ${platform}: ${reason}`)
  }
}

/** GitHub's hosted runners; the other platforms are emulated on x86-64. */
function runnerFor({ os, arch }: Target): string {
  return os === "linux" && arch === "arm64" ? "ubuntu-24.04-arm" : "ubuntu-24.04"
}

function summarise(project: LoadedProject<Settings>, { flags }: Inputs, options: TagOptions): PlannedProject {
  const platforms = project.targets.map(({ platform }) => platform)
  const withImage = platforms.filter((platform) => !project.withoutImage.has(platform))
  const compiled = project.targets.find(({ platform }) => !project.unavailable.has(platform))
  const settings = new Map(project.origins)
  const given = {
    environment: flags.environment,
    refName: flags.refName,
    revision: flags.revision,
    concurrency: flags.concurrency,
    image: options.image,
    tag: options.tag,
  }
  for (const [key, value] of Object.entries(given)) {
    if (String(value ?? "")) settings.set(key, { key, value, origin: flagOrigin(flags, key) })
  }
  const defaults: Origin[] = [{ key: "concurrency", value: concurrencyOf(flags), origin: "cores and memory" }]
  if (project.recipe.kind !== "image" && !project.settings.base && !settings.has("bases")) {
    defaults.push({
      key: "base",
      value: project.recipe.kind === "runtime" ? project.recipe.defaultBase : "built in",
      origin: "default",
    })
  }
  return {
    name: project.name,
    tagOwner: project.tagOwner,
    platforms,
    unavailable: platforms.filter((platform) => project.unavailable.has(platform)),
    binaryOnly: [...project.withoutImage.keys()],
    command: compiled && project.recipe.command?.(compiled),
    tests: testNames(project.suite),
    runs: platformsRun(project),
    tags: plannedReferences(
      { project: project.name, destination: destinationOf(project, flags), platforms: withImage },
      options,
    ),
    // They were found side by side, in no fixed order.
    settings: [...settings.values(), ...defaults.filter(({ key }) => !settings.has(key))].sort((a, b) =>
      a.key < b.key ? -1 : 1,
    ),
  }
}

function asText({
  name,
  platforms,
  unavailable,
  binaryOnly,
  command,
  tests,
  tags,
  tagOwner,
  settings,
}: PlannedProject): string {
  const remark = (platform: string) =>
    binaryOnly.includes(platform) ? " (binary only)" : unavailable.includes(platform) ? " (placeholder)" : ""
  const block = (title: string, lines: string[], none: string) =>
    (lines.length > 0 ? lines : [none]).map((line, index) => `  ${(index ? "" : title).padEnd(10)}${line}`)
  const width = settings.reduce((widest, { key }) => Math.max(widest, Math.min(key.length, WIDEST_KEY)), 0)
  return [
    `Project ${name}`,
    ...block(
      "Build",
      platforms.map((platform) => platform + remark(platform)),
      "",
    ),
    ...(command ? block("Compile", [join(command)], "") : []),
    ...block("Test", tests, "no test spec, so only the built-in checks"),
    ...block(
      "Publish",
      tags,
      tagOwner
        ? `nowhere: the git tag releases only ${tagOwner}`
        : "nowhere yet: give --image, or set `image` in omniarch.yaml",
    ),
    ...block(
      "Settings",
      settings.map(
        ({ key, value, origin }) => `${key.padEnd(width)}  ${[value].flat().map(valueText).join(", ")}  (${origin})`,
      ),
      "",
    ),
  ]
    .map(printable)
    .join("\n")
}

const valueText = (value: unknown) => (typeof value === "object" ? JSON.stringify(value) : String(value))
