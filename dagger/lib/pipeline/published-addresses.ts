import { InputError } from "../model/errors.js"
import type { Flags } from "../model/inputs.js"
import type { ProjectBasics } from "../model/project.js"
import { parseReference } from "../registry/reference.js"
import { affixed } from "../release/tags.js"
import type { Settings } from "../settings/config.js"
import { onlyOne } from "../settings/load.js"
import { destinationOf } from "../settings/project.js"

/** Each project's published image: `from`, in which {project} stands for its name, or else the latest under its `image`. */
export function publishedAddresses<One extends ProjectBasics<Settings> & { name?: string }>(
  projects: One[],
  flags: Flags,
  from?: string,
) {
  return (!from || from.includes("{project}") ? projects : [onlyOne(projects)]).map((project) => {
    const destination = destinationOf(project, flags)
    const written = from || destination.images[0]
    if (!written)
      throw new InputError(
        "Name the published image: give --from, such as ghcr.io/acme/app:v1.2.3, or set `image` in omniarch.yaml.",
      )
    const name = project.name ?? project.project ?? project.settings.name
    const reference = parseReference(name ? written.replaceAll("{project}", () => name) : written)
    return {
      project,
      reference: reference.digest ? reference : { ...reference, tag: reference.tag ?? affixed("latest", destination) },
    }
  })
}
