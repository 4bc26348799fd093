import { posix } from "node:path"
import type { BuildResources, Remedy, Upgrade } from "../../model/recipe.js"
import { withNetrc } from "../shared/secrets.js"
import { goContainer, SOURCE } from "./container.js"
import type { GoProgram } from "./program.js"

/** Requires the mended versions, and brings go.sum and the vendored code into line. */
export async function raiseModules(
  program: GoProgram,
  resources: BuildResources,
  upgrades: Upgrade[],
): Promise<Remedy> {
  const { files, layout, workdir } = program
  const top = layout.workFile ? posix.dirname(layout.workFile) : workdir
  const isVendored = files.paths.has(posix.join(top, "vendor/modules.txt"))
  return {
    container: (await goContainer(program, resources)).with(withNetrc(resources.secrets)),
    source: SOURCE,
    commands: [
      ["go", "get", "--", ...upgrades.map(({ name, version }) => `${name}@${version}`)],
      // Tidying ignores a workspace, and would look for its other modules on the network.
      layout.workFile ? ["go", "list", "-mod=readonly", "-deps", program.importPath] : ["go", "mod", "tidy"],
      ...(isVendored ? [["go", layout.workFile ? "work" : "mod", "vendor"]] : []),
    ],
  }
}
