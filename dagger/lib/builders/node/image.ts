import { posix } from "node:path"
import { type Container, type Directory, dag, ExistsType } from "@dagger.io/dagger"
import semver from "semver"
import { exists } from "../../image/exists.js"
import { dated } from "../../image/times.js"
import { quoted } from "../../model/errors.js"
import type { Target } from "../../model/platforms.js"
import type { RuntimeRecipe, Workshop } from "../../model/recipe.js"
import { ancestry, contains, literalPattern } from "../../model/source/paths.js"
import { warn } from "../../model/warnings.js"
import { composeImage, sealed } from "../runtime/image.js"
import { checkNativeCode } from "../runtime/native-code.js"
import { packageList } from "../runtime/package-list.js"
import { APP } from "../runtime/source.js"
import { survey } from "../runtime/survey.js"
import { findProgram, searchPath, systemOf } from "../runtime/system.js"
import { buildApplication } from "./application.js"
import { examinationOf, installDependencies } from "./dependencies.js"
import { nodeToolchain } from "./install.js"
import type { NodeProject } from "./project.js"
import { ownManifest } from "./workspace.js"

export async function buildImage(
  project: NodeProject,
  target: Target,
  workshop: Workshop,
): ReturnType<RuntimeRecipe["build"]> {
  const base = await workshop.base(target)
  const node = await findProgram(base, "node")
  if (!node) throw new Error("The base has no node on its PATH. Set `base` to a Node image, such as node:24-slim.")
  const [system, toolchain] = await Promise.all([
    systemOf(base, target),
    nodeToolchain(workshop),
    checkVersion(project, base, node),
  ])
  const job = { project, workshop, base, system }
  const { tree, packages } = await installDependencies(job)
  const { files: application, deleted } = await buildApplication(project, workshop, packages)
  const spare = checkNativeCode(await survey(application), examinationOf(job, packages))

  const layerOf = (files: Directory, exclude: string[] = []) =>
    sealed(toolchain, dag.directory().withDirectory(APP, files, { exclude: exclude.map(literalPattern) }))
  const { workspace, start } = project
  const programs = ancestry(workspace.own).map((folder) => posix.join(APP, folder, "node_modules/.bin"))
  const path = new Set([...programs, ...(await searchPath(base)).split(":"), posix.dirname(node)])
  const image = await composeImage(base, target, {
    layers: [layerOf(tree, deleted), await dated(layerOf(application, spare), project.stamp)],
    workdir: posix.join(APP, workspace.own),
    env: { NODE_ENV: "production", PATH: [...path].join(":"), ...packageVariables(project), ...start.env },
    command: start.args,
  })
  await checkStart(project, image)
  const listed = packages
    .filter(({ folder }) => !deleted.includes(folder))
    .map((one) => ({
      ...one,
      needs: Object.keys({ ...one.dependencies, ...one.optionalDependencies }),
    }))
  return { image, packages: packageList("npm", listed) }
}

/** What a program that npm started would find. */
function packageVariables({ workspace, start }: NodeProject) {
  const { name, version } = ownManifest(workspace)
  return start.origin.startsWith("scripts.") ? { npm_package_name: name, npm_package_version: version } : {}
}

async function checkVersion({ version }: NodeProject, base: Container, node: string): Promise<void> {
  const header = posix.resolve(node, "../../include/node/node_version.h")
  const text = (await exists(base, header, ExistsType.RegularType)) ? await base.file(header).contents() : ""
  const parts = [...text.matchAll(/^#define NODE_(?:MAJOR|MINOR|PATCH)_VERSION (\d+)/gm)].map(([, part]) => part)
  const found = semver.valid(parts.join(".") || (await base.envVariable("NODE_VERSION")))
  if (found && version.range && !semver.satisfies(found, version.range)) {
    warn(`The base has Node ${found}, but ${version.origin} asks for ${version.range}. Change one of them.`)
  }
}

/** The usual mistakes: a start script that needs a development tool, and a file that no script built. */
async function checkStart({ start, workspace }: NodeProject, image: Container): Promise<void> {
  // The program may be among `container.files`, which are added later.
  if (start.origin === "container.entrypoint") return
  const [program = "", ...args] = start.args
  if (!program.includes("/") && !(await findProgram(image, program))) {
    throw new Error(
      `${start.origin} runs ${quoted(program)}, which is neither in the base nor among the production dependencies.\n` +
        "Move its package to `dependencies`, or set `node.command`, for example to [node, dist/index.js].",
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
