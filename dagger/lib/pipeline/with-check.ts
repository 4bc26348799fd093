// Adds a gate of the user's to an image set.

import type { Container } from "@dagger.io/dagger"
import { holdsFilesOf } from "../image/origin.js"
import { requireTimeout } from "../model/callback.js"
import type { UserCheck } from "../model/checks.js"
import { InputError, quoted } from "../model/errors.js"
import { type ImageSet, type Variant, variantFor } from "../model/image-set.js"
import { parseTarget, parseTargets } from "../model/platforms.js"

export async function withCheck(set: ImageSet, given: UserCheck): Promise<ImageSet> {
  const { name, timeout } = given
  if (typeof name !== "string" || !name.trim()) throw new InputError("A check has no name. Give one for the report.")
  requireTimeout(timeout)
  const normal = (spellings: string[]) => parseTargets(spellings).map(({ platform }) => platform)
  const check =
    "container" in given
      ? { ...given, platform: parseTarget(given.platform).platform }
      : { ...given, platforms: given.platforms && normal(given.platforms) }
  if ("container" in check) await requireCurrent(check.container, variantFor(set, check.platform), name)
  const placesOf = (one: UserCheck) => ("container" in one ? [one.platform] : one.platforms)
  const overlaps = (one: UserCheck) => placesOf(one)?.some((place) => placesOf(check)?.includes(place) ?? true) ?? true
  if (set.checks.some((other) => other.name === name && overlaps(other))) {
    throw new InputError(`There is a check called ${quoted(name)} already. Give each its own name.`)
  }
  return { ...set, checks: [...set.checks, check] }
}

/** Refuses a check that was made from an image that has been replaced since. */
async function requireCurrent(check: Container, { platform, container, replaced = [] }: Variant, name: string) {
  for (const old of replaced) {
    if (!(await holdsAllOf(check, old))) continue
    if ((await holdsAllOf(check, container)) && (await holdsAllOf(container, old))) continue
    throw new InputError(
      `The check ${quoted(name)} was made from an earlier image of ${platform}. Make it from \`container\` of these images.`,
    )
  }
}

async function holdsAllOf(container: Container, image: Container): Promise<boolean> {
  const variablesOf = async (one: Container) =>
    Promise.all(
      (await one.envVariables()).map(async (variable) => `${await variable.name()}=${await variable.value()}`),
    )
  const settingsOf = async (one: Container) => [...(await variablesOf(one)), JSON.stringify([await one.entrypoint()])]
  const [has, wanted] = await Promise.all([settingsOf(container), settingsOf(image)])
  return wanted.every((setting) => has.includes(setting)) && holdsFilesOf(container.rootfs(), image.rootfs())
}
