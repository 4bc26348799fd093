// What the release tests share: skopeo's view of a registry, and a project to publish.
import { createHash } from "node:crypto"
import { afterAll, expect } from "vitest"
import { digestOf } from "../../engine/oci/archives.js"
import { folder, TINY_GO } from "../../support/folders.js"
import { omniarch, output } from "../../support/process.js"
import { startRegistry } from "../../support/registry.js"

export const VERSION_LABEL = "org.opencontainers.image.version"
export const LOGIN = { username: "maintainer", password: "correct-horse-41a7" }

export async function registryForFile(options) {
  const registry = await startRegistry(options)
  afterAll(() => registry.stop())
  return registry
}

/** Publishes a tiny Go project, with an empty Docker config unless `env` names another. */
export function publisher(files = {}, shared = {}) {
  const source = folder({ ...TINY_GO, ...files })
  const home = { DOCKER_CONFIG: folder(), ...shared }
  return (args, env) => omniarch(source, args, { env: { ...home, ...env } })
}

export const skopeo = (verb, reference, ...flags) =>
  output("skopeo", [verb, "--tls-verify=false", ...flags, `docker://${reference}`])

export async function digestAt(reference, ...flags) {
  const manifest = await skopeo("inspect", reference, "--raw", ...flags)
  return `sha256:${createHash("sha256").update(manifest).digest("hex")}`
}

/** Each tag of a repository, and the digest that it points to. */
export async function digestsIn(repository, ...flags) {
  const { Tags } = JSON.parse(await skopeo("list-tags", repository, ...flags))
  const pairs = Tags.map(async (tag) => [tag, await digestAt(`${repository}:${tag}`, ...flags)])
  return Object.fromEntries(await Promise.all(pairs))
}

export const writesTo = (registry, path) =>
  registry.requests.filter((request) => !/^(GET|HEAD) /.test(request) && request.includes(`/v2/${path}/`))

/**
 * Notes the writes so far. The result gives those since then that store anything new. A rerun still tries the login with
 * an empty upload, and offers its manifests again by digest, so that the registry says if it has lost a layer.
 */
export function watchWrites(registry, path) {
  const before = writesTo(registry, path)
  const isOffered = (request) => request.includes("/manifests/sha256:") && before.includes(request)
  return () =>
    writesTo(registry, path)
      .slice(before.length)
      .filter((request) => /^(PUT|PATCH)/.test(request) && !isOffered(request))
}

const accept = "application/vnd.oci.image.index.v1+json,application/vnd.oci.image.manifest.v1+json"

export async function pointsTo(registry, name, tag) {
  const response = await fetch(`http://${registry.host}/v2/${name}/manifests/${tag}`, {
    method: "HEAD",
    headers: { accept },
  })
  return response.headers.get("docker-content-digest")
}

/** The digest under a tag, once everything that it names has been fetched and found to match. */
export async function wholeImage(registry, name, tag) {
  const get = async (kind, reference) => {
    const response = await fetch(`http://${registry.host}/v2/${name}/${kind}/${reference}`, { headers: { accept } })
    const bytes = Buffer.from(await response.arrayBuffer())
    expect(digestOf(bytes)).toBe(reference === tag ? response.headers.get("docker-content-digest") : reference)
    return bytes
  }
  const index = await get("manifests", tag)
  for (const { digest } of JSON.parse(index).manifests) {
    const { config, layers } = JSON.parse(await get("manifests", digest))
    await Promise.all([config, ...layers].map((blob) => get("blobs", blob.digest)))
  }
  return digestOf(index)
}
