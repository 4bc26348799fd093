import { posix } from "node:path"
import { oncePer } from "../../model/memo.js"
import type { Recipe, Workshop } from "../../model/recipe.js"
import type { PlanRequest } from "../builder.js"
import { startText } from "../runtime/command.js"
import { ignoredCredentials } from "../runtime/credentials.js"
import { requireLinux } from "../runtime/image.js"
import { warnOfPages } from "../runtime/source.js"
import { shippedPart, visibleSource, workbench } from "./application.js"
import { lint, unitTests } from "./checks.js"
import { buildImage } from "./image.js"
import { readProject } from "./project.js"
import type { NodeSettings } from "./settings.js"
import { officialImage } from "./version.js"

export async function plan(request: PlanRequest<NodeSettings>): Promise<Recipe> {
  const project = await readProject(request)
  const { workspace, manager, version, start, builds } = project
  const image = officialImage(version.value)
  const forImage = oncePer(async (workshop: Workshop) => {
    warnOfPages(request)
    const shipped = shippedPart(project, visibleSource(project, workshop))
    const place = { source: workshop.source, shipped, root: workspace.root, section: "node" }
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
      { key: "command", value: startText(start), origin: start.origin },
    ],
    toolchain: { image },
    defaultBase: image,
    wrongArchitectureRemedy: () => "Choose a base that has this platform.",
    checkTarget: (target) => requireLinux(target, "node"),
    build: async (target, workshop) => buildImage(await forImage(workshop), target, workshop),
    workbench: (workshop) => workbench(project, workshop, project.preparation),
    unitTests: (workshop, target) => unitTests(project, workshop, target),
    lint: (workshop) => lint(project, workshop),
  }
}
