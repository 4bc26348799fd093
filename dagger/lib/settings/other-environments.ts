// `promote` builds nothing, so the copy keeps the settings of the environment that it was built in.
import { isDeepStrictEqual } from "node:util"
import { printable } from "../model/errors.js"
import type { ResolvedSettings } from "../model/project.js"
import { warn } from "../model/warnings.js"
import { parseReference } from "../registry/reference.js"
import type { Configs, Settings } from "./config.js"
import { environmentsOf, resolveSettings } from "./layers.js"

/** Every other setting shapes the image. */
const NOT_IN_THE_IMAGE = /^(image|immutable|tagPrefix|tests|unitTests|attest|sbom|scan|fix)(\.|$)/

interface Promotion {
  /** The key under `projects`, if there are any. */
  project?: string
  /** What `{project}` stands for. */
  name: string
  /** The repository that the image is copied from. */
  from: string
  environment?: string
}

/** Names the keys and not their values, which may be confidential. */
export function warnOfOtherEnvironments(config: Configs, promotion: Promotion): void {
  const { project, environment } = promotion
  const settingsIn = (environment: string | undefined) =>
    resolveSettings(config, { project, environment })[0] as ResolvedSettings<Settings>
  const all = [undefined, ...environmentsOf(config)]
  const publishers = all.filter((other) => publishesSource(settingsIn(other).settings, promotion))
  // An image from a repository that no environment names may have been built in any.
  const builders = publishers.length > 0 ? publishers : environment ? all : []
  const differences = builders
    .map((other) => ({ other, keys: differingKeys(settingsIn(environment), settingsIn(other)) }))
    .filter(({ keys }) => keys.length > 0)
  if (differences.length === 0) return
  const titleOf = (name: string | undefined) => (name ? `--environment=${name}` : "no --environment")
  const lines = [
    `${promotion.from} is copied unchanged, so it does not get the settings that a build with ${titleOf(environment)} has.`,
    ...differences.map(
      ({ other, keys }) => `If it was built with ${titleOf(other)}, these differ: ${keys.join(", ")}.`,
    ),
    "Use `publish` to build with them, or set such values where the image is deployed.",
  ]
  warn(lines.map(printable).join("\n"))
}

function publishesSource({ image = [] }: Settings, { name, from }: Promotion): boolean {
  return image.some((address) => {
    try {
      return parseReference(address.replaceAll("{project}", () => name)).name === from
    } catch {
      // A wrong address is refused when its own environment is chosen.
      return false
    }
  })
}

function differingKeys(one: ResolvedSettings<Settings>, other: ResolvedSettings<Settings>): string[] {
  return [...new Set([...one.origins.keys(), ...other.origins.keys()])].filter(
    (key) =>
      !NOT_IN_THE_IMAGE.test(key) && !isDeepStrictEqual(one.origins.get(key)?.value, other.origins.get(key)?.value),
  )
}
