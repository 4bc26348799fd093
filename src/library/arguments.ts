// Turns checked flags into the module's arguments.
import { dag } from "@dagger.io/dagger"
import { parseReference } from "../../dagger/entry.js"
import type { Parameter } from "../signatures.js"
import { type Arguments, hostFile, hostFolder } from "./module.js"
import { serviceAddress } from "./service-address.js"
import { serverAt } from "./tunnels.js"

/** `secrets` are files that must stay out of any folder. */
export async function argumentsFor(flags: Parameter[], values: Arguments, secrets: string[]): Promise<Arguments> {
  const objectFor = (type: string, text: string) => {
    switch (type) {
      case "Directory":
        return hostFolder(text, secrets)
      case "File":
        return hostFile(text)
      case "Container":
        parseReference(text)
        return dag.container().from(text)
      case "Secret":
        return dag.secret(text)
      case "Service": {
        const { host, port } = serviceAddress(text)
        return serverAt(host, port)
      }
      default:
        return text
    }
  }
  const entries = flags
    .filter(({ name }) => values[name] !== undefined)
    .map(async ({ name, type }) => {
      const value = values[name]
      if (Array.isArray(value)) return [name, await Promise.all(value.map((item) => objectFor(type, item)))]
      return [name, typeof value === "string" ? await objectFor(type, value) : value]
    })
  return Object.fromEntries(await Promise.all(entries))
}
