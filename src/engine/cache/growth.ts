// Measuring the cache is slow, so runs note what they may have added, and it is measured only once it may be too large.
import { appendFileSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { attempt } from "../errors.js"
import type { Store } from "../store.js"
import { freeBytes } from "./free-space.js"
import { prune } from "./prune.js"

/** Volumes grow unseen, so a run that used any is taken to have added this share of the bound at least. */
const VOLUME_SHARE = 1 / 200
/** A cache that is full would otherwise be measured after every run. */
const SHARE_BETWEEN_CHECKS = 1 / 10

/** Call this before a run's work, and what it returns after. */
export function watchGrowth(store: Store, bound: number): (usedVolumes: boolean) => Promise<void> {
  const freeNow = () => attempt(() => freeBytes(store.cacheDir)) ?? 0
  const freeBefore = freeNow()
  return async (usedVolumes) => {
    if (store.addedBytes === 0 && !usedVolumes) return
    // The disk shows a volume that grew a lot, unless something else was deleted meanwhile.
    const added = Math.max(freeBefore - freeNow(), store.addedBytes + (usedVolumes ? bound * VOLUME_SHARE : 0))
    const ledger = join(store.layout.root, "growth")
    appendFileSync(ledger, `${added}\n`)
    if (!isDue(readFileSync(ledger, "utf8"), bound)) return
    // Emptied first, so that a run that ends meanwhile does not measure too.
    writeFileSync(ledger, "")
    appendFileSync(ledger, `kept ${(await prune(store, bound)).keptBytes}\n`)
  }
}

/** The ledger has the size that the last measuring left, if there was one, and a line for each run since. */
export function isDue(ledger: string, bound: number): boolean {
  const kept = Number(/^kept (\d+)\n/m.exec(ledger)?.[1] ?? bound)
  const added = ledger.split("\n").reduce((sum, line) => sum + (Number(line) || 0), 0)
  return added >= Math.max(bound - kept, bound * SHARE_BETWEEN_CHECKS)
}
