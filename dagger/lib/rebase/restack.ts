// Puts a release's own layers on another base. Dagger's API would pack their files anew, so the image is written as an archive.
import { createReadStream, createWriteStream } from "node:fs"
import { mkdtemp, rm } from "node:fs/promises"
import { join } from "node:path"
import { Readable, Writable } from "node:stream"
import type { Container } from "@dagger.io/dagger"
import { createTarPacker } from "modern-tar"
import { documentsIn, withMembers } from "../image/archive.js"
import { hostEnvironment } from "../model/host-environment.js"
import { containerFor } from "../model/platforms.js"
import { type Descriptor, documentOf, MEDIA_TYPES, parseConfiguration, parseManifest } from "../registry/documents.js"
import type { RepositoryClient } from "../registry/repository.js"
import type { Layered, Surveyed } from "./survey.js"

/** Only the release's own layers are downloaded. The engine has those of the new base. */
export async function restacked(part: Surveyed, base: Container, repository: RepositoryClient): Promise<Container> {
  const archive = base.asTarball()
  const documents = await documentsIn(archive)
  const own = part.layers.slice(part.depth)
  const { layers: below = [] } = parseManifest(documentOf("", documents.manifest))
  const config = documentOf(MEDIA_TYPES.ociConfig, merged(part, parseConfiguration(documents.config)))
  const layers = [...below, ...own].map(asOciLayer)
  const manifest = documentOf(MEDIA_TYPES.ociManifest, {
    schemaVersion: 2,
    mediaType: MEDIA_TYPES.ociManifest,
    config: config.descriptor,
    layers,
  })
  const { os, architecture, variant } = part.configuration
  const index = { schemaVersion: 2, manifests: [{ ...manifest.descriptor, platform: { os, architecture, variant } }] }

  const { scratch, load } = hostEnvironment()
  const folder = await mkdtemp(join(scratch, "omniarch-"))
  try {
    const { readable, controller } = createTarPacker()
    const written = readable.pipeTo(Writable.toWeb(createWriteStream(join(folder, "image.tar"))))
    const add = (name: string, size: number, body: ReadableStream<Uint8Array>) =>
      body.pipeTo(controller.add({ name, size, type: "file" }))
    const addBytes = (name: string, bytes: Buffer) => add(name, bytes.length, asWeb(Readable.from([bytes])))
    const fill = async () => {
      await addBytes("oci-layout", Buffer.from('{"imageLayoutVersion":"1.0.0"}'))
      await addBytes("index.json", Buffer.from(JSON.stringify(index)))
      for (const { descriptor, bytes } of [config, manifest]) await addBytes(pathOf(descriptor), bytes)
      await withMembers(archive, async (members) => {
        for await (const { name, size, body } of members)
          await (below.some((one) => pathOf(one) === name) ? add(name, size, body) : body.cancel())
      })
      for (const layer of own) {
        await repository.downloadBlob(layer, join(folder, "layer"))
        await add(pathOf(layer), layer.size, asWeb(createReadStream(join(folder, "layer"))))
      }
      controller.finalize()
    }
    await Promise.all([fill(), written])
    return await containerFor(part.target.platform)
      .import_(load(join(folder, "image.tar")))
      .sync()
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}

const asWeb = (stream: Readable) => Readable.toWeb(stream) as ReadableStream<Uint8Array>
const pathOf = ({ digest }: Descriptor) => `blobs/${digest.replace(":", "/")}`

function asOciLayer({ mediaType, digest, size }: Descriptor): Descriptor {
  return {
    mediaType: `application/vnd.oci.image.layer.v1.tar${/[+.](gzip|zstd)$/.exec(mediaType)?.[0].replace(".", "+") ?? ""}`,
    digest,
    size,
  }
}

/** A variable or label that the release only inherited follows the new base, as it would in a new build. */
function merged({ configuration: old, oldBase, depth }: Surveyed, base: Layered): Layered {
  const inherited = oldBase?.configuration.config ?? {}
  const follow = (
    own: Record<string, string> = {},
    before: Record<string, string> = {},
    now: Record<string, string> = {},
  ) => ({
    ...Object.fromEntries(Object.entries(now).filter(([name]) => name in own || !(name in before))),
    ...Object.fromEntries(Object.entries(own).filter(([name, value]) => before[name] !== value)),
  })
  const variables = (list: string[] = []) => Object.fromEntries(list.map((pair) => [pair.split("=")[0], pair]))
  const Env = Object.values(follow(variables(old.config?.Env), variables(inherited.Env), variables(base.config?.Env)))
  const Labels = follow(old.config?.Labels, inherited.Labels, base.config?.Labels)
  const ownIds = old.rootfs?.diff_ids.slice(depth) ?? []
  const ownHistory = old.history?.filter(({ empty_layer }) => !empty_layer).slice(depth) ?? []
  return {
    ...old,
    config: { ...old.config, Env, Labels },
    rootfs: { type: "layers", diff_ids: [...(base.rootfs?.diff_ids ?? []), ...ownIds] },
    history: [...(base.history ?? []), ...ownHistory],
  }
}
