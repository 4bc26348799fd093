import { type Container, dag } from "@dagger.io/dagger"
import { platformOf, type Target } from "../model/platforms.js"

/**
 * The same image under the target's platform. The caller has checked that it runs there.
 * A container's platform cannot be changed, and the API cannot set VOLUME or STOPSIGNAL on a new one.
 * So the configuration is imported from an archive that names the right platform, and the files are put back.
 */
export async function filedUnder(target: Target, built: Container): Promise<Container> {
  if ((await platformOf(built)) === target.platform) return built
  const { documentsIn, importImage } = await import("./archive.js")
  // Only an exported image shows its whole configuration. The files are left out, to keep the archive small.
  const { config } = await documentsIn(built.withRootfs(dag.directory().withNewFile("empty", "")).asTarball())
  return (await importImage(target.platform, JSON.parse(config.toString()).config)).withRootfs(built.rootfs())
}
