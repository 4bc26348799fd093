// Compares a published image with another, or with what would be built now. It pushes nothing.
import { compareImages } from "../diff/compare.js"
import { DIFF_FORMATS, renderDiffs } from "../diff/render.js"
import { oneOf } from "../model/errors.js"
import type { Variant } from "../model/image-set.js"
import type { Inputs } from "../model/inputs.js"
import type { ImageDiff } from "../model/values.js"
import { collectingWarnings } from "../model/warnings.js"
import type { Access } from "../registry/access.js"
import { addressText } from "../registry/engine-registry.js"
import { gatherVariants } from "../release/gather.js"
import { loadProjects } from "../settings/load.js"
import { buildProjects } from "./build.js"
import { publishedAddresses } from "./published-addresses.js"

export interface DiffOptions extends Access {
  from?: string
  to?: string
  format: string
}

export function diffImages(inputs: Inputs, { from, to, format: asked, ...access }: DiffOptions): Promise<string> {
  return collectingWarnings(async () => {
    const format = oneOf("--format", asked, DIFF_FORMATS)
    if (from && to) {
      const [old, now] = [await gatherVariants([from], access), await gatherVariants([to], access)]
      return renderDiffs([await compare(from, old, to, now)], format)
    }
    const diffs: ImageDiff[] = []
    for (const { project, reference } of publishedAddresses(await loadProjects(inputs), inputs.flags, from)) {
      const address = addressText(reference)
      // Read first, so that a wrong address costs no build.
      const old = await gatherVariants([address], access)
      const now = to ? await gatherVariants([to], access) : ((await buildProjects([project]))[0]?.variants ?? [])
      diffs.push(await compare(address, old, to ?? `this build of ${project.name}`, now))
    }
    return renderDiffs(diffs, format)
  })
}

async function compare(from: string, old: Variant[], to: string, now: Variant[]): Promise<ImageDiff> {
  const lackedBy = (others: Variant[], own: Variant[]) =>
    own.map(({ platform }) => platform).filter((platform) => !others.some((other) => other.platform === platform))
  const platforms: ImageDiff["platforms"] = []
  for (const { platform, container } of now) {
    const before = old.find((other) => other.platform === platform)
    if (before) platforms.push(await compareImages(platform, before.container, container))
  }
  return { from, to, addedPlatforms: lackedBy(old, now), removedPlatforms: lackedBy(now, old), platforms }
}
