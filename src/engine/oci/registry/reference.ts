// Image addresses. The module's parser also corrects what people write, which an engine must not.
import * as names from "../../../../dagger/lib/registry/reference.js"
import { attempt } from "../../errors.js"

export interface Reference extends Omit<names.Reference, "name"> {
  repository: string
}

export function canonicalHost(host: string): string {
  return attempt(() => names.parseHost(host)) ?? host
}

/** Without a tag or a digest, the tag is `latest`. */
export function parseReference(address: string): Reference {
  const path = address.replace(/^[^/]*\//, "").replace(/[:@].*/, "")
  const isExact = !/\s|:\/\/|\/$|@sha512/.test(address) && path === path.toLowerCase()
  const { host, name, tag, digest } = (isExact && attempt(() => names.parseReference(address))) || {}
  if (!host || !name)
    throw new Error(`failed to parse image address ${JSON.stringify(address)}: invalid reference format`)
  return { host, repository: name.slice(host.length + 1), tag: tag ?? (digest ? undefined : "latest"), digest }
}

export function formatReference({ host, repository, tag, digest }: Reference): string {
  return `${host}/${repository}${tag ? `:${tag}` : ""}${digest ? `@${digest}` : ""}`
}
