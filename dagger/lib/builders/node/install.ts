// Installs from the lockfile, on the build platform.

import { type Container, type Directory, dag } from "@dagger.io/dagger"
import { quote } from "shlex"
import { withVariables } from "../../image/variables.js"
import type { BuildResources } from "../../model/recipe.js"
import { literalPattern } from "../../model/source/paths.js"
import { nativeToolchain, withGit, withSecretVariables } from "../runtime/containers.js"
import { resetTimes } from "../runtime/image.js"
import { APP, folderOf } from "../runtime/source.js"
import { findProgram, searchPath } from "../runtime/system.js"
import { FORM_VARIABLE, hidingForms, withDownloadCache } from "../shared/logins.js"
import { withNetrc } from "../shared/secrets.js"
import { LOGIN_FILES, withoutLogins } from "./managers/index.js"
import { CACHES, quietly, type ScriptFilter, type Selection } from "./managers/manager.js"
import { manifestIn } from "./manifest.js"
import type { NodeProject } from "./project.js"

const USER_NPMRC = "/run/secrets/npmrc"
const TOKENS = ["NPM_TOKEN", "NODE_AUTH_TOKEN"]
const MANAGER_FOLDER = "/opt/manager"

/** An address with a login, a path or a variable. */
const ADDRESS_WITH_SECRET = /:\/\/[^\s/]*(@|\/[^\s"'])|\$\{/
/** The managers' own records name each package's address, and the engine keeps them in its cache. */
const RECORDS =
  "-type f \\( -name .package-lock.json -o -name .modules.yaml -o -name .yarn-integrity -o -path '*/.pnpm/lock.yaml' \\)"
const CLEAN_RECORDS = `find . ${RECORDS} -exec node -e ${quote(`
  const fs = require("fs")
  const names = Object.keys(process.env).filter((name) => name.startsWith("${FORM_VARIABLE}")).sort()
  for (const path of process.argv.slice(1)) {
    fs.writeFileSync(path, names.reduce((text, name) => text.replaceAll(process.env[name], "-"), fs.readFileSync(path, "utf8")))
  }`)} {} +`

export async function nodeToolchain(resources: BuildResources): Promise<Container> {
  const hasTools = async (image: Container) =>
    (await Promise.all(["npm", "sh", "find"].map((name) => findProgram(image, name)))).every(Boolean)
  const toolchain = await nativeToolchain(resources, hasTools)
  if (await hasTools(toolchain)) return toolchain.with(quietly)
  throw new Error("The toolchain has no npm, sh or find on its PATH. Give a Node image as the toolchain.")
}

/** Puts the project's release of its package manager on PATH. */
export async function withManager(
  container: Container,
  project: NodeProject,
  resources: BuildResources,
): Promise<Container> {
  const { release, env = {} } = project.manager
  if (!release) return container
  const npmrc = folderOf(resources.source, project.workspace.root).filter({ include: [".npmrc"] })
  const flags = ["--global", `--prefix=${MANAGER_FOLDER}`, `--cache=${CACHES.npm}`, "--ignore-scripts=false"]
  const installed = (await withDownloads(await nodeToolchain(resources), project, resources))
    .withMountedDirectory(APP, npmrc)
    // The project's .npmrc may name the only registry that can be reached.
    .withExec([
      ...["sh", "-ec", `[ ! -f ${APP}/.npmrc ] || export npm_config_globalconfig=${APP}/.npmrc; exec "$@"`, "sh"],
      ...["npm", "install", ...flags, `${release.name}@${release.version}`],
    ])
  return container
    .withMountedDirectory(MANAGER_FOLDER, installed.directory(MANAGER_FOLDER))
    .withEnvVariable("PATH", `${MANAGER_FOLDER}/bin:${await searchPath(container)}`)
    .with(withVariables(env))
}

export async function scriptFilterOf(
  project: NodeProject,
  resources: BuildResources,
): Promise<ScriptFilter | undefined> {
  return project.manager.scriptFilter(await withManager(await nodeToolchain(resources), project, resources))
}

/** The workspace's node_modules folders and manifests, as they are before any install script. */
export async function download(
  project: NodeProject,
  resources: BuildResources,
  selection: Selection,
): Promise<Directory> {
  const { manager, workspace } = project
  const usual = await nodeToolchain(resources)
  const chosen = workspace.lock.usesGit ? (await withGit(usual, resources, project.settings)).with(quietly) : usual
  const script = [
    manager.install(selection),
    `rm -f ${LOGIN_FILES.join(" ")}`,
    ...(resources.secrets.length > 0 ? [CLEAN_RECORDS] : []),
    resetTimes(APP),
  ]
  return (await withDownloads(await withManager(chosen, project, resources), project, resources))
    .withMountedDirectory(APP, installInputs(project, resources, selection))
    .withWorkdir(APP)
    .withExec(["sh", "-ec", script.join("\n")])
    .directory(APP)
}

async function withDownloads(
  toolchain: Container,
  { manager }: NodeProject,
  resources: BuildResources,
): Promise<Container> {
  const { secrets } = resources
  const npmrc = secrets.find(({ id }) => /^\.?npmrc$/i.test(id))
  const isVariable = (id: string) => [...TOKENS, ...manager.variables].includes(id)
  const ownAddresses = withoutLogins((await npmrc?.secret.plaintext()) ?? "")
  const hasSecretAddress =
    ADDRESS_WITH_SECRET.test(ownAddresses) || secrets.some(({ id }) => manager.addressVariables.includes(id))
  const container = [...new Set([CACHES.npm, CACHES[manager.name]])]
    .reduce((next, path) => next.with(withDownloadCache(resources, path, hasSecretAddress)), toolchain)
    .withEnvVariable("NODE_ENV", "")
    .with(withNetrc(secrets))
    .with(withSecretVariables(secrets, isVariable))
    .with(await hidingForms(secrets.filter((one) => one === npmrc || isVariable(one.id))))
  if (!npmrc) return container
  return container.withMountedSecret(USER_NPMRC, npmrc.secret).withEnvVariable("npm_config_userconfig", USER_NPMRC)
}

/** The manifests lose their scripts, which need the source and run later. */
function installInputs(project: NodeProject, { source }: BuildResources, { platform }: Selection): Directory {
  const { root, manifests, lock } = project.workspace
  const inputs = folderOf(source, root).filter({
    include: project.installInputs.map(literalPattern),
    exclude: [...project.hidden, ...LOGIN_FILES.map((name) => `!${name}`)],
  })
  return [...manifests]
    .filter(([folder]) => !lock.copied.includes(folder))
    .reduce(
      (tree, [folder, { scripts: _, ...manifest }]) => {
        const written = { ...manifest, ...(folder === "." && platform && project.manager.manifestFor?.(platform)) }
        return tree.withNewFile(manifestIn(folder), JSON.stringify(written))
      },
      dag.directory().withDirectory(".", inputs),
    )
}
