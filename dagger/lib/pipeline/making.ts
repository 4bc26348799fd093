import type { Making } from "../model/packages.js"
import type { Target } from "../model/platforms.js"
import type { Base, LoadedProject } from "../model/project.js"
import type { Made } from "../model/recipe.js"
import type { Settings } from "../settings/config.js"

/** Notes how one platform's image was built, for its SBOM and its provenance. It asks Dagger nothing. */
export function makingOf(project: LoadedProject<Settings>, { platform }: Target, made: Made, base?: Base): Making {
  const { origins, resources } = project
  const isPlaceholder = project.unavailable.has(platform)
  const isBare = "binary" in made && base?.foreign === false
  const toolchain = isPlaceholder ? undefined : origins.get("toolchain")
  const choice = project.baseChoices.get(platform)?.kind
  const ownBase = base && !base.foreign ? choice : undefined
  return {
    builder: isPlaceholder ? "placeholder" : project.builder,
    base: made.base ?? base?.reference ?? ownBase,
    isBare,
    addedFiles: project.addedFiles.map(({ destination }) => destination),
    packages: made.packages,
    systemPackages: made.systemPackages ?? base?.systemPackages,
    toolchain: toolchain && {
      name: String(toolchain.value),
      address: resources.toolchainAddress,
      container: resources.toolchain,
    },
    argumentNames: project.argumentNames,
  }
}
