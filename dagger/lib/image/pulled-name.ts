import type { Container } from "@dagger.io/dagger"
import { parseReference } from "../registry/reference.js"

/**
 * `name:tag@digest` of a container that was just pulled from `address`.
 * Dagger answers with the first name under which it ever pulled that digest, so only the digest is taken from it.
 */
export async function pulledName(address: string, pulled: Container): Promise<string> {
  const { name, tag, digest } = parseReference(address)
  return `${digest && !tag ? name : `${name}:${tag ?? "latest"}`}@${(await pulled.imageRef()).split("@")[1]}`
}
