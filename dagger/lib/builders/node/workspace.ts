// Finds the package to build, the lockfile that covers it, and the project's other packages that it needs.

import { posix } from "node:path"
import { InputError, quoted } from "../../model/errors.js"
import { ancestry } from "../../model/source/paths.js"
import { readText, type SourceFiles } from "../../model/source/source-files.js"
import { warn } from "../../model/warnings.js"
import { type Lockfile, parseNpmLock, parsePnpmLock } from "./lockfile.js"
import { type Manifest, manifestIn, readManifests } from "./manifest.js"
import { lockFromManifests } from "./members.js"

export type ManagerName = "npm" | "pnpm" | "yarn" | "bun"

export interface NodeWorkspace {
  /** The lockfile's folder, from the source's root. All other paths start here. */
  root: string
  own: string
  manager: ManagerName
  lockName: string
  lock: Lockfile
  manifests: Map<string, Manifest>
}

const LOCKFILES: Record<string, string> = {
  "pnpm-lock.yaml": "pnpm",
  "npm-shrinkwrap.json": "npm",
  "package-lock.json": "npm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "deno.lock": "deno",
}
const USE_DOCKERFILE = "Write a Dockerfile, and the dockerfile builder will build it."

export async function readWorkspace(files: SourceFiles, folder: string): Promise<NodeWorkspace> {
  const packages = ancestry(folder).filter((place) => files.paths.has(manifestIn(place)))
  const [own] = packages
  if (!own) throw new InputError(`There is no ${manifestIn(folder)}. Set \`source\` to the package's folder.`)
  const locksIn = (place: string) => Object.keys(LOCKFILES).filter((name) => files.paths.has(posix.join(place, name)))
  const root = ancestry(own).find((place) => locksIn(place).length > 0) ?? own
  const [rootManifest] = await readManifests(files, packages.includes(root) ? [root] : [])
  const { manager, lockName } = chooseLockfile(root, locksIn(root), rootManifest)

  const lockPath = posix.join(root, lockName)
  const text = lockName === "bun.lockb" ? "" : await readText(files, lockPath)
  const parse = manager === "npm" ? parseNpmLock : manager === "pnpm" ? parsePnpmLock : undefined
  const lock = parse ? parse(lockPath, text) : await lockFromManifests(files, root, rootManifest ?? {}, text)
  const member = posix.relative(root, own) || "."
  if (!lock.members.has(member)) {
    throw new InputError(
      `${lockPath} does not cover ${own}. Run \`${manager} install\` there, and commit the lockfile.`,
    )
  }
  const links = [...lock.members.values()].flatMap(({ production, development }) => [...production, ...development])
  const outside = [...links, ...lock.copied].find((path) => /^(\.\.(\/|$)|\/)/.test(path))
  if (outside) {
    throw new InputError(
      `${lockPath} depends on ${quoted(outside)}, outside its folder. Make both members of one workspace. Or: ${USE_DOCKERFILE}`,
    )
  }
  const present = [...new Set([...lock.members.keys(), ...links])].filter((path) =>
    files.paths.has(manifestIn(posix.join(root, path))),
  )
  const manifests = await readManifests(
    files,
    present.map((path) => posix.join(root, path)),
  )
  return {
    root,
    own: member,
    manager,
    lockName,
    lock,
    manifests: new Map(present.map((path, index) => [path, manifests[index] ?? {}])),
  }
}

function chooseLockfile(
  root: string,
  names: string[],
  manifest?: Manifest,
): Pick<NodeWorkspace, "manager" | "lockName"> {
  const declared = manifest?.packageManager?.split("@")[0]
  const manager = declared || LOCKFILES[names[0] ?? ""] || "npm"
  if (manager !== "npm" && manager !== "pnpm" && manager !== "yarn" && manager !== "bun") {
    const origin = declared ? `\`packageManager\` in ${manifestIn(root)}` : posix.join(root, names[0] ?? "")
    throw new InputError(
      `This project uses ${quoted(manager)} (${origin}), and the node builder knows only npm, pnpm, Bun and Yarn.\n${USE_DOCKERFILE}`,
    )
  }
  const lockName = names.find((name) => LOCKFILES[name] === manager)
  if (!lockName) {
    throw new InputError(
      `${manifestIn(root)} has no lockfile of ${manager}'s beside it. Run \`${manager} install\`, and commit the lockfile.\n` +
        "For a member of a workspace, run from the workspace's root, with `source` set to the member's folder.",
    )
  }
  const other = names.find((name) => LOCKFILES[name] !== manager)
  if (other && !declared)
    warn(`${lockName} is used, and ${other} is not. Set \`packageManager\` in package.json to choose.`)
  return { manager, lockName }
}

export const ownManifest = ({ manifests, own }: NodeWorkspace): Manifest => manifests.get(own) ?? {}

/** The package and the members that it needs, each after those that it needs itself. The root's links serve all members. */
export function neededMembers({ lock, own }: NodeWorkspace, development: boolean): string[] {
  const seen = new Set([own])
  const before = (folder: string): string[] => {
    const links = lock.members.get(folder)
    return [...(links?.production ?? []), ...((development && links?.development) || [])].flatMap((link) =>
      seen.has(link) ? [] : [...(seen.add(link) && before(link)), link],
    )
  }
  return [...before("."), ...before(own), own]
}
