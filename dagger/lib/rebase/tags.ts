import pMap from "p-map"
import { warn } from "../model/warnings.js"
import type { SourceImage } from "../release/promotion.js"
import type { Tag } from "../release/tags.js"
import { numbersOf } from "../release/versions.js"

/** The tags that point to the image or to one of its platforms. With `immutable`, a version's own tag is not among them. */
export async function tagsOn({ repository, root, parts, reference }: SourceImage, immutable = false): Promise<Tag[]> {
  const names = new Set(
    [...(await repository.listTags()).filter((name) => !name.startsWith("sha256-")), reference.tag ?? []].flat(),
  )
  const read = async (name: string): Promise<Tag[]> => {
    const from = (await repository.headManifest(name))?.digest
    const platform =
      from !== root.descriptor.digest && parts.find(({ manifest }) => manifest.descriptor.digest === from)?.platform
    if (from !== root.descriptor.digest && !platform) return []
    if (immutable && (numbersOf(/v?\d+\.\d.*/.exec(name)?.[0])?.length ?? 0) > 2) {
      warn(`${repository.name}:${name} stays on the old base, because of \`immutable\`.`)
      return []
    }
    // The tag that was asked for moves last, so that a run that was cut short finds the old image there again.
    return [{ name, from, floating: name === reference.tag, part: platform ? { platform, of: "" } : undefined }]
  }
  return (await pMap(names, read, { concurrency: 8 })).flat()
}
