// The remedies that need no judgement: the language's formatter, and raising a Go module to its mended version.
import { type Container, dag } from "@dagger.io/dagger"
import compare from "semver/functions/compare.js"
import type { LoadedProject } from "../model/project.js"
import { milliseconds } from "../model/quantities.js"
import type { Remedy, Upgrade } from "../model/recipe.js"
import type { Result } from "../model/report.js"
import { GO_STANDARD_LIBRARY, type Scan } from "../scan/findings.js"
import { commandText, exitProblem } from "../testing/run/commands.js"
import { excerpt } from "../testing/run/excerpt.js"
import { execute, interruption, supervised } from "../testing/run/supervisor.js"

const TIMEOUT = "15m"

export interface NamedRemedy extends Remedy {
  title: string
  isFormatter?: boolean
}

/** What there is to try for a project's failed linters and its findings. */
export async function remediesFor(project: LoadedProject, results: Result[], scans: Scan[]): Promise<NamedRemedy[]> {
  const { name, recipe, resources } = project
  const failed = results.filter((one) => one.project === name && one.kind === "lint" && one.status === "failed")
  const linters = (failed.length > 0 && (await recipe.lint?.(resources, []))) || []
  const remedies = linters.flatMap(({ name: title, container, mend }) =>
    mend && failed.some(({ test }) => test === title) ? [{ title, container, ...mend, isFormatter: true }] : [],
  )
  const upgrades = upgradesFor(scans.filter((scan) => scan.project === name))
  if (upgrades.length === 0 || !recipe.raise) return remedies
  const title = `Raising ${upgrades.map(({ name, version }) => `${name} to ${version}`).join(", ")}`
  return [...remedies, { title, ...(await recipe.raise(resources, upgrades)) }]
}

/** For each Go module, the least version that mends all that stops a release. Only a newer Go mends its own library. */
export function upgradesFor(scans: Scan[]): Upgrade[] {
  const versions = new Map<string, string>()
  for (const { package: name, fixedIn, status, scanner } of scans.flatMap(({ findings }) => findings)) {
    if (scanner !== "govulncheck" || status !== "blocking" || !fixedIn || name === GO_STANDARD_LIBRARY) continue
    const known = versions.get(name)
    if (!known || compare(fixedIn, known) > 0) versions.set(name, fixedIn)
  }
  return [...versions].map(([name, version]) => ({ name, version }))
}

/** The part of the source that the remedy saw, before and after; or why it failed. */
export async function applyRemedy({ container, source, folder = ".", commands }: Remedy) {
  let box = await supervised(container)
  const filesOf = (from: Container) =>
    dag.directory().withDirectory(folder, from.directory(source), { exclude: ["**/node_modules"] })
  const before = filesOf(box.container)
  for (const args of commands) {
    const outcome = await execute(box, args, milliseconds(TIMEOUT))
    const problem = interruption(outcome, args, TIMEOUT) ?? exitProblem(Number(outcome.detail))
    if (problem) return { problem: `${commandText(args.slice(0, 3))}: ${problem}`, output: excerpt(outcome.output) }
    box = outcome.left
  }
  return { before, after: filesOf(box.container) }
}
