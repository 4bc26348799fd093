import { posix } from "node:path"
import { type Container, type Directory, dag, type Platform, type Secret } from "@dagger.io/dagger"
import { filedUnder } from "../../image/refile.js"
import { InputError, quoted } from "../../model/errors.js"
import { hostEnvironment } from "../../model/host-environment.js"
import { buildPlatform, parseTarget, type Target } from "../../model/platforms.js"
import type { Recipe } from "../../model/recipe.js"
import { warn } from "../../model/warnings.js"
import type { PlanRequest } from "../builder.js"
import { undeclaredArguments, withoutArguments } from "./arguments.js"
import { checkBases } from "./bases.js"
import { withColdSteps } from "./cold.js"
import { buildContext, RENDERED } from "./context.js"
import { runsOnTarget } from "./emulation.js"
import { readableFailure } from "./failure.js"
import { imageName, labelsSet } from "./name.js"
import { checkHiddenFolder, unusedContexts } from "./named-contexts.js"
import { architectureRemedy } from "./remedy.js"
import { type DockerfileProject, findProject, type Rendering, renderFor } from "./rendering.js"
import { type Change, rewrite } from "./rewrite.js"
import { checkSecrets, secretsByName, withoutSecrets } from "./secrets.js"
import type { DockerfileSettings } from "./settings.js"
import { type StageGraph, stepsOf } from "./stages.js"
import { namedPlatforms } from "./variants.js"

export async function plan(request: PlanRequest<DockerfileSettings>): Promise<Recipe> {
  const project = await findProject(request)
  const { dockerfiles, folder, settings } = project
  const sample = renderFor(project, parseTarget(dockerfiles.specific[0]?.platform ?? "linux/amd64"))
  const all = [dockerfiles.general ?? [], dockerfiles.specific].flat()
  const paths = all.map(({ path }) => posix.relative(folder, path))
  const suspicions = new Map<string, string | undefined>()
  let secrets: Promise<Secret[]> | undefined

  const buildkit = hostEnvironment().buildkit?.()
  return {
    kind: "image",
    name: imageName(sample.graph, folder),
    detected: [
      { key: "file", value: paths.join(", "), origin: "found" },
      ...(buildkit ? [{ key: "buildkit", ...buildkit }] : []),
    ],
    platforms: namedPlatforms(dockerfiles),
    // Only one of several Dockerfiles has been read so far.
    runsOnTarget: all.length > 1 || runsOnTarget(sample.graph),
    ownLabels: (target) => labelsSet(renderFor(project, target).graph),
    wrongArchitectureRemedy(target) {
      const { path, graph } = renderFor(project, target)
      return suspicions.get(target.platform) ?? architectureRemedy(path, graph, target)
    },
    missingLibraryRemedy: () =>
      "Link it statically (in Go, CGO_ENABLED=0), or start the last stage FROM an image with that C library, such as debian:stable-slim.",

    checkTarget(target) {
      if (target.os === "darwin") {
        throw new InputError(`${target.platform}: a Dockerfile makes images, and macOS has none. Drop the platform.`)
      }
      renderFor(project, target)
    },

    async build(target, resources) {
      const rendering = renderFor(project, target, await buildPlatform())
      for (const warning of undeclaredArguments(all, Object.keys(settings.args ?? {}))) warn(warning)
      checkSettings(project, rendering, target)
      const contextWith = (changes: Change[]) => {
        const changed = rewrite(rendering.text, changes)
        const text = resources.coldRun ? withColdSteps(changed, resources.coldRun) : changed
        return buildContext(project, { ...rendering, text }, resources)
      }
      // Bases seldom need a change, so the context is made while they are checked.
      const [{ changes, suspicion, reference }, unchanged] = await Promise.all([
        checkBases(rendering.path, rendering.graph, target),
        contextWith([]),
      ])
      suspicions.set(target.platform, suspicion)
      secrets ??= secretsByName(resources.secrets)
      const context = changes.length > 0 ? await contextWith(changes) : unchanged
      const image = await buildImage(project, rendering, target, context, await secrets)
      return { image, base: reference }
    },
  }
}

function checkSettings({ secretIds }: DockerfileProject, rendering: Rendering, { platform }: Target): void {
  const { path, graph, contexts, writtenStages } = rendering
  const warning = checkSecrets(path, graph, secretIds)
  if (warning) warn(`${platform}: ${warning}`)
  for (const { name } of unusedContexts(contexts, writtenStages)) {
    warn(`No FROM or --from in ${path} names the context ${quoted(name)}. Correct its name, or drop it.`)
  }
}

async function buildImage(
  project: DockerfileProject,
  rendering: Rendering,
  target: Target,
  context: Directory,
  secrets: Secret[],
): Promise<Container> {
  const { path, args, graph } = rendering
  const built = await context
    .dockerBuild({
      dockerfile: RENDERED,
      platform: target.platform as Platform,
      target: project.settings.target && graph.lineage.at(-1)?.name,
      buildArgs: Object.entries(args).map(([name, value]) => ({ name, value })),
      secrets: [...secrets],
    })
    .sync()
    .catch((error) => Promise.reject(readableFailure(error, path, graph)))
  await checkHiddenFolder(built, rendering.contexts)
  // An engine exports no image that has no layer.
  const filled = addsFiles(graph) ? built : built.withDirectory("/", dag.directory())
  // Dagger files an image under its base's platform, or under its own if the image is FROM scratch and runs nothing.
  const image = await withoutArguments(await filedUnder(target, filled), graph, target)
  return secrets.length > 0 ? withoutSecrets(image, target) : image
}

function addsFiles({ lineage }: StageGraph): boolean {
  return lineage[0].base !== "scratch" || stepsOf(lineage).some(({ keyword }) => /^(RUN|COPY|ADD)$/.test(keyword))
}
