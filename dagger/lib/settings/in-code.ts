// The library's `settings`: what omniarch.yaml holds, as an object.
import type { Container } from "@dagger.io/dagger"
import { InputError } from "../model/errors.js"
import { checked, type KeyPath, keyName, type YamlFile } from "../model/formats/yaml.js"
import { listFor } from "../model/state.js"
import { type Config, configSchema } from "./config.js"

/** Each container is replaced by a name, so that the schema, the plan and the overrides treat it like an address. */
export function readSettings(settings: unknown): { config: YamlFile<Config>; bases: Map<string, Container> } {
  const bases = new Map<string, Container>()
  const asWritten = (value: unknown, path: KeyPath): unknown => {
    if (listFor(value) === "heldContainers" && path.slice(-2).includes("base")) {
      const name = `the container in settings.${keyName(path)}`
      bases.set(name, value as Container)
      return name
    }
    if (listFor(value) || typeof value === "function") {
      throw new InputError(`settings: ${keyName(path)}: give a plain value. Only \`base\` may be a Container.`)
    }
    if (Array.isArray(value)) return value.map((item, index) => asWritten(item, [...path, index]))
    if (typeof value !== "object" || value === null) return value === null ? null : String(value)
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, asWritten(item, [...path, key])]))
  }
  return { config: checked(asWritten(settings ?? {}, []), configSchema, () => "settings"), bases }
}
