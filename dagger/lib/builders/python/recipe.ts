import { posix } from "node:path"
import { oncePer } from "../../model/memo.js"
import type { Target } from "../../model/platforms.js"
import type { BuildResources, Recipe } from "../../model/recipe.js"
import { literalPattern } from "../../model/source/paths.js"
import type { PlanRequest } from "../builder.js"
import { startText } from "../runtime/command.js"
import { ignoredCredentials } from "../runtime/credentials.js"
import { requireLinux } from "../runtime/image.js"
import { warnOfPages } from "../runtime/source.js"
import { developmentContainer, lint, unitTests } from "./checks.js"
import { buildImage, shippedPart } from "./image.js"
import { jobFor, resolvedFor } from "./install.js"
import { readProject } from "./project.js"
import { localFiles } from "./pylock.js"
import type { PythonSettings } from "./settings.js"
import { officialImage, SOURCE, visibleSource } from "./uv.js"
import { requireWheelPlatform } from "./wheels.js"

export async function plan(request: PlanRequest<PythonSettings>): Promise<Recipe> {
  const project = await readProject(request)
  const { version, start, lockFolder, lists } = project
  const image = officialImage(version.value)
  const forImage = oncePer(async (resources: BuildResources) => {
    warnOfPages(request)
    const shipped = shippedPart(project, visibleSource(project, resources))
    const place = { source: resources.source, shipped, root: project.folder, section: "python" }
    const credentials = (await ignoredCredentials(request, place)).map((path) =>
      posix.join(literalPattern(project.folder), path),
    )
    return { ...project, hidden: [...project.hidden, ...credentials] }
  })
  return {
    kind: "runtime",
    name: project.name,
    detected: [
      { key: "version", value: version.value, origin: version.origin },
      {
        key: "dependencies",
        value: lockFolder
          ? posix.join(lockFolder, "uv.lock")
          : project.usesPoetry
            ? posix.join(project.folder, "poetry.lock")
            : lists.join(", "),
        origin: "found",
      },
      { key: "command", value: startText(start), origin: start.origin },
    ],
    toolchain: { image },
    async ingredients(resources, { targets, withUnitTests }) {
      const resolved = async (target: Target) =>
        resolvedFor(await jobFor(project, resources, await resources.base(target), target), withUnitTests)
      const packages = (await Promise.all(targets.map(resolved))).flat()
      const local = [...packages.flatMap(({ directory }) => directory?.path ?? []), ...localFiles(packages)]
      const folders = [".", ...local].map((path) => posix.relative(SOURCE, posix.resolve(SOURCE, project.folder, path)))
      return {
        files: visibleSource(project, resources).filter({
          include: folders.includes("") ? [] : folders.map(literalPattern),
        }),
        facts: [start, packages.map(({ name, version, vcs }) => [name, version, vcs])],
        stampsVersion:
          project.isPackage && (project.usesScm || Boolean(project.pyproject.project?.dynamic?.includes("version"))),
      }
    },
    defaultBase: image,
    server: start.server,
    wrongArchitectureRemedy: () => "Choose a base that has this platform.",
    checkTarget(target) {
      requireLinux(target, "python")
      requireWheelPlatform(target)
    },
    build: async (target, resources) => buildImage(await forImage(resources), target, resources),
    workbench: async (resources) => ({
      container: await developmentContainer(project, resources),
      path: SOURCE,
      part: { folder: ".", shown: visibleSource(project, resources), foreign: [] },
    }),
    unitTests: (resources, target) => unitTests(project, resources, target),
    lint: (resources) => lint(project, resources),
  }
}
