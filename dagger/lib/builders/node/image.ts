import { posix } from "node:path"
import { type Container, type Directory, dag, ExistsType } from "@dagger.io/dagger"
import semver from "semver"
import { quote } from "shlex"
import { exists } from "../../image/exists.js"
import { dated } from "../../image/times.js"
import { InputError, quoted } from "../../model/errors.js"
import type { Target } from "../../model/platforms.js"
import type { BuildResources, RuntimeRecipe } from "../../model/recipe.js"
import { ancestry, contains, literalPattern } from "../../model/source/paths.js"
import { warn } from "../../model/warnings.js"
import type { Start } from "../runtime/command.js"
import { explainSetup } from "../runtime/containers.js"
import { composeImage, LAYER, ownerOn, sealed } from "../runtime/image.js"
import { checkNativeCode, warnOfMissingLibraries } from "../runtime/native-code.js"
import { packageList } from "../runtime/package-list.js"
import { APP, folderOf } from "../runtime/source.js"
import { survey } from "../runtime/survey.js"
import { findProgram, searchPath, systemOf } from "../runtime/system.js"
import { siteImage } from "../static/image.js"
import type { SiteSettings } from "../static/settings.js"
import { buildApplication } from "./application.js"
import { withTargetPackages } from "./bundled.js"
import { examinationOf, installDependencies } from "./dependencies.js"
import type { Shape } from "./frameworks/framework.js"
import { nodeToolchain } from "./install.js"
import { dependsOn } from "./manifest.js"
import { type Installed, installedPackages } from "./packages.js"
import type { NodeProject } from "./project.js"
import { FROM_OUTPUT, OF_SITE, USUAL_OUTPUTS } from "./start.js"
import { nodeVersionIn } from "./version.js"
import { ownManifest } from "./workspace.js"

export async function buildImage(
  project: NodeProject,
  target: Target,
  resources: BuildResources,
  site: SiteSettings = {},
): ReturnType<RuntimeRecipe["build"]> {
  const base = await resources.base(target)
  const node = await findProgram(base, "node")
  const { workspace, stamp, settings } = project
  const hasEntrypoint = project.start.origin === "container.entrypoint"
  if (project.start === OF_SITE || (!node && hasEntrypoint)) {
    const { files } = await buildApplication(project, resources, [])
    return siteImage(base, folderOf(files, workspace.own), site, {
      stamp,
      hasEntrypoint,
      isBuilt: project.builds.length > 0,
    })
  }
  if (!node) {
    throw new Error(
      "The base has no node on its PATH. Set `base` to a Node image, such as node:24-slim, or add a `static` section for a site.",
    )
  }
  const [system, toolchain, owner] = await Promise.all([
    systemOf(base, target),
    nodeToolchain(resources),
    ownerOn(base),
    checkVersion(project, base),
  ])
  const job = { project, resources, base, system }
  const dependencies = await installDependencies(job)
  explainSetup(settings, "node", dependencies.hasCompiled)
  const { files, deleted } = await buildApplication(project, resources, dependencies.packages, system)
  const output = folderOf(files, workspace.own)
  const start = project.start === FROM_OUTPUT ? await startIn(output, project) : project.start
  const shapes = await Promise.all(project.frameworks.map((one) => one.shape?.(output, start)))
  const shape: Shape = Object.assign({}, ...shapes)
  const shaped = shape.output ? replaced(files, workspace.own, shape.output) : files

  const before = await survey(shaped)
  const application = await withTargetPackages(shaped, before, job, dependencies)
  const found = application === shaped ? before : await survey(application)
  const bundled = installedPackages(found)
  const examination = examinationOf(job, [...dependencies.packages, ...bundled])
  const spare = checkNativeCode(found, examination)
  warnOfMissingLibraries(found, examination)

  const isUnneeded = ({ name, folder }: Installed) =>
    shape.isSelfContained || shape.unneeded?.test(name) || deleted.includes(folder)
  const dropped = dependencies.packages.filter(isUnneeded).map(({ folder }) => folder)
  const layerOf = (tree: Directory, exclude: string[], last?: string) =>
    sealed(toolchain, dag.directory().withDirectory(APP, tree, { exclude: exclude.map(literalPattern) }), ":", last)
  const workdir = posix.join(APP, workspace.own)
  const handOver = shape.handOver && `(OWNER=${quote(owner)}; cd ${quote(LAYER + workdir)}; ${shape.handOver})`
  const date = shape.needsTimes ? stamp.date || 1 : stamp.date
  const programs = ancestry(workspace.own).map((folder) => posix.join(APP, folder, "node_modules/.bin"))
  const path = new Set([...programs, ...(await searchPath(base)).split(":"), posix.dirname(node)])
  const image = await composeImage(base, target, {
    layers: [
      ...(shape.isSelfContained ? [] : [layerOf(dependencies.tree, [...new Set([...deleted, ...dropped])])]),
      await dated(layerOf(application, spare, handOver), { date }),
    ],
    workdir,
    env: { NODE_ENV: "production", PATH: [...path].join(":"), ...packageVariables(project), ...shape.env },
    start,
  })
  await checkStart({ ...project, start }, image)
  const listed = [...dependencies.packages.filter((one) => !isUnneeded(one)), ...bundled].map((one) => ({
    ...one,
    needs: Object.keys({ ...one.dependencies, ...one.optionalDependencies }),
  }))
  return { image, packages: packageList("npm", listed) }
}

