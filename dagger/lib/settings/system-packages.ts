// A project's bases with its `container.packages`.

import { loadBase } from "../image/base.js"
import { noManager } from "../image/packages/setting.js"
import type { Caching } from "../model/caches.js"
import { InputError } from "../model/errors.js"
import type { Target } from "../model/platforms.js"
import type { Base, BaseChoice, Project } from "../model/project.js"
import { OWN_BUILDER } from "../model/recipe.js"

export const PACKAGES_SETTING = "container.packages"

/** Each platform's repositories are asked once in a call, so that its tests and its image have the same versions. */
export function basesWith(
  names: string[],
  choiceFor: (target: Target) => BaseChoice,
  caching: Caching,
): (target: Target) => Promise<Base> {
  const plain = (target: Target) => loadBase(choiceFor(target), target)
  const extended = async (target: Target): Promise<Base> => {
    const [base, { withPackages }] = await Promise.all([plain(target), import("../image/packages/index.js")])
    const imageFor = async (other: Target) => (await plain(other)).container
    const wanted = { names, setting: PACKAGES_SETTING, caching, imageFor }
    const { container, added } = await withPackages(base.container, target, wanted)
    return { ...base, container, systemPackages: added }
  }
  const known = new Map<string, Promise<Base>>()
  return (target) => {
    const base = known.get(target.platform) ?? (names.length > 0 ? extended(target) : plain(target))
    known.set(target.platform, base)
    return base
  }
}

/** Our own bases are known to have no package manager, so `plan` can refuse them. The caller's containers come later. */
export function requireManagedBases(
  { recipe, builder, unavailable }: Project<unknown>,
  choices: Map<string, BaseChoice>,
) {
  if (recipe.kind === "image" || builder === OWN_BUILDER) return
  for (const [platform, { kind }] of choices) {
    if (unavailable.has(platform) || (platform.startsWith("linux/") && kind !== "default" && kind !== "scratch"))
      continue
    throw new InputError(`${platform}: ${noManager(PACKAGES_SETTING)}`)
  }
}
