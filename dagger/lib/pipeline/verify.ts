import { examine } from "../attest/verifying/examine.js"
import { openTrust } from "../attest/verifying/open.js"
import { renderVerdict } from "../attest/verifying/render.js"
import type { TrustOptions } from "../model/claims.js"
import { oneOf } from "../model/errors.js"
import { type Access, withRegistries } from "../registry/access.js"
import type { Document } from "../registry/documents.js"
import { parseReference } from "../registry/reference.js"
import type { RepositoryClient } from "../registry/repository.js"

export async function verifyImage(
  image: string,
  options: TrustOptions,
  access: Access,
  asked: string,
): Promise<string> {
  const format = oneOf("--format", asked, ["text", "json"])
  const { host, name, tag = "latest", digest } = parseReference(image)
  const requireVerified = await openVerifier(options)
  return withRegistries([host], access, async (registries) => {
    const repository = registries.client(name)
    const root = await repository.getManifest(digest ?? tag)
    if (!root)
      throw new Error(`There is no image ${name}${digest ? `@${digest}` : `:${tag}`}. Check its name and your login.`)
    return renderVerdict(await requireVerified(repository, root), format)
  })
}

/** Refuses wrong flags at once. The function that it returns throws for an image that does not verify. */
export async function openVerifier(options: TrustOptions) {
  const trust = await openTrust(options)
  return (repository: RepositoryClient, root: Document) => examine(repository, root, trust, options.requireTests)
}
