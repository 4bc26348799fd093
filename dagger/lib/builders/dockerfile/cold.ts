// --no-cache, for which Dagger's dockerBuild has no argument.

import { ownText, parseInstructions, parseMount } from "./parse.js"
import { type Change, rewrite } from "./rewrite.js"

/**
 * Gives each RUN a mount that no earlier build had, and cache mounts of its own. Unlike a build argument, a mount
 * shows in neither the layers nor the history, so the image is the one that an empty cache gives.
 */
export function withColdSteps(source: string, coldRun: string): string {
  const cold = (flags: string[]) => [
    ...flags.map((flag) => withOwnCache(flag, coldRun)),
    `--mount=type=tmpfs,target=/.omniarch-${coldRun}`,
  ]
  const changes = parseInstructions(source).flatMap((instruction): Change[] => {
    if (instruction.keyword === "RUN") return [{ instruction, flags: cold(instruction.flags) }]
    const [trigger] = instruction.keyword === "ONBUILD" ? parseInstructions(ownText(instruction)) : []
    return trigger?.keyword === "RUN"
      ? [{ instruction, flags: ["RUN", ...cold(trigger.flags)], text: trigger.text }]
      : []
  })
  return rewrite(source, changes)
}

function withOwnCache(flag: string, coldRun: string): string {
  const { type, id, target } = parseMount(/^--mount=(.*)/.exec(flag)?.[1] ?? "")
  // Of two ids, the later counts.
  return type?.toLowerCase() === "cache" ? `${flag},id=${coldRun}/${id ?? target}` : flag
}
