// The folder that a CI system saves between jobs. It holds only plain files of the job's user, so any runner can
// archive and restore it: the engine's cache volumes, and BuildKit's exported layers.
import { resolve } from "node:path"
import { messageOf } from "../../../dagger/entry.js"
import { defaultCacheDir, layoutOf } from "../../../src/engine/cache/layout.js"
import { SavedVolumes } from "./volumes.js"

/** The variables that make the engine import and export a Dockerfile's layers. */
export function layerCacheVariables(folder: string | undefined): Record<string, string> {
  return folder && !process.env.OMNIARCH_LAYER_CACHE ? { OMNIARCH_LAYER_CACHE: resolve(folder, "layers") } : {}
}

const volumesIn = (folder: string) => new SavedVolumes(layoutOf(defaultCacheDir()), resolve(folder, "volumes"))

/** The part of restoring that can be done while the job is planned. `withSavedCache` reports a failure. */
export async function restoreAhead(folder: string | undefined): Promise<void> {
  if (!folder) return
  await volumesIn(folder)
    .restore({ archives: false })
    .catch(() => {})
}

/** Gives the engine the volumes in `folder`, does the work, and then puts the volumes back, also if the work fails. */
export async function withSavedCache(folder: string | undefined, work: () => Promise<void>): Promise<void> {
  if (!folder) return work()
  const volumes = volumesIn(folder)
  await volumes.restore().catch(goOnWithout("restore"))
  let succeeded = false
  try {
    await work()
    succeeded = true
  } finally {
    await volumes.save(succeeded).catch(goOnWithout("save"))
  }
}

const goOnWithout = (task: string) => (error: unknown) =>
  console.log(`The job goes on, but could not ${task} its caches. ${messageOf(error)}`)
