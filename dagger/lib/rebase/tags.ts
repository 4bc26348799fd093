import pMap from "p-map"
import type { Destination } from "../model/image-set.js"
import { warn } from "../model/warnings.js"
import { newerReleases, withoutSuffix } from "../release/guard.js"
import type { SourceImage } from "../release/promotion.js"
import type { Tag } from "../release/tags.js"
import { numbersOf } from "../release/versions.js"

/** The tags that follow the image to its new base, and the version that the new image is labelled with. */
export async function movingTags(
  image: SourceImage,
  destination: Destination,
): Promise<{ tags: Tag[]; version?: string }> {
  const all = await tagsOn(image)
  if (!destination.immutable) return { tags: all, version: image.version }
  const versions = [image.version ?? "", ...all.map(({ name }) => name)].map(numbersIn)
  // v1.2 floats beside v1.2.3, and is a version of its own without it.
  const isVersion = (own: string) => own !== "" && !versions.some((other) => other.startsWith(`${own}.`))
  const staying = all.map(({ name }) => name).filter((name) => isVersion(numbersIn(name)))
  for (const name of staying) warn(`${image.repository.name}:${name} stays on the old base, because of \`immutable\`.`)
  // An image that --skip-unchanged kept is a newer release than its label says. Once the tag that shows this is left
  // behind, only the label can keep a backport from taking `latest`.
  const [newest] = newerReleases(staying, {}, { ...destination, version: image.version ?? "" })
  return {
    tags: all.filter(({ name }) => !staying.includes(name)),
    version: newest ? withoutSuffix(newest, destination) : image.version,
  }
}

const numbersIn = (name: string) => numbersOf(/v?\d+\.\d.*/.exec(name)?.[0])?.join(".") ?? ""

/** Those that point to the image or to one of its platforms. */
async function tagsOn({ repository, root, parts, reference }: SourceImage): Promise<Tag[]> {
  const names = new Set(
    [...(await repository.listTags()).filter((name) => !name.startsWith("sha256-")), reference.tag ?? []].flat(),
  )
  const read = async (name: string): Promise<Tag[]> => {
    const from = (await repository.headManifest(name))?.digest
    const platform =
      from !== root.descriptor.digest && parts.find(({ manifest }) => manifest.descriptor.digest === from)?.platform
    if (from !== root.descriptor.digest && !platform) return []
    // The tag that was asked for moves last, so that a run that was cut short finds the old image there again.
    return [{ name, from, floating: name === reference.tag, part: platform ? { platform, of: "" } : undefined }]
  }
  return (await pMap(names, read, { concurrency: 8 })).flat()
}
