// Installs what this job needs on the runner, and nothing else.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { parseTarget } from "../../dagger/entry.js"
import { namesIn } from "../../src/engine/cache/leftovers.js"
import { attempt } from "../../src/host/errors.js"
import { findTool } from "../../src/host/tools.js"
import { packageRoot } from "../../src/package.js"
import { CommandFailure, runProgram } from "./command.js"
import type { Plan, Runs } from "./destination.js"
import type { Inputs } from "./inputs.js"

const BINFMT = "/proc/sys/fs/binfmt_misc"
const NAMESPACE_RESTRICTION = "/proc/sys/kernel/apparmor_restrict_unprivileged_userns"

/** The stages that a job goes through. */
export function stagesOf({ command, args }: Inputs, pushes: boolean): (keyof Runs)[] {
  const skipping = args.filter((arg) => /^--skip-tests(=|$)/.test(arg)).at(-1)
  const skipsSpec = skipping ? !skipping.endsWith("=false") : command === "merge"
  if (command === "merge" || command === "rebase") return skipsSpec ? [] : ["spec"]
  if (!pushes) return ["build", "spec", "unitTests"]
  return skipsSpec ? ["build"] : ["build", "spec", "unitGate"]
}

/** The arguments of scripts/setup.sh, which leaves out the architectures that this machine runs by itself. */
export function setupArguments({ command, engine }: Inputs, stages: (keyof Runs)[], plan: Plan): string[] {
  const runBy = (chosen: (keyof Runs)[]) =>
    architecturesOf(plan.projects.flatMap(({ runs }) => chosen.flatMap((stage) => runs?.[stage] ?? [])))
  if (engine === "embedded") return command === "merge" && stages.length === 0 ? ["merge"] : ["ci", ...runBy(stages)]
  // Dagger brings its own QEMU for commands, but not for the services of a test spec.
  const tested = runBy(stages.filter((stage) => stage === "spec"))
  return tested.length > 0 ? ["emulators", ...tested] : []
}

export async function prepareMachine(inputs: Inputs, pushes: boolean, plan: Plan): Promise<void> {
  const args = setupArguments(inputs, stagesOf(inputs, pushes), plan)
  if (!inputs.setup || args.length === 0) return
  if (inputs.engine === "embedded") await setUp(args)
  // Most specs start no service, so on Dagger the job can usually do without.
  else await setUp(args).catch(() => console.log("Going on without QEMU: other platforms' services cannot be tested."))
}

/**
 * Not every need can be foreseen. A base image's ONBUILD or a build script may run a foreign program, a merge may start
 * a scanner, and a plan may pull an image. If `failure` shows that, this installs what was missing, and says whether
 * to call again.
 */
export async function installAfter(failure: unknown, inputs: Inputs, plan: Plan | undefined): Promise<boolean> {
  if (!(failure instanceof CommandFailure) || !inputs.setup || inputs.engine !== "embedded") return false
  const lacksEmulator = /exec format error|lack an emulator/i.test(failure.message)
  if (!lacksEmulator && !/embedded engine (needs|cannot make)/.test(failure.message)) return false
  const platforms = (lacksEmulator && plan?.projects.flatMap((project) => project.platforms)) || []
  const before = equipment()
  // If this fails too, the log says why, and the job ends with the first failure.
  await setUp(["ci", ...architecturesOf(platforms)]).catch(() => {})
  return equipment() !== before
}

/** All that the set-up can change. */
function equipment(): string {
  const tools = (["runc", "skopeo", "ip", "newuidmap"] as const).map(findTool)
  return [...tools, ...namesIn(BINFMT), attempt(() => readFileSync(NAMESPACE_RESTRICTION, "utf8"))].join()
}

function architecturesOf(platforms: string[]): string[] {
  const targets = platforms.map((platform) => parseTarget(platform)).filter(({ os }) => os === "linux")
  return [...new Set(targets.map(({ arch }) => arch))]
}

async function setUp(args: string[]): Promise<void> {
  await runProgram("sh", [join(packageRoot(), "scripts/setup.sh"), ...args])
}
