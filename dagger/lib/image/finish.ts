import type { Container } from "@dagger.io/dagger"
import type { Target } from "../model/platforms.js"
import type { LoadedProject } from "../model/project.js"
import { fill } from "../model/stamp.js"
import type { Base } from "./base.js"
import { withSettings } from "./compose.js"
import type { ContainerSettings } from "./container-settings.js"
import { givenStampLabels, originLabels, stampLabels, UNAVAILABLE_LABEL, withLabels } from "./labels.js"

/** Applies the `container` settings and the labels. */
export function finishImage(
  image: Container,
  project: LoadedProject<{ container?: ContainerSettings }>,
  target: Target,
  base?: Base,
  unavailable?: string,
): Container {
  const { labels = {}, ...settings } = project.settings.container ?? {}
  // A placeholder has to be what starts, on a base that need not know the project's user.
  const own = unavailable ? { ...settings, entrypoint: undefined, user: undefined } : settings
  return withLabels(withSettings(image, own), {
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
