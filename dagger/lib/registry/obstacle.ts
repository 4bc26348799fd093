// Why Omniarch's own client cannot use a registry. The engine still may, since it has its own logins and network.
import { InputError } from "../model/errors.js"
import { hasFault, isDenial } from "./faults.js"
import type { RepositoryClient } from "./repository.js"

export interface Obstacle {
  reason: string
  remedy: string
}

/** The obstacle that an error shows, or undefined if the engine would meet the same error. */
export async function obstacleIn(error: unknown, client: RepositoryClient): Promise<Obstacle | undefined> {
  if (hasFault(error, "unreachable")) {
    const remedy =
      "Check its name, its certificate and HTTPS_PROXY. Under `dagger call`, a registry on your machine needs " +
      "--registry-service; or put `dagger run` before `omniarch`, which reaches what your machine does."
    return { reason: `Omniarch cannot reach ${client.host} by itself (${error.message.split("\n")[0]})`, remedy }
  }
  if (!isDenial(error) || (await client.hasLogin())) return undefined
  const remedy =
    "Give --username and --password, or log in with `docker login`. Under `dagger call`, also give " +
    "--docker-config=file://$HOME/.docker/config.json, which must hold the login itself and not name a helper."
  return { reason: `Omniarch sees no login for ${client.host}`, remedy }
}

export function refusal(need: string, { reason, remedy }: Obstacle): InputError {
  return new InputError(`${reason}, which is needed for ${need}. Nothing was pushed.\n${remedy}`)
}
