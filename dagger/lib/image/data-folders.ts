import { posix } from "node:path"
import type { Container } from "@dagger.io/dagger"
import type { Recipe } from "../model/recipe.js"
import { warn } from "../model/warnings.js"

/** An image of a compiled program holds none of the project's other files, unless the settings add them. */
export async function warnOfMissingData(image: Container, recipe: Recipe): Promise<void> {
  for (const { path, origin } of (await recipe.dataFolders?.()) ?? []) {
    const inImage = posix.resolve("/", await image.workdir(), path)
    if (await image.rootfs().exists(inImage)) continue
    warn(
      `${origin} reads ${path}/ as it runs, and the image has no ${inImage}. ` +
        `Embed the folder, or add it with \`container.files: { ${inImage}: ${path} }\`.`,
    )
  }
}
