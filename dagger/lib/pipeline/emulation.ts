// Which platforms' programs each stage runs. A CI job reads this in the plan, and installs only the emulators it needs.

import { parseTargets } from "../model/platforms.js"
import type { LoadedProject } from "../model/project.js"
import type { Settings } from "../settings/config.js"
import { startsOf } from "../settings/project.js"
import { runsSomething } from "../testing/spec/rules.js"
import { testsOf } from "../testing/spec/suite.js"

export function platformsRun(project: LoadedProject<Settings>) {
  const { recipe, settings, suite, targets, unavailable } = project
  const runnable = targets
    .filter(({ os, platform }) => os === "linux" && !unavailable.has(platform))
    .map(({ platform }) => platform)
  // A test that only inspects the image runs nothing.
  const tested = testsOf(suite)
    .filter(runsSomething)
    .flatMap(({ platforms }) => (platforms ? parseTargets(platforms).map(({ platform }) => platform) : runnable))
  const { emulate, skip, gate } = settings.unitTests ?? {}
  return {
    build: (recipe.kind === "image" && recipe.runsOnTarget) || settings.container?.packages?.length ? runnable : [],
    spec: runnable.filter((platform) => startsOf(project) || tested.includes(platform)),
    unitTests: emulate && !skip ? runnable : [],
    unitGate: emulate && gate && !skip ? runnable : [],
  }
}
