import type { Container } from "@dagger.io/dagger"
import type { Target } from "../model/platforms.js"
import type { Base, LoadedProject } from "../model/project.js"
import { fill } from "../model/stamp.js"
import { withSettings } from "./compose.js"
import type { ContainerSettings } from "./container-settings.js"
import { givenStampLabels, originLabels, stampLabels, UNAVAILABLE_LABEL, withLabels } from "./labels.js"
import { reconfigured } from "./refile.js"
import { checkUser } from "./user.js"
import { withWritable } from "./writable.js"

/** Applies the `container` settings and the labels. */
export async function finishImage(
  image: Container,
  project: LoadedProject<{ container?: ContainerSettings }>,
  target: Target,
  base?: Base,
  unavailable?: string,
): Promise<Container> {
  const { labels = {}, ...settings } = project.settings.container ?? {}
  // A placeholder has to be what starts, on a base that need not know the project's user.
  const own = unavailable ? { ...settings, entrypoint: undefined, user: undefined } : settings
  const { stopSignal, writable = [] } = settings
  const configured = withSettings(
    stopSignal ? await reconfigured(image, target, { StopSignal: stopSignal }) : image,
    own,
  )
  const isOwnedByUser = writable.length > 0 && !unavailable && target.os === "linux"
  if (isOwnedByUser) await checkUser(configured)
  return withLabels(isOwnedByUser ? await withWritable(configured, writable, project.stamp) : configured, {
    ...(base && originLabels(project.name, base.reference)),
    ...stampLabelsFor(project, target, unavailable),
    ...(unavailable && { [UNAVAILABLE_LABEL]: unavailable }),
    ...Object.fromEntries(Object.entries(labels).map(([name, value]) => [name, fill(value, project.stamp, target)])),
  })
}

/** A default, such as the version "dev", does not replace what a Dockerfile's own LABEL says. */
function stampLabelsFor({ recipe, stamp }: LoadedProject, target: Target, unavailable?: string) {
  const own = !unavailable && recipe.kind === "image" ? recipe.ownLabels(target) : []
  const defaults = Object.entries(stampLabels(stamp)).filter(([name]) => !own.includes(name))
  return { ...Object.fromEntries(defaults), ...givenStampLabels(stamp) }
}