const replaced = (tree: Directory, folder: string, contents: Directory) =>
  folder === "." ? contents : tree.withoutDirectory(folder).withDirectory(folder, contents)

async function startIn(output: Directory, { workspace }: NodeProject): Promise<Start> {
  const present = await Promise.all(USUAL_OUTPUTS.map((path) => output.exists(path)))
  const file = USUAL_OUTPUTS[present.indexOf(true)]
  // Astro's server listens on localhost unless told otherwise, and the others read the same variables.
  if (file)
    return { ...FROM_OUTPUT, args: ["node", file], env: { HOST: "0.0.0.0", PORT: String(FROM_OUTPUT.server?.port) } }
  const remedy = dependsOn(ownManifest(workspace), "@sveltejs/adapter-auto")
    ? "Choose SvelteKit's adapter-node or adapter-static, since adapter-auto builds only for hosting services."
    : "Add a `start` script or `node.command`, or for a site a `static` section."
  throw new InputError(
    `package.json has no \`start\` script, \`bin\` or \`main\`, and the build made no server in a usual place.\n${remedy}`,
  )
}

/** What a program that npm started would find. */
function packageVariables({ workspace, start }: NodeProject) {
  const { name, version } = ownManifest(workspace)
  return start.origin.startsWith("scripts.") ? { npm_package_name: name, npm_package_version: version } : {}
}

async function checkVersion({ version }: NodeProject, base: Container): Promise<void> {
  const found = await nodeVersionIn(base)
  if (found && version.range && !semver.satisfies(found, version.range)) {
    warn(`The base has Node ${found}, but ${version.origin} asks for ${version.range}. Change one of them.`)
  }
}

/** The usual mistakes: a start script that needs a development tool, and a file that no script built. */
async function checkStart({ start, workspace }: NodeProject, image: Container): Promise<void> {
  // The program may be among `container.files`, which are added later.
  if (start.origin === "container.entrypoint") return
  const [program = "", ...args] = start.written ?? start.args
  if (!program.includes("/") && !(await findProgram(image, program))) {
    throw new Error(
      `${start.origin} runs ${quoted(program)}, which is neither in the base nor among the production dependencies.\n` +
        "Move its package to `dependencies`, or set `node.command` to what the build makes. For a site, add a `static` section.",
    )
  }
  // After an option, the next word may be the option's value.
  const [file] = program === "node" ? args.filter((word) => !/^--(.*=|enable-|experimental-|no-)/.test(word)) : []
  if (!file || file.startsWith("-")) return
  const path = posix.resolve(APP, workspace.own, file)
  if (!contains(APP, path)) return
  const candidates = [path, `${path}.js`, `${path}/index.js`, `${path}/package.json`]
  if ((await Promise.all(candidates.map((one) => exists(image, one, ExistsType.RegularType)))).includes(true)) return
  const scripts = Object.keys(ownManifest(workspace).scripts ?? {}).join(", ")
  throw new Error(
    `${start.origin} runs ${quoted(file)}, which is not there after the build.\n` +
      `Set \`node.build\` to the script that makes it${scripts && ` (there are: ${scripts})`}, or correct the path.`,
  )
}
