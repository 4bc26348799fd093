import { randomUUID } from "node:crypto"
import type { Container } from "@dagger.io/dagger"
import type { BuildResources } from "../../model/recipe.js"

type Secrets = BuildResources["secrets"]

const NETRC_PATH = "/root/.netrc"

/** The ids that `file://~/.netrc` and `env://NETRC` get by themselves count too. */
export const isNetrc = (id: string) => /^[._]?netrc$/i.test(id)

/** Mounts the netrc secret, if there is one, where go, git and curl look for it. */
export function withNetrc(secrets: Secrets) {
  const netrc = secrets.find(({ id }) => isNetrc(id))
  return (container: Container): Container =>
    netrc ? container.withEnvVariable("HOME", "/root").withMountedSecret(NETRC_PATH, netrc.secret) : container
}

/**
 * Runs a download into a cache volume, so that the tests after it need no login.
 * It is never served from the engine's cache, because the volume may have been pruned since.
 */
export async function prefetch(withLogin: Container, command: string[]): Promise<void> {
  await withLogin.withEnvVariable("OMNIARCH_RUN", randomUUID()).withExec(command).sync()
}
