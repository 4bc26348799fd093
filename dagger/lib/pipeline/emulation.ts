// Which platforms' programs each stage runs. A CI job reads this in the plan, and installs only the emulators it needs.
import { parseTargets } from "../model/platforms.js"
import type { LoadedProject } from "../model/project.js"
import type { Settings } from "../settings/config.js"
import { runsSomething } from "../testing/spec/rules.js"
import { testsOf } from "../testing/spec/suite.js"

export function platformsRun({ recipe, settings, suite, targets, unavailable }: LoadedProject<Settings>) {
  const runnable = targets
    .filter(({ os, platform }) => os === "linux" && !unavailable.has(platform))
    .map(({ platform }) => platform)
  // A test that only inspects the image runs nothing.
  const tested = testsOf(suite)
    .filter(runsSomething)
    .flatMap(({ platforms }) => (platforms ? parseTargets(platforms).map(({ platform }) => platform) : runnable))
  const { emulate, skip, gate } = settings.unitTests ?? {}
  return {
    build: recipe.kind === "image" && recipe.runsOnTarget ? runnable : [],
    spec: runnable.filter((platform) => tested.includes(platform)),
    unitTests: emulate && !skip ? runnable : [],
    unitGate: emulate && gate && !skip ? runnable : [],
  }
}
