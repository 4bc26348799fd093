// A site whose files are there already, or come from `before` steps. One with a package.json is the node builder's.
import { posix } from "node:path"
import type { Recipe } from "../../model/recipe.js"
import type { PlanRequest } from "../builder.js"
import { ignoredCredentials } from "../runtime/credentials.js"
import { folderOf, omittedPatterns, privatePatterns } from "../runtime/source.js"
import { SITE, siteImage } from "./image.js"
import type { SiteSettings } from "./settings.js"

export async function plan(request: PlanRequest<SiteSettings>): Promise<Recipe> {
  const { folder, settings, stamp } = request
  return {
    ...SITE,
    name: folder === "." ? "site" : posix.basename(folder),
    toolchain: { image: SITE.defaultBase },
    ingredients: async ({ source }) => ({
      files: folderOf(source, folder).filter({ exclude: privatePatterns(request, folder) }),
    }),
    async build(target, resources) {
      const { source } = resources
      const shipped = folderOf(source, folder).filter({
        exclude: [...privatePatterns(request, folder), ...omittedPatterns(".")],
      })
      const exclude = await ignoredCredentials(request, { source, shipped, root: folder, section: "static" })
      return siteImage(await resources.base(target), shipped.filter({ exclude }), settings, { stamp, isBuilt: false })
    },
  }
}
