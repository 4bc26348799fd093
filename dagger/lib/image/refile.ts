// What Dagger's API cannot change in a container: its platform, and parts of its configuration such as STOPSIGNAL.
import { type Container, dag } from "@dagger.io/dagger"
import { platformOf, type Target } from "../model/platforms.js"

/** The same image under the target's platform. The caller has checked that it runs there. */
export async function filedUnder(target: Target, built: Container): Promise<Container> {
  return (await platformOf(built)) === target.platform ? built : reconfigured(built, target, {})
}

/** The configuration is imported from an archive that names the right platform, and the files are put back. */
export async function reconfigured(image: Container, target: Target, changes: object): Promise<Container> {
  const { importImage } = await import("./archive.js")
  const configuration = { ...(await configurationOf(image)), ...changes }
  return (await importImage(target.platform, configuration)).withRootfs(image.rootfs())
}

/** Only an exported image shows its whole configuration. The files are left out, to keep the archive small. */
export async function configurationOf(image: Container): Promise<Record<string, unknown>> {
  const { documentsIn } = await import("./archive.js")
  const { config } = await documentsIn(image.withRootfs(dag.directory().withNewFile("empty", "")).asTarball())
  return JSON.parse(config.toString()).config ?? {}
}
