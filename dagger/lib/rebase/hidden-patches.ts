// A release's own copy of a base's file hides whatever the new base changed in it.
import { type Container, ExistsType } from "@dagger.io/dagger"
import pMap, { pMapSkip } from "p-map"
import { loadBase } from "../image/base.js"
import { exists } from "../image/exists.js"
import { filesLostFrom } from "../image/origin.js"
import { printable } from "../model/errors.js"
import { warn } from "../model/warnings.js"
import type { Surveyed } from "./survey.js"

const NAMED_AT_MOST = 5

export async function warnOfHiddenPatches({ target, oldBase }: Surveyed, base: Container, image: Container) {
  const isHidden = async (path: string) => {
    const [own, patched] = await Promise.all([digestIn(image, path), digestIn(base, path)])
    // A file that the release removes is no loss, since a new build would remove it too.
    if (!own || own === patched) return false
    // An earlier default base cannot be pulled, so any of its files may have changed.
    if (!oldBase) return true
    const old = await loadBase({ kind: "address", address: oldBase.address }, target)
    return (await digestIn(old.container, path)) !== patched
  }
  const suspects = await filesLostFrom(image.rootfs(), base.rootfs())
  const hidden = await pMap(suspects, async (path) => ((await isHidden(path)) ? `/${path}` : pMapSkip), {
    concurrency: 8,
  })
  if (hidden.length === 0) return
  const more = hidden.length > NAMED_AT_MOST ? ` and ${hidden.length - NAMED_AT_MOST} more` : ""
  warn(
    `${target.platform}: the release has its own ${printable(hidden.slice(0, NAMED_AT_MOST).join(", "))}${more}, so the new base's do not reach it. ` +
      "If its copy was made from the old base's, build the release again from its source.",
  )
}

async function digestIn(image: Container, path: string): Promise<string | undefined> {
  if (!(await exists(image, path, ExistsType.RegularType))) return undefined
  return image.rootfs().file(path).digest({ excludeMetadata: true })
}
