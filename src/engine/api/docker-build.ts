import { posix, resolve } from "node:path"
import { emptyContainer, type Mount } from "../container.js"
import { type Lazy, lazy, remember } from "../lazy.js"
import { epoch } from "../oci/epoch.js"
import { HOST_PLATFORM, parsePlatform } from "../oci/platform.js"
import type { Secret } from "../secrets.js"
import { fileAt } from "../tree/lookup.js"
import { materialise, treeDigest } from "../tree/materialise.js"
import { type FolderNode, ROOT, withMeta } from "../tree/nodes.js"
import type { Snapshot } from "../tree/snapshot.js"
import { credentialsOf, withImage } from "./container-images.js"
import type { Fields } from "./fields.js"

interface Build {
  dockerfile: string
  platform?: string
  buildArgs: { name: string; value: string }[]
  target?: string
  secrets: Lazy<Secret>[]
}

const contexts = new Map<Snapshot, Promise<FolderNode>>()

/** BuildKit takes a file of the same size and time for unchanged, so each content gets a time of its own. */
const contextOf = (self: Snapshot) =>
  remember(contexts, self, async () => withMeta(await self.root(), { mtime: undefined }))

export const dockerBuild: Fields<Snapshot> = {
  'dockerBuild(dockerfile: String = "Dockerfile", platform: String, buildArgs: [BuildArg!] = [], target: String, secrets: [SecretID!] = []): Container':
    async (self, build: Build, session) => {
      const platform = build.platform ? parsePlatform(build.platform) : HOST_PLATFORM
      const secrets = await Promise.all(build.secrets.map((load) => load()))
      if (secrets.some(({ name }) => !name)) throw new Error("secret has no name: give it one with setSecret")
      const dockerfile = posix.resolve("/", build.dockerfile || "Dockerfile").slice(1)
      const { node } = fileAt(await self.root(), dockerfile)
      const context = await contextOf(self)
      const given = build.buildArgs.find(({ name, value }) => name === "SOURCE_DATE_EPOCH" && /^\d{1,10}$/.test(value))
      const layerCache = process.env.OMNIARCH_LAYER_CACHE
      const image = await (await session.images()).dockerfiles.build({
        ...build,
        contextPath: () => materialise(session.store, context),
        contextKey: await treeDigest(context),
        dockerfile,
        text: String(await node.content.read()),
        date: Number(given?.value) || node.meta().mtime || Number(epoch()) / 1000,
        layerCache: layerCache && resolve(session.workdir, layerCache),
        platform,
        secrets: await Promise.all(secrets.map(async ({ name, value }) => ({ id: name, value: await value() }))),
        // It gets the answers that an empty container's `from` got, so a base that was checked is the one that is used.
        access: { credentials: await credentialsOf(session), asker: "{}" },
      })
      // Dagger leaves a build's secrets mounted on its result.
      const mounts = secrets.map(
        (secret): Mount => ({
          type: "secret",
          target: `/run/secrets/${secret.name}`,
          secret,
          mode: 0o400,
          owner: lazy(() => ROOT),
        }),
      )
      return { ...withImage(emptyContainer(platform), image, session), mounts }
    },
}
