import type { File } from "@dagger.io/dagger"
import { variableOf, withVariables } from "../../image/variables.js"
import type { Target } from "../../model/platforms.js"
import type { BuildResources } from "../../model/recipe.js"
import { narrowedOrWhole } from "../shared/narrowing.js"
import { withNetrc } from "../shared/secrets.js"
import { goContainer, goSource, OUTPUT, SOURCE } from "./container.js"
import { debugInfoFlags } from "./debug-info.js"
import { renderLdflags } from "./ldflags.js"
import { type GoProgram, linkMode, tagFlags } from "./program.js"
import { wrappingFor } from "./wrapper.js"

export async function compile(program: GoProgram, resources: BuildResources, target: Target): Promise<File> {
  const [container, wrapping, toolchainFlags] = await Promise.all([
    goContainer(program, resources, target),
    wrappingFor(program, resources.toolchain),
    variableOf(resources.toolchain, "GOFLAGS"),
  ])
  const flags = [...wrapping.flags, ...buildFlags(program, target, toolchainFlags)]
  const narrowed = program.narrow(resources.source)
  return narrowedOrWhole(narrowed, resources.source, async (source) =>
    (source === narrowed ? container : container.withMountedDirectory(SOURCE, await goSource(program, source)))
      .with(withNetrc(resources.secrets))
      .with(withVariables(wrapping.variables))
      .withExec(["go", "build", ...flags, "-o", OUTPUT, program.importPath])
      .file(OUTPUT)
      .sync(),
  )
}

export function buildFlags(program: GoProgram, target: Target, toolchainFlags?: string): string[] {
  const ldflags = renderLdflags([...linkMode(program), ...program.ldflags], program.stamp, target)
  return [
    "-trimpath",
    "-buildvcs=false",
    ...debugInfoFlags(program, toolchainFlags),
    ...tagFlags(program),
    `-ldflags=${ldflags}`,
    ...(program.settings.flags ?? []),
  ]
}
