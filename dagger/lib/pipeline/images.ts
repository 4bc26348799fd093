// What can be taken from built images without testing or publishing them.
import type { Container, Directory, File, Service } from "@dagger.io/dagger"
import { dag } from "@dagger.io/dagger"
import { binariesFolder } from "../image/binaries.js"
import { InputError } from "../model/errors.js"
import type { ImageSet } from "../model/image-set.js"
import { requireFilled, requireImages, variantFor } from "../model/image-set.js"
import { parseTarget } from "../model/platforms.js"

export function containerOf(set: ImageSet, platform: string): Container {
  return variantFor(set, parseTarget(platform).platform).container
}

export async function binariesOf(set: ImageSet): Promise<Directory> {
  const { binaries, variants } = set
  requireFilled(set)
  const lacking = variants.filter(({ platform }) => !binaries.some((binary) => binary.platform === platform))
  if (lacking.length === 0) return binariesFolder(binaries)
  const platforms = lacking.map(({ platform }) => platform).join(", ")
  throw new InputError(`${platforms}: the image does not start a binary, so there is none to give. Use the tarball.`)
}

export function tarballOf(set: ImageSet): File {
  const { variants, withoutImage } = set
  requireFilled(set)
  requireImages(withoutImage)
  return dag.container().asTarball({ platformVariants: variants.map(({ container }) => container) })
}

export async function serviceOf(set: ImageSet, asked: string | undefined): Promise<Service> {
  const { platform } = parseTarget(asked ?? (await dag.defaultPlatform()))
  const runnable = set.variants.filter(({ unrunnable }) => !unrunnable).map((variant) => variant.platform)
  const chosen = asked || runnable.includes(platform) ? platform : (runnable[0] ?? platform)
  return variantFor(set, chosen).container.asService({ useEntrypoint: true })
}
