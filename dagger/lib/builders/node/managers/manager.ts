// How a package manager is told to install from its lockfile, for a platform that need not be its own.
import type { Container } from "@dagger.io/dagger"
import semver from "semver"
import { InputError, quoted } from "../../../model/errors.js"
import type { NodeWorkspace } from "../workspace.js"

/** Node's own words for a platform. */
export interface NodePlatform {
  cpu: string
  libc: "glibc" | "musl"
}

export interface Selection {
  /** Absent for the toolchain's own. */
  platform?: NodePlatform
  development: boolean
}

export type ScriptFilter = (found: { name: string; version?: string }) => boolean

export interface Manager {
  /** The package of the npm registry that holds it. npm is the toolchain's own. */
  release?: { name: string; version: string }
  /** For the install and for the project's scripts. */
  env?: Record<string, string>
  /** Lines for sh. No package's script runs, so none sees a login. */
  install(selection: Selection): string
  /** What to add to the root's package.json for an install, where no flag says it. */
  manifestFor?(platform: NodePlatform): object
  /** Which packages' install scripts the project allows. Undefined for all. `tools` has the manager on its PATH. */
  scriptFilter(tools: Container): Promise<ScriptFilter | undefined>
  /** Runs the scripts that `install` left out and the project allows. Default: `npm rebuild`. */
  rebuild?: string[]
}

/** All that managers keep between installs. */
export const CACHES = { npm: "/cache/npm", pnpm: "/cache/pnpm", yarn: "/cache/yarn", bun: "/cache/bun" }

export const platformFlags = ({ cpu, libc }: NodePlatform) => ["--os=linux", `--cpu=${cpu}`, `--libc=${libc}`]

/** The version that `packageManager` names, or else `usual`. Older ones than `least` install only for their own platform. */
export function versionFor({ manifests, manager }: NodeWorkspace, usual: string, least: string): string {
  const declared = manifests.get(".")?.packageManager
  const version = declared ? semver.valid(declared.slice(`${manager}@`.length)) : usual
  if (version && semver.gte(version, least)) return version
  throw new InputError(
    `\`packageManager\` is ${quoted(declared ?? "")}, and only ${manager} ${least.replace(/\.0$/, "")} or later installs for another platform. Set it to an exact release, such as ${manager}@${usual}.`,
  )
}

/** Keeps the managers from asking questions, from asking the registry for news, and from installing again before a script. */
export function quietly(container: Container): Container {
  const settings = { update_notifier: "false", audit: "false", fund: "false" }
  return Object.entries(settings)
    .reduce((next, [name, value]) => next.withEnvVariable(`npm_config_${name}`, value), container)
    .withEnvVariable("pnpm_config_verify_deps_before_run", "false")
    .withEnvVariable("CI", "true")
}
