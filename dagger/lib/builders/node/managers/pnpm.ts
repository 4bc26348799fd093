import { posix } from "node:path"
import semver from "semver"
import { join } from "shlex"
import * as z from "zod"
import { InputError } from "../../../model/errors.js"
import type { SourceFiles } from "../../../model/source/source-files.js"
import { lastYamlDocument } from "../lockfile.js"
import { parseDocument, readIfThere } from "../manifest.js"
import { type NodeWorkspace, neededMembers } from "../workspace.js"
import { CACHES, type Manager, platformFlags, versionFor } from "./manager.js"

const NEWEST = "10.34.10"
/** The last release that writes each version of the lockfile and runs on Node 18. */
const FOR_LOCKFILE: Record<number, string> = { 6: "8.15.9", 9: NEWEST }
/** The store serves all platforms, so it must not keep what a script built for one. */
const FLAGS = [
  `--config.store-dir=${CACHES.pnpm}`,
  "--config.package-import-method=copy",
  "--config.side-effects-cache=false",
]
/** From 10.34 on, pnpm fills in variables only in the user's own settings. So the project's become the first of those. */
const TRUST_PROJECT = `for file in .npmrc "$npm_config_userconfig"; do [ ! -f "$file" ] || { cat "$file"; echo; }; done >/tmp/npmrc
export npm_config_userconfig=/tmp/npmrc pnpm_config_userconfig=/tmp/npmrc`

const names = z.array(z.string()).optional()
const approvalsSchema = z.object({
  onlyBuiltDependencies: names,
  neverBuiltDependencies: names,
  dangerouslyAllowAllBuilds: z.boolean().optional(),
  allowBuilds: z.record(z.string(), z.unknown()).optional(),
})

export async function pnpm(workspace: NodeWorkspace, files: SourceFiles): Promise<Manager> {
  const { lock, manifests, own, root } = workspace
  const usual = FOR_LOCKFILE[Math.floor(lock.version)]
  if (!usual && !manifests.get(".")?.packageManager) {
    throw new InputError(
      `pnpm-lock.yaml is of version ${lock.version}, and only pnpm 8.10 or later installs for another platform. Set \`packageManager\` to an exact release, such as pnpm@${NEWEST}.`,
    )
  }
  const version = versionFor(workspace, usual ?? NEWEST, "8.10.0")
  // Older releases read the platform from package.json alone.
  const takesFlags = semver.gte(version, "10.14.0")

  const path = posix.join(root, "pnpm-workspace.yaml")
  const inManifest = manifests.get(".")?.pnpm
  const both = (text: string) => Object.assign({}, inManifest, lastYamlDocument(text))
  const approvals = parseDocument(path, await readIfThere(files, path), approvalsSchema, both)
  const built = Object.entries(approvals.allowBuilds ?? {}).flatMap(([name, allowed]) => (allowed === true ? name : []))
  const listed = [...(approvals.onlyBuiltDependencies ?? []), ...built].map((entry) => entry.replace(/(?<=.)@.*/, ""))
  const allowsAll =
    approvals.dangerouslyAllowAllBuilds || (semver.major(version) < 10 && !approvals.onlyBuiltDependencies)
  return {
    release: { name: "pnpm", version },
    install({ platform, development }) {
      const members = own === "." ? [] : [".", ...neededMembers(workspace, development)]
      return `${TRUST_PROJECT}\n${join([
        ...["pnpm", "install", "--frozen-lockfile", ...(development ? [] : ["--prod"]), "--ignore-scripts", ...FLAGS],
        ...(platform && takesFlags ? platformFlags(platform) : []),
        ...members.map((folder) => `--filter={${folder}}`),
      ])}`
    },
    manifestFor: ({ cpu, libc }) =>
      takesFlags
        ? {}
        : { pnpm: { ...inManifest, supportedArchitectures: { os: ["linux"], cpu: [cpu], libc: [libc] } } },
    scriptFilter:
      async () =>
      ({ name }) =>
        !approvals.neverBuiltDependencies?.includes(name) && (allowsAll || listed.includes(name)),
    rebuild: ["pnpm", "rebuild", "--pending", ...(manifests.size > 1 ? ["--recursive"] : []), ...FLAGS],
  }
}
