// Packages that a build has copied into its own output, as Nuxt and Next.js do. They were chosen for the build platform.
import { posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import { contains } from "../../model/source/paths.js"
import { misfit } from "../runtime/native-code.js"
import type { Survey } from "../runtime/survey.js"
import { type Dependencies, installDependencies, type Job } from "./dependencies.js"
import { type Installed, installedPackages, ownBinaries } from "./packages.js"

/** Replaces each package that has another platform's code by the target's. `files` comes back as it is if there is none. */
export async function withTargetPackages(
  files: Directory,
  found: Survey,
  job: Job,
  production: Dependencies,
): Promise<Directory> {
  const installed = production.packages.map(({ folder }) => folder)
  const bundled = installedPackages(found).filter(({ folder }) => !installed.some((other) => contains(other, folder)))
  const isForeign = (one: Installed) => {
    const binaries = ownBinaries(one, found)
    return binaries.length > 0 && binaries.every((file) => misfit(file, job.system))
  }
  let tree = files
  for (const one of bundled.filter(isForeign)) {
    // Either it holds its native code itself, or it is one platform's part of a package such as sharp.
    const parents = bundled.filter(({ optionalDependencies }) => Object.hasOwn(optionalDependencies, one.name))
    const isPart = one.cpu.length > 0 && parents.length > 0
    const fits = ({ name, version, cpu }: Installed) =>
      version === one.version &&
      (isPart
        ? cpu.length > 0 && parents.some((parent) => Object.hasOwn(parent.optionalDependencies, name))
        : name === one.name)
    // Such a build may well take them from the development dependencies.
    const from = production.packages.some(fits) ? production : await installDependencies(job, true)
    const replacements = from.packages.filter(fits)
    if (replacements.length === 0 && !isPart) continue
    tree = tree.withoutDirectory(one.folder)
    const homes = [one, ...(isPart ? parents : [])].map(({ folder }) =>
      folder.replace(/(?<=^|\/)node_modules\/(?!.*node_modules\/).*/, "node_modules"),
    )
    for (const { name, folder } of replacements) {
      // With pnpm a package finds its parts beside itself, where the link to the old one was.
      for (const home of new Set(isPart ? homes.slice(1) : homes))
        tree = tree.withDirectory(posix.join(home, name), from.tree.directory(folder))
    }
  }
  return tree
}
