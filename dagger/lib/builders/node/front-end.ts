// A Node package that is only built, as a `before` step of any project.
import { dag } from "@dagger.io/dagger"
import { InputError, quoted } from "../../model/errors.js"
import type { BuildResources, Workbench } from "../../model/recipe.js"
import type { PlanRequest } from "../builder.js"
import { workbench } from "./application.js"
import { readProject } from "./project.js"

export interface FrontEnd extends Pick<PlanRequest<unknown>, "files" | "folder" | "stamp" | "secretIds"> {
  /** Default: Node's own, in the version that the package asks for. */
  image?: string
  /** False if a command of the user's takes the place of the `build` script. */
  builds: boolean
}

export async function frontEndBench(
  { image, builds, ...request }: FrontEnd,
  resources: BuildResources,
): Promise<Workbench> {
  const manifest = request.folder === "." ? "package.json" : `${request.folder}/package.json`
  if (!request.files.paths.has(manifest)) {
    throw new InputError(`There is no ${quoted(manifest)}. Give the front end's folder, from the project's.`)
  }
  // Nothing is started, so any entrypoint spares the search for one.
  const project = await readProject({ ...request, settings: {}, entrypoint: ["node"] })
  if (builds && project.builds.length === 0) {
    throw new InputError(`${manifest} has no \`build\` script. Add one, or give this step a \`run\`.`)
  }
  const address = image ?? project.version.image
  const toolchain = dag.container().from(address)
  const own = { ...resources, toolchain, toolchainAddress: address, toolchainIsGiven: true }
  return workbench(project, own, [...project.preparation, ...(builds ? project.builds : [])])
}
