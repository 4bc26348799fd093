// Changes of an image set. Each gives a new set, and nothing is judged until that is tested or published.
import type { Container, File } from "@dagger.io/dagger"
import { spellingsOf } from "../builders/shared/platform-values.js"
import { adopt } from "../image/adopt.js"
import type { Built } from "../image/built.js"
import { OCI, stampLabels, withLabels } from "../image/labels.js"
import { baseOf, hasLabelsOf, holdsFilesOf } from "../image/origin.js"
import { withinTime, wrongResult } from "../model/callback.js"
import { eachPlatform } from "../model/each-platform.js"
import { InputError, quoted } from "../model/errors.js"
import { type ImageSet, requireFilled } from "../model/image-set.js"
import { parseTarget, platformOf } from "../model/platforms.js"
import { reportStage } from "../model/progress.js"
import { listFor } from "../model/state.js"
import type { BuildTarget } from "../model/values.js"
import { collectingWarnings, warningsSoFar } from "../model/warnings.js"
import { imageFrom, requirePlatform } from "./own-images.js"

type Change = Built & { platform: string; lacking?: ImageSet["withoutImage"][number] }

export function withBinary(set: ImageSet, platform: string, file: File): Promise<ImageSet> {
  return changing(set, async () => [onlyChange(await imageFrom(set, platform, file))])
}

/** A platform's first container gets the `container` settings, as a Dockerfile's image does. Later ones stay as given. */
export function withContainer(set: ImageSet, container: Container): Promise<ImageSet> {
  return changing(set, async () => {
    const { platform } = parseTarget(await platformOf(container))
    const old = set.variants.find((variant) => variant.platform === platform)
    if (!old && (await container.label(`${OCI}title`)) !== set.project) {
      return [onlyChange(await imageFrom(set, platform, container))]
    }
    return eachPlatform([{ project: set.project, platform }], 1, () => replace(set, platform, container))
  })
}

export function mapImages(
  set: ImageSet,
  change: (image: Container, target: BuildTarget) => unknown,
  timeout: string,
): Promise<ImageSet> {
  requireFilled(set)
  // A placeholder has no program to change.
  const real = set.variants.filter(({ making }) => making?.builder !== "placeholder")
  const jobs = real.map(({ platform, container }) => ({ project: set.project, platform, container }))
  return changing(set, () =>
    eachPlatform(jobs, set.concurrency, ({ platform, container }) =>
      withinTime(timeout, async () => {
        const target = parseTarget(platform)
        const changed = await change(container, spellingsOf(target))
        if (listFor(changed) !== "heldContainers") throw wrongResult(changed, "map", "a Container")
        return replace(set, platform, await requirePlatform(changed as Container, target))
      }),
    ),
  )
}

/** What is known of the old image's making stays, as far as the new one shows that it is still true. */
async function replace(set: ImageSet, platform: string, container: Container): Promise<Change> {
  reportStage(set.project, platform, "checking")
  const old = set.variants.find((variant) => variant.platform === platform)
  const oldBinary = set.binaries.find((binary) => binary.platform === platform)
  const isDerived = old && (await hasLabelsOf(container, old.container))
  const labelled = isDerived ? container : withLabels(container, stampLabels(set.stamp))
  const { variant, binary } = await adopt(labelled, parseTarget(platform))
  reportStage(set.project, platform, "built")
  if (!isDerived || !old.making) return { platform, variant, binary }

  const [before, after] = [old.container.rootfs(), variant.container.rootfs()]
  const [keepsAll, addsNothing] = await Promise.all([holdsFilesOf(after, before), holdsFilesOf(before, after)])
  const contentsOf = (file?: File) => file?.digest({ excludeMetadata: true })
  const keepsProgram = keepsAll || !oldBinary || (await contentsOf(oldBinary.file)) === (await contentsOf(binary?.file))
  const making = {
    ...old.making,
    isEdited: old.making.isEdited || !keepsAll || !addsNothing,
    ...(!keepsAll && old.making.base === "default" && { base: await baseOf(variant.container) }),
    ...(!keepsAll && { systemPackages: undefined }),
    ...(!keepsProgram && { packages: undefined, toolchain: undefined, isBare: false }),
  }
  return { platform, variant: { ...variant, making }, binary: keepsProgram ? oldBinary : binary }
}

function onlyChange({ variants: [variant], binaries: [binary], withoutImage: [lacking] }: ImageSet): Change {
  return { platform: (variant ?? binary ?? lacking)?.platform ?? "", variant, binary, lacking }
}

function changing(set: ImageSet, work: () => Promise<Change[]>): Promise<ImageSet> {
  return collectingWarnings(
    async () => ({ ...(await work()).reduce(applied, set), warnings: warningsSoFar() }),
    set.warnings,
  )
}

function applied(set: ImageSet, { platform, variant, binary, lacking }: Change): ImageSet {
  const stale = set.checks.find((check) => "container" in check && check.platform === platform)
  if (stale) {
    throw new InputError(
      `The check ${quoted(stale.name)} judges the image of ${platform} that this would replace. Add checks after all changes.`,
    )
  }
  const old = set.variants.find((one) => one.platform === platform)
  const order = [...(set.wanted ?? []), ...set.variants.map((one) => one.platform), platform]
  const put = <One extends { platform: string }>(all: One[], one: One | undefined) =>
    [...all.filter((other) => other.platform !== platform), ...(one ? [one] : [])].sort(
      (a, b) => order.indexOf(a.platform) - order.indexOf(b.platform),
    )
  return {
    ...set,
    variants: put(set.variants, variant && { ...variant, replaced: old && [...(old.replaced ?? []), old.container] }),
    binaries: put(set.binaries, binary),
    withoutImage: put(set.withoutImage, lacking),
  }
}
