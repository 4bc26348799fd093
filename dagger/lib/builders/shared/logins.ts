// Gives a package manager the caller's logins, so that they reach neither its output nor its cache.
import { createHash } from "node:crypto"
import { type Container, dag } from "@dagger.io/dagger"
import { withSharedCache } from "../../model/caches.js"
import type { BuildResources } from "../../model/recipe.js"
import { printedForms } from "../../model/secret-text.js"

type Change = (container: Container) => Container

/** Each variable with this prefix holds one form of a secret. Their names sort from the longest form to the shortest. */
export const FORM_VARIABLE = "OMNIARCH_SECRET_FORM_"

/** An engine hides a step's secrets in its output. So each form that a tool may print becomes a secret of the step. */
export async function hidingForms(secrets: BuildResources["secrets"]): Promise<Change> {
  const texts = await Promise.all(secrets.map(({ secret }) => secret.plaintext()))
  const forms = [...new Set(texts.flatMap(printedForms))].sort((a, b) => b.length - a.length)
  const variables = forms.map((form, index) => {
    const name = FORM_VARIABLE + String(index).padStart(4, "0")
    // Two projects of one call may have different secrets, and an engine knows a secret by its name.
    const owners = createHash("sha256")
      .update(secrets.map(({ id }) => id).join("\0"))
      .digest("hex")
    return { name, secret: dag.setSecret(`${name}-${owners}`, form) }
  })
  return (container) => variables.reduce((next, { name, secret }) => next.withSecretVariable(name, secret), container)
}

/** A tool's cache records every address that it reads. So if one may hold a secret, the cache ends with the step. */
export function withDownloadCache(resources: BuildResources, path: string, hasSecretAddress: boolean): Change {
  return hasSecretAddress ? (container) => container.withMountedTemp(path) : withSharedCache(resources, path)
}
