// How npm and pnpm are told to install from the lockfile, for a platform that need not be their own.

import { posix } from "node:path"
import type { Container } from "@dagger.io/dagger"
import semver from "semver"
import * as z from "zod"
import { InputError, quoted } from "../../model/errors.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import { variablesIn } from "../runtime/containers.js"
import { lastYamlDocument } from "./lockfile.js"
import { parseDocument, readIfThere } from "./manifest.js"
import { type NodeWorkspace, neededMembers } from "./workspace.js"

export interface Manager {
  name: "npm" | "pnpm"
  /** The release of pnpm. npm is the toolchain's own. */
  version?: string
  /** The variables that the project's .npmrc reads. */
  variables: string[]
  /** Those of them that it uses for more than a login, such as in a registry's address. */
  addressVariables: string[]
  /** Whether the project lets a package's install scripts run. */
  allowsScripts(name: string): boolean
}

/** Node's own words for a platform. */
export interface NodePlatform {
  cpu: string
  libc: "glibc" | "musl"
}

/** The last release that writes each version of the lockfile and runs on Node 18. */
const PNPM_FOR_LOCKFILE: Record<number, string> = { 6: "8.15.9", 9: "10.34.10" }
export const PNPM_FOLDER = "/opt/pnpm"
export const PNPM_STORE = "/cache/pnpm"
export const NPM_CACHE = "/cache/npm"
/** The store serves all platforms, so it must not keep what a script built for one. */
const PNPM_FLAGS = [
  `--config.store-dir=${PNPM_STORE}`,
  "--config.package-import-method=copy",
  "--config.side-effects-cache=false",
]

const names = z.array(z.string()).optional()
const approvalsSchema = z.object({
  onlyBuiltDependencies: names,
  neverBuiltDependencies: names,
  dangerouslyAllowAllBuilds: z.boolean().optional(),
  allowBuilds: z.record(z.string(), z.unknown()).optional(),
})

export async function readManager(files: SourceFiles, workspace: NodeWorkspace): Promise<Manager> {
  const npmrc = await readIfThere(files, posix.join(workspace.root, ".npmrc"))
  const ignoresScripts = /^\s*ignore-scripts\s*=\s*true/m.test(npmrc)
  const common = {
    name: workspace.manager,
    variables: variablesIn(npmrc),
    addressVariables: variablesIn(withoutLogins(npmrc)),
  }
  if (workspace.manager === "npm") return { ...common, allowsScripts: () => !ignoresScripts }

  const version = pnpmVersion(workspace)
  const path = posix.join(workspace.root, "pnpm-workspace.yaml")
  const inManifest = workspace.manifests.get(".")?.pnpm
  const both = (text: string) => Object.assign({}, inManifest, lastYamlDocument(text))
  const approvals = parseDocument(path, await readIfThere(files, path), approvalsSchema, both)
  const built = Object.entries(approvals.allowBuilds ?? {}).flatMap(([name, allowed]) => (allowed === true ? name : []))
  const listed = [...(approvals.onlyBuiltDependencies ?? []), ...built].map((entry) => entry.replace(/(?<=.)@.*/, ""))
  const allowsAll =
    approvals.dangerouslyAllowAllBuilds || (semver.major(version) < 10 && !approvals.onlyBuiltDependencies)
  const allowsScripts = (name: string) =>
    !ignoresScripts && !approvals.neverBuiltDependencies?.includes(name) && (allowsAll || listed.includes(name))
  return { ...common, version, allowsScripts }
}

/** An .npmrc without its comments, and without the values that npm and pnpm send only in a header. */
export function withoutLogins(npmrc: string): string {
  return npmrc.replace(/^[ \t]*[#;].*/gm, "").replace(/(_authToken|_auth|_password|username)[ \t]*=.*/g, "")
}

function pnpmVersion({ manifests, lock }: NodeWorkspace): string {
  const declared = manifests.get(".")?.packageManager
  const version = declared ? semver.valid(declared.slice("pnpm@".length)) : PNPM_FOR_LOCKFILE[Math.floor(lock.version)]
  if (version && semver.gte(version, "8.10.0")) return version
  const found = declared ? `\`packageManager\` is ${quoted(declared)}` : `pnpm-lock.yaml is of version ${lock.version}`
  throw new InputError(
    `${found}, and only pnpm 8.10 or later installs for another platform. Set \`packageManager\` to an exact release, such as pnpm@${PNPM_FOR_LOCKFILE[9]}.`,
  )
}

/** Older releases of pnpm read the platform from package.json alone. */
export const takesPlatformFlags = ({ version }: Manager) => !version || semver.gte(version, "10.14.0")

export interface Selection {
  /** Absent for the toolchain's own. */
  platform?: NodePlatform
  development: boolean
}

/** No script runs, so no package's code sees a login. */
export function installCommand(
  manager: Manager,
  workspace: NodeWorkspace,
  { platform, development }: Selection,
): string[] {
  const isMember = workspace.own !== "."
  const flags = [
    "--ignore-scripts",
    ...(platform && takesPlatformFlags(manager)
      ? ["--os=linux", `--cpu=${platform.cpu}`, `--libc=${platform.libc}`]
      : []),
  ]
  if (manager.name === "npm") {
    const member = isMember ? [`--workspace=${workspace.own}`, "--include-workspace-root"] : []
    const kind = development ? "--include=dev" : "--omit=dev"
    return ["npm", "ci", kind, "--prefer-offline", `--cache=${NPM_CACHE}`, ...flags, ...member]
  }
  const members = isMember ? [".", ...neededMembers(workspace, development)] : []
  return [
    ...["pnpm", "install", "--frozen-lockfile", ...(development ? [] : ["--prod"]), ...flags],
    ...PNPM_FLAGS,
    ...members.map((folder) => `--filter={${folder}}`),
  ]
}

/** Runs the install scripts that `installCommand` left out, for the platform that it runs on. */
export function rebuildCommand({ name }: Manager, { manifests }: NodeWorkspace): string[] {
  if (name === "npm") return ["npm", "rebuild"]
  return ["pnpm", "rebuild", "--pending", ...(manifests.size > 1 ? ["--recursive"] : []), ...PNPM_FLAGS]
}

/** Keeps both from asking questions, from asking the registry for news, and pnpm from installing again before a script. */
export function quietly(container: Container): Container {
  const settings = { update_notifier: "false", audit: "false", fund: "false" }
  return Object.entries(settings)
    .reduce((next, [name, value]) => next.withEnvVariable(`npm_config_${name}`, value), container)
    .withEnvVariable("pnpm_config_verify_deps_before_run", "false")
    .withEnvVariable("CI", "true")
}
