import { posix } from "node:path"
import { type Container, type Directory, dag, ExistsType } from "@dagger.io/dagger"
import { exists } from "../../image/exists.js"
import { dated } from "../../image/times.js"
import { quoted } from "../../model/errors.js"
import type { Target } from "../../model/platforms.js"
import type { BuildResources, RuntimeRecipe } from "../../model/recipe.js"
import { contains, literalPattern } from "../../model/source/paths.js"
import { warn } from "../../model/warnings.js"
import { argumentsOf, explainSetup } from "../runtime/containers.js"
import { composeImage } from "../runtime/image.js"
import { checkNativeCode, warnOfMissingLibraries } from "../runtime/native-code.js"
import { packageList } from "../runtime/package-list.js"
import { APP, folderOf, omittedPatterns } from "../runtime/source.js"
import { survey } from "../runtime/survey.js"
import { findProgram } from "../runtime/system.js"
import { developmentContainer, environmentVariables } from "./checks.js"
import { distributionsIn, ownerFinder } from "./distributions.js"
import { collectStatic } from "./frameworks/django.js"
import { install, type Job, jobFor } from "./install.js"
import { VENV } from "./interpreter.js"
import { compiledLayer, dependencyTree } from "./layers.js"
import type { PythonProject } from "./project.js"
import { SOURCE, visibleSource } from "./uv.js"
import { accepts } from "./version.js"

export async function buildImage(
  project: PythonProject,
  target: Target,
  resources: BuildResources,
): ReturnType<RuntimeRecipe["build"]> {
  const base = await resources.base(target)
  const job = await jobFor(project, resources, base, target)
  checkVersion(job)
  const { dependencies, own, hasCompiled } = await install(job)
  explainSetup(project.settings, "python", hasCompiled)
  const lower = dependencyTree(job, dependencies)
  const upper = (
    await withStaticFiles(
      dag.directory().withDirectory(APP, await applicationTree(project, resources)),
      project,
      resources,
    )
  ).withDirectory(VENV, own)

  const [below, above] = await Promise.all([survey(lower), survey(upper)])
  const distributions = [below, above].flatMap(distributionsIn)
  const ownerOf = ownerFinder(distributions, { name: project.name, folder: "." })
  const examination = { system: job.system, ownerOf, section: "python", allowed: project.settings.allowForeign }
  const whole = {
    ...below,
    binaries: [...below.binaries, ...above.binaries],
    libraries: new Set([...below.libraries, ...above.libraries]),
  }
  const spare = checkNativeCode(whole, examination)
  warnOfMissingLibraries(whole, examination)

  const layerOf = (tree: Directory) => compiledLayer(job, tree.filter({ exclude: spare.map(literalPattern) }))
  const image = await composeImage(base, target, {
    layers: [layerOf(lower), await dated(layerOf(upper), project.stamp)],
    workdir: APP,
    env: await environmentVariables(project, base, APP),
    start: project.start,
  })
  await checkStart(project, image)
  return { image, packages: packageList("pypi", distributions) }
}

async function applicationTree(project: PythonProject, resources: BuildResources): Promise<Directory> {
  const { build } = project.settings
  const source = build
    ? (await developmentContainer(project, resources))
        .withExec(argumentsOf(build))
        .directory(SOURCE)
        .filter({ exclude: [...project.hidden] })
    : visibleSource(project, resources)
  return shippedPart(project, source)
}

/** `root` is a tree from the image's root, since Django may be told to put them anywhere. */
async function withStaticFiles(root: Directory, project: PythonProject, resources: BuildResources): Promise<Directory> {
  if (!project.staticCollector) return root
  const found = await collectStatic(
    await developmentContainer(project, resources, undefined, false),
    project.staticCollector,
  )
  if (!found) return root
  const own = posix.join(SOURCE, project.folder)
  return root.withDirectory(
    contains(own, found.path) ? posix.join(APP, posix.relative(own, found.path)) : found.path,
    found.files,
  )
}

export function shippedPart({ folder, settings }: PythonProject, source: Directory): Directory {
  return folderOf(source, folder).filter({ exclude: omittedPatterns(".", settings.omit) })
}

function checkVersion({ project, interpreter: { minor } }: Job): void {
  const { version, pyproject } = project
  const range = pyproject.project?.["requires-python"]
  if (range && !accepts(range, minor)) {
    throw new Error(
      `The base has Python 3.${minor}, but requires-python is ${quoted(range)}. Set \`base\` or \`python.version\` to match.`,
    )
  }
  if (version.isPinned && Number(version.value.split(".")[1]) !== minor) {
    warn(`The base has Python 3.${minor}, but ${version.origin} asks for ${version.value}. Change one of them.`)
  }
}

async function checkStart({ start }: PythonProject, image: Container): Promise<void> {
  // The program may be among `container.files`, which are added later.
  if (start.origin === "container.entrypoint") return
  const [program = "", file = ""] = start.written ?? start.args
  if (!program.includes("/") && !(await findProgram(image, program))) {
    throw new Error(
      `${start.origin} runs ${quoted(program)}, which is neither in the base nor among the dependencies.\nAdd its package to them, or correct the name.`,
    )
  }
  if (
    /^python/.test(program) &&
    /^[^-/].*\.py$/.test(file) &&
    !(await exists(image, posix.join(APP, file), ExistsType.RegularType))
  ) {
    throw new Error(`${start.origin} runs ${quoted(file)}, which is not in the project's folder. Correct the path.`)
  }
}
