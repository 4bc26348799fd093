// What builds keep for each other. Every cache volume of a builder is named here, so that --no-cache misses none.
import { CacheSharingMode, type CacheVolume, type Container, dag } from "@dagger.io/dagger"
import type { BuildResources } from "./recipe.js"

export type Caching = Pick<BuildResources, "coldRun">

/** Dagger has no switch for its cache. But it has no step from before with a variable that is new. */
export function withoutOldSteps({ coldRun }: Caching) {
  return (container: Container): Container =>
    coldRun ? container.withEnvVariable("OMNIARCH_COLD_RUN", coldRun) : container
}

export function volumeFor({ coldRun }: Caching, name: string): CacheVolume {
  return dag.cacheVolume(coldRun ? `cold:${coldRun}:${name}` : name)
}

/** A tool's own cache, which all platforms and projects share. Equal paths are one volume, whichever builder asks. */
export function withSharedCache(caching: Caching, path: string) {
  return (container: Container): Container => container.withMountedCache(path, volumeFor(caching, `omniarch:${path}`))
}

/** A folder of build products. One step at a time has it, since its tool is not safe in parallel. */
export function withBuildFolder(caching: Caching, path: string, ...owner: string[]) {
  const volume = volumeFor(caching, ["omniarch", ...owner].join(":"))
  return (container: Container): Container =>
    container.withMountedCache(path, volume, { sharing: CacheSharingMode.Locked })
}
