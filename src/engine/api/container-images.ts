// Images in and out: registries and archives.

import { join, resolve } from "node:path"
import { type Container, changed, evaluate, variablesOf } from "../container.js"
import { InputError } from "../errors.js"
import { type Lazy, remember } from "../lazy.js"
import type { Access, Compression, Format, Image } from "../oci/types.js"
import type { Secret } from "../secrets.js"
import type { Service } from "../services/service.js"
import type { Session } from "../session.js"
import { exportFile } from "../tree/export.js"
import { fileAt } from "../tree/lookup.js"
import { materialise } from "../tree/materialise.js"
import { folderOf, type NamedFile } from "../tree/nodes.js"
import { EMPTY } from "../tree/snapshot.js"
import type { Fields } from "./fields.js"
import { endpointOf } from "./service.js"

interface Remote {
  address: string
  registryService?: Lazy<Service>
}

interface Variants {
  platformVariants: Lazy<Container>[]
  forcedCompression?: string
  mediaTypes: string
}

const VARIANTS =
  "platformVariants: [ContainerID!] = [], forcedCompression: ImageLayerCompression, mediaTypes: ImageMediaTypes = OCI"

/** As in Dagger, the container's own variables, labels and ports stay, unless the image sets them too. */
export function withImage(self: Container, { layers, ...image }: Image, { snapshots }: Session): Container {
  const own = self.image.config
  const variables = new Map([...variablesOf(self), ...variablesOf({ ...self, image })])
  const config = {
    ...image.config,
    ...(own.Env && { Env: [...variables].map(([name, value]) => `${name}=${value}`) }),
    ...(own.Labels && { Labels: { ...own.Labels, ...image.config.Labels } }),
    ...(own.ExposedPorts && { ExposedPorts: { ...own.ExposedPorts, ...image.config.ExposedPorts } }),
  }
  const rootfs = layers.reduce((below, layer) => snapshots.stack(below, layer), EMPTY)
  return changed(self, { image: { ...image, config, annotations: self.image.annotations }, rootfs: async () => rootfs })
}

export async function credentialsOf({ logins }: Session): Promise<Access["credentials"]> {
  return Promise.all(
    [...logins].map(async ([host, { username, password }]) => ({
      host,
      username,
      password: String(await password.value()),
    })),
  )
}

async function withAccess<T>(
  session: Session,
  { address, registryService }: Remote,
  use: (access: Access) => Promise<T>,
) {
  const credentials = await credentialsOf(session)
  if (!registryService) return use({ credentials })
  const service = await registryService()
  const port = Number(/^[^/]*:(\d+)\//.exec(address)?.[1]) || undefined
  const offered = service.ports.map(({ port }) => port)
  // As in Dagger, the service replaces the host's name and not its port.
  if (port && offered.length > 0 && !offered.includes(port)) {
    throw new InputError(
      `The registry service has port ${offered.join(", ")}, but the image's name has ${port}. Use the same in both.`,
    )
  }
  const { ready, release } = service.lease()
  try {
    await ready
    return await use({ credentials, via: await endpointOf(service, port) })
  } finally {
    await release()
  }
}

/** A container that has no files, such as the empty one that publishes the others, is left out. */
async function imagesOf(self: Container, { platformVariants }: Variants, { snapshots }: Session): Promise<Image[]> {
  const images = [async () => self, ...platformVariants].map(async (load) => {
    const container = await load()
    await evaluate(container)
    const rootfs = await container.rootfs()
    return rootfs === EMPTY ? [] : [{ ...container.image, layers: await snapshots.layers(rootfs) }]
  })
  const found = (await Promise.all(images)).flat()
  if (found.length === 0) throw new Error("no containers to export")
  return found
}

function formatOf({ mediaTypes, forcedCompression }: Variants): Format {
  const compression = forcedCompression?.toLowerCase() as Compression | undefined
  return { mediaTypes: /^docker/i.test(mediaTypes) ? "docker" : "oci", compression }
}

async function asTarball(self: Container, variants: Variants, session: Session): Promise<NamedFile> {
  const images = await imagesOf(self, variants, session)
  const folder = session.store.temp()
  await (await session.images()).writeArchive(images, formatOf(variants), join(folder, "container.tar"))
  return fileAt(session.snapshots.readStored(folder), "container.tar")
}

export const containerImages: Fields<Container> = {
  "sync: ID": async (self) => {
    await evaluate(self)
  },

  "from(address: String!, registryService: ServiceID): Container": async (self, remote: Remote, session) => {
    const images = await session.images()
    const pull = (access: Access) =>
      images.pull(remote.address, self.image.platform, { ...access, asker: JSON.stringify(self.image.config) })
    const { ref, ...image } = await withAccess(session, remote, pull)
    // As on Dagger, a digest keeps the first name that it was pulled under.
    return {
      ...withImage(self, image, session),
      imageRef: remember(session.firstNames, ref.split("@")[1] ?? ref, () => ref),
    }
  },

  "imageRef: String": ({ imageRef }) => {
    if (imageRef) return imageRef
    throw new Error("Image reference can only be retrieved immediately after the 'Container.From' call.")
  },

  "withRegistryAuth(address: String!, username: String!, secret: SecretID!): Container": async (
    self,
    { address, username, secret }: { address: string; username: string; secret: Lazy<Secret> },
    { logins },
  ) => {
    const password = await secret()
    await password.value()
    logins.set(address.replace(/^https?:\/\//, "").replace(/\/.*/, ""), { username, password })
    return self
  },

  [`publish(address: String!, ${VARIANTS}, registryService: ServiceID): String`]: async (
    self,
    args: Remote & Variants,
    session,
  ) => {
    const [images, variants] = await Promise.all([session.images(), imagesOf(self, args, session)])
    return withAccess(session, args, (access) => images.push(args.address, variants, formatOf(args), access))
  },

  [`asTarball(${VARIANTS}): File`]: asTarball,

  [`export(path: String!, ${VARIANTS}): String`]: async (self, args: Variants & { path: string }, session) =>
    exportFile((await asTarball(self, args, session)).node, resolve(session.workdir, args.path)),

  "import(source: FileID!, tag: String): Container": async (
    self,
    { source, tag }: { source: Lazy<NamedFile>; tag?: string },
    session,
  ) => {
    const { node } = await source()
    const archive = join(await materialise(session.store, folderOf([["archive", node]])), "archive")
    const key = await node.content.digest()
    return withImage(self, await (await session.images()).readArchive(archive, self.image.platform, tag, key), session)
  },
}
