// Installs from the lockfile, on the build platform.

import { type Container, type Directory, dag } from "@dagger.io/dagger"
import { quote } from "shlex"
import type { Workshop } from "../../model/recipe.js"
import { literalPattern } from "../../model/source/paths.js"
import { nativeToolchain, withGit, withSecretVariables } from "../runtime/containers.js"
import { resetTimes } from "../runtime/image.js"
import { APP, folderOf } from "../runtime/source.js"
import { findProgram, searchPath } from "../runtime/system.js"
import { FORM_VARIABLE, hidingForms, withDownloadCache } from "../shared/logins.js"
import { withNetrc } from "../shared/secrets.js"
import {
  installCommand,
  NPM_CACHE,
  PNPM_FOLDER,
  PNPM_STORE,
  quietly,
  type Selection,
  takesPlatformFlags,
  withoutLogins,
} from "./manager.js"
import { manifestIn } from "./manifest.js"
import type { NodeProject } from "./project.js"

const USER_NPMRC = "/run/secrets/npmrc"
const TOKENS = ["NPM_TOKEN", "NODE_AUTH_TOKEN"]
/** npm before 10.2 takes any flag, and would install for its own platform without a word. */
const REQUIRE_NPM = `case $(npm --version) in [0-9].*|10.[01].*) echo "npm $(npm --version) cannot install for another platform. Set toolchain to an image with npm 10.2 or later." >&2; exit 1; esac`

/** An address with a login, a path or a variable. */
const ADDRESS_WITH_SECRET = /:\/\/[^\s/]*(@|\/[^\s"'])|\$\{/
/** The managers' own records name each package's address, and the engine keeps them in its cache. */
const RECORDS = "-type f \\( -name .package-lock.json -o -name .modules.yaml -o -path '*/.pnpm/lock.yaml' \\)"
const CLEAN_RECORDS = `find . ${RECORDS} -exec node -e ${quote(`
  const fs = require("fs")
  const names = Object.keys(process.env).filter((name) => name.startsWith("${FORM_VARIABLE}")).sort()
  for (const path of process.argv.slice(1)) {
    fs.writeFileSync(path, names.reduce((text, name) => text.replaceAll(process.env[name], "-"), fs.readFileSync(path, "utf8")))
  }`)} {} +`

export async function nodeToolchain(workshop: Workshop): Promise<Container> {
  const hasTools = async (image: Container) =>
    (await Promise.all(["npm", "sh", "find"].map((name) => findProgram(image, name)))).every(Boolean)
  const toolchain = await nativeToolchain(workshop, hasTools)
  if (await hasTools(toolchain)) return toolchain.with(quietly)
  throw new Error("The toolchain has no npm, sh or find on its PATH. Give a Node image as the toolchain.")
}

/** Puts the project's release of pnpm on PATH, if it uses pnpm. */
export async function withManager(container: Container, project: NodeProject, workshop: Workshop): Promise<Container> {
  const { version } = project.manager
  if (!version) return container
  const npmrc = folderOf(workshop.source, project.workspace.root).filter({ include: [".npmrc"] })
  const release = (await withDownloads(await nodeToolchain(workshop), project, workshop))
    .withMountedDirectory(APP, npmrc)
    // The project's .npmrc may name the only registry that can be reached.
    .withExec([
      "sh",
      "-ec",
      `[ ! -f ${APP}/.npmrc ] || export npm_config_globalconfig=${APP}/.npmrc; exec "$@"`,
      "sh",
      ...installPnpm(version),
    ])
    .directory(PNPM_FOLDER)
  return container
    .withMountedDirectory(PNPM_FOLDER, release)
    .withEnvVariable("PATH", `${PNPM_FOLDER}/bin:${await searchPath(container)}`)
}

const installPnpm = (version: string) => [
  "npm",
  "install",
  "--global",
  `--prefix=${PNPM_FOLDER}`,
  `--cache=${NPM_CACHE}`,
  "--ignore-scripts=false",
  `pnpm@${version}`,
]

/** The workspace's node_modules folders and manifests, as they are before any install script. */
export async function download(project: NodeProject, workshop: Workshop, selection: Selection): Promise<Directory> {
  const { manager, workspace } = project
  const usual = await nodeToolchain(workshop)
  const chosen = workspace.lock.usesGit ? (await withGit(usual, workshop, project.settings)).with(quietly) : usual
  const toolchain = await withManager(chosen, project, workshop)
  const checked = manager.name === "npm" ? toolchain.withExec(["sh", "-ec", REQUIRE_NPM]) : toolchain
  return (await withDownloads(checked, project, workshop))
    .withMountedDirectory(APP, installInputs(project, workshop, selection))
    .withWorkdir(APP)
    .withExec([
      "sh",
      "-ec",
      `"$@"; ${workshop.secrets.length > 0 ? CLEAN_RECORDS : ":"}; ${resetTimes(APP)}`,
      "sh",
      ...installCommand(manager, workspace, selection),
    ])
    .directory(APP)
}

async function withDownloads(toolchain: Container, { manager }: NodeProject, workshop: Workshop): Promise<Container> {
  const { secrets } = workshop
  const npmrc = secrets.find(({ id }) => /^\.?npmrc$/i.test(id))
  const isVariable = (id: string) => [...TOKENS, ...manager.variables].includes(id)
  const ownAddresses = withoutLogins((await npmrc?.secret.plaintext()) ?? "")
  const hasSecretAddress =
    ADDRESS_WITH_SECRET.test(ownAddresses) || secrets.some(({ id }) => manager.addressVariables.includes(id))
  const container = toolchain
    .withEnvVariable("NODE_ENV", "")
    .with(withDownloadCache(workshop, NPM_CACHE, hasSecretAddress))
    .with(withDownloadCache(workshop, PNPM_STORE, hasSecretAddress))
    .with(withNetrc(secrets))
    .with(withSecretVariables(secrets, isVariable))
    .with(await hidingForms(secrets.filter((one) => one === npmrc || isVariable(one.id))))
  if (!npmrc) return container
  return container.withMountedSecret(USER_NPMRC, npmrc.secret).withEnvVariable("npm_config_userconfig", USER_NPMRC)
}

/** The manifests lose their scripts, which need the source and run later. */
function installInputs(project: NodeProject, { source }: Workshop, { platform }: Selection): Directory {
  const { root, manifests, lock } = project.workspace
  const inputs = folderOf(source, root).filter({
    include: project.installInputs.map(literalPattern),
    exclude: [...project.hidden, "!.npmrc"],
  })
  const supportedArchitectures = platform && { os: ["linux"], cpu: [platform.cpu], libc: [platform.libc] }
  return [...manifests]
    .filter(([folder]) => !lock.copied.includes(folder))
    .reduce(
      (tree, [folder, { scripts: _, ...manifest }]) => {
        const needsPlatform = folder === "." && platform && !takesPlatformFlags(project.manager)
        const written = needsPlatform ? { ...manifest, pnpm: { ...manifest.pnpm, supportedArchitectures } } : manifest
        return tree.withNewFile(manifestIn(folder), JSON.stringify(written))
      },
      dag.directory().withDirectory(".", inputs),
    )
}
