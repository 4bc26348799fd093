// The project's own packages, from their manifests. Yarn's and Bun's lockfiles are left for their own tools to read.
import { posix } from "node:path"
import ignore from "ignore"
import type { SourceFiles } from "../../model/source/source-files.js"
import type { Lockfile } from "./lockfile.js"
import { type Manifest, readManifests } from "./manifest.js"

export async function lockFromManifests(
  files: SourceFiles,
  root: string,
  top: Manifest,
  lockText: string,
): Promise<Lockfile> {
  const folders = [".", ...memberFolders(files, root, top)]
  const manifests = await readManifests(
    files,
    folders.map((folder) => posix.join(root, folder)),
  )
  const byName = new Map(manifests.map(({ name }, index) => [name, folders[index]]))
  const [members, copied] = [new Map() as Lockfile["members"], new Set<string>()]
  for (const [index, manifest] of manifests.entries()) {
    const folder = folders[index] ?? "."
    const linked = (group: Record<string, string> = {}) =>
      Object.entries(group).flatMap(([name, range]) => {
        const [, kind, path = ""] = /^(file:|link:|portal:|(?=\.\.?\/))(.+)/.exec(range) ?? []
        if (kind === undefined) return byName.get(name) ?? []
        const target = posix.join(folder, path, ".")
        if (/^(link|portal)/.test(kind)) return target
        copied.add(target)
        return []
      })
    const production = linked({ ...manifest.dependencies, ...manifest.optionalDependencies })
    members.set(folder, { production, development: linked(manifest.devDependencies) })
  }
  const version = Number(/^__metadata:\s+version: (\d+)/m.exec(lockText)?.[1] ?? 1)
  return { version, members, copied: [...copied], usesGit: /\bgit(\+\w+)?:\/\/|\.git#/.test(lockText) }
}

function memberFolders({ paths }: SourceFiles, root: string, { workspaces }: Manifest): string[] {
  const patterns = (Array.isArray(workspaces) ? workspaces : workspaces?.packages) ?? []
  const asManifest = (pattern: string) =>
    pattern.replace(/^(!?)(.*)/s, (_, not, rest) => not + posix.join("/", rest, "package.json"))
  const matcher = ignore({ ignorecase: false }).add(patterns.map(asManifest))
  return [...paths]
    .filter((path) => path.endsWith("/package.json"))
    .map((path) => posix.relative(root, path))
    .filter((path) => !path.startsWith("../") && path !== "package.json" && matcher.ignores(path))
    .map(posix.dirname)
}
