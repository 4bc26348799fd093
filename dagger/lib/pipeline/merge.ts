import { givenStampLabels } from "../image/labels.js"
import { type ImageSet, secretsAmong } from "../model/image-set.js"
import type { Inputs } from "../model/inputs.js"
import { collectingWarnings, warningsSoFar } from "../model/warnings.js"
import type { Access } from "../registry/access.js"
import { gatherVariants } from "../release/gather.js"
import { requireOneCommit } from "../release/one-commit.js"
import { adoptImages } from "./assemble.js"

export function mergeImages(inputs: Inputs, addresses: string[], access: Access): Promise<ImageSet> {
  return collectingWarnings(async () => {
    const parts = await gatherVariants(addresses, access)
    const containers = parts.map(({ container }) => container)
    const set = await adoptImages(inputs, containers, true)
    const given = givenStampLabels(set.stamp)
    requireOneCommit(parts, given)
    const variants = set.variants.map((variant) => {
      const { pushed, labels = {} } = parts.find(({ platform }) => platform === variant.platform) ?? {}
      return Object.entries(given).every(([name, value]) => labels[name] === value) ? { ...variant, pushed } : variant
    })
    const secrets = [...set.secrets, ...secretsAmong({ password: access.password, dockerConfig: access.dockerConfig })]
    return { ...set, variants, secrets, warnings: warningsSoFar() }
  })
}
