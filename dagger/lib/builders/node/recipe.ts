import { posix } from "node:path"
import { oncePer } from "../../model/memo.js"
import type { BuildResources, Recipe } from "../../model/recipe.js"
import { contains, literalPattern } from "../../model/source/paths.js"
import type { PlanRequest } from "../builder.js"
import { startText } from "../runtime/command.js"
import { ignoredCredentials } from "../runtime/credentials.js"
import { requireLinux } from "../runtime/image.js"
import { warnOfPages } from "../runtime/source.js"
import { SITE } from "../static/image.js"
import { shippedPart, visibleSource, workbench } from "./application.js"
import { lint, unitTests } from "./checks.js"
import { buildImage } from "./image.js"
import { manifestIn } from "./manifest.js"
import { readProject } from "./project.js"
import type { NodeSettings } from "./settings.js"
import { OF_SITE } from "./start.js"
import { neededMembers } from "./workspace.js"

export async function plan(request: PlanRequest<NodeSettings>): Promise<Recipe> {
  const project = await readProject(request)
  const { workspace, manager, version, start, builds } = project
  const { image } = version
  const isSite = start === OF_SITE
  const forImage = oncePer(async (resources: BuildResources) => {
    if (!isSite) warnOfPages(request)
    const shipped = shippedPart(project, visibleSource(project, resources))
    const place = { source: resources.source, shipped, root: workspace.root, section: "node" }
    return { ...project, hidden: [...project.hidden, ...(await ignoredCredentials(request, place))] }
  })
  return {
    kind: "runtime",
    name: project.name,
    detected: [
      { key: "version", value: version.value, origin: version.origin },
      {
        key: "manager",
        value: [manager.name, manager.version].join(" ").trim(),
        origin: posix.join(workspace.root, workspace.lockName),
      },
      { key: "build", value: builds.map(({ script }) => script).join(", ") || "nothing", origin: "package.json" },
      {
        key: "command",
        value: startText(start) || (isSite ? "the base's web server" : "found after the build"),
        origin: start.origin,
      },
    ],
    toolchain: { image },
    async ingredients(resources) {
      const needed = neededMembers(workspace, true)
      const others = [...workspace.manifests.keys()].filter(
        (folder) => !needed.some((one) => contains(folder, one) || (one !== "." && contains(one, folder))),
      )
      // A root package's image holds every member.
      const exclude = needed.includes(".")
        ? []
        : others.flatMap((folder) => [literalPattern(folder), `!${literalPattern(manifestIn(folder))}`])
      return { files: visibleSource(project, resources).filter({ exclude }), facts: [manager.version, start] }
    },
    defaultBase: isSite
      ? SITE.defaultBase
      : start.args[0] === "bun"
        ? `docker.io/oven/bun:${manager.name === "bun" ? manager.version : 1}-slim`
        : image,
    server: isSite ? SITE.server : start.server,
    wrongArchitectureRemedy: () => "Choose a base that has this platform.",
    checkTarget: (target) => requireLinux(target, "node"),
    build: async (target, resources) => buildImage(await forImage(resources), target, resources, request.site),
    workbench: (resources) => workbench(project, resources, project.preparation),
    unitTests: (resources, target) => unitTests(project, resources, target),
    lint: (resources) => lint(project, resources),
  }
}
