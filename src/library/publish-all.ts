import { type ImageSet, InputError, loadPublishing, unpack } from "../../dagger/entry.js"
import { releasesIn } from "./calls.js"
import type { Images, ImagesPublishOpts } from "./client.gen.js"
import { recorded, withJobDefaults } from "./job.js"
import { LazyObject } from "./lazy-object.js"
import { withDefaults } from "./module.js"
import { inOptionNames } from "./option-names.js"
import type { ReleaseDetails } from "./types.js"

/**
 * Publish several projects' images as one release: all pass their gates before any is pushed.
 * @param image Where to publish. {project} stands for each one's name. Empty for each one's own setting.
 */
export function publishAll<MediaTypes extends string = string, Compression extends string = string>(
  all: Images[],
  image: string[] = [],
  options?: ImagesPublishOpts<MediaTypes, Compression>,
): Promise<ReleaseDetails[]> {
  return inOptionNames(async () => {
    if (!Array.isArray(all) || all.length === 0 || !all.every((one) => one instanceof LazyObject && "map" in one)) {
      throw new InputError("publishAll takes a list of Images, such as [api.build(), web.build()].")
    }
    // Every build ends before an error is thrown, so that none runs on behind the caller's back.
    const building = all.map(LazyObject.resultOf)
    await Promise.allSettled(building)
    const sets = (await Promise.all(building)).map((images) => unpack<ImageSet>(images as never))
    const twice = sets.find(({ project }, index) => sets.findIndex((other) => other.project === project) !== index)
    if (twice)
      throw new InputError(
        `Two of the projects are called ${twice.project}. Give each its own \`name\` in its settings.`,
      )
    const given = await withJobDefaults("publish", { ...options, image }, sets.length > 1)
    const { publishImages } = await loadPublishing()
    return releasesIn(await recorded(publishImages(sets, (await withDefaults("Images", "publish", given)) as never)))
  })
}
