// The engine alone, for a registry that the client has no login for or no way to. Each tag is a push of its own.
import { VERSION_LABEL } from "../image/labels.js"
import { readAnyPlatform } from "../registry/askable.js"
import type { EngineRegistry } from "../registry/engine-registry.js"
import { hasFault } from "../registry/faults.js"
import type { RegistryHandle } from "./handle.js"
import type { Repository } from "./repositories.js"

export function engineHandle({ name, subject }: Repository, engine: EngineRegistry): RegistryHandle {
  return {
    async digestAt(tag) {
      try {
        return (await readAnyPlatform(engine, { name, tag }, subject.platforms, (image) => image.imageRef())).split(
          "@",
        )[1]
      } catch (error) {
        if (hasFault(error, "missing")) return undefined
        throw error
      }
    },
    versionOf: async (digest) =>
      (await readAnyPlatform(engine, { name, digest }, subject.platforms, (image) => image.label(VERSION_LABEL))) ||
      undefined,
    listTags: async () => [],

    async push({ variants }, encoding) {
      const containersOf = (only?: string) =>
        variants.filter(({ platform }) => !only || platform === only).map(({ container }) => container)
      const digest = await engine.pushByDigest(name, containersOf(), encoding)
      return {
        digest,
        parts: [],
        async setTag({ name: tag, part }) {
          const tagged = await engine.push({ name, tag }, containersOf(part?.platform), encoding)
          if (!part && tagged !== digest) throw new Error(`One image got two digests: ${digest} and ${tagged}.`)
        },
      }
    },
  }
}
