// Writes the type of the library's `settings`, from the schema that checks omniarch.yaml.
import type * as z from "zod"
import { exactSchema, type Rule } from "./schemas.js"

/** These are text to us, and people write them as numbers. */
const NUMERIC = /^(ports|user|env|args|labels|version)$/

export function settingsSource(schema: z.ZodType): string {
  const { exact, prepareOf } = exactSchema(schema)

  function typeOf(rule: Rule, key: string): string {
    if (rule.enum) return rule.enum.map((value) => JSON.stringify(value)).join(" | ")
    if (rule.anyOf) return rule.anyOf.map((one) => typeOf(one, key)).join(" | ")
    if (rule.type === "string")
      return key === "base" ? "string | Container" : NUMERIC.test(key) ? "string | number" : "string"
    if (rule.type === "array") {
      const item = typeOf(rule.items as Rule, key)
      return `${prepareOf(rule) ? `${item} | ` : ""}readonly (${item})[]`
    }
    if (rule.type !== "object") return rule.type === "integer" ? "number" : (rule.type ?? "unknown").toString()
    if (key === "projects") return 'Record<string, Omit<Settings, "projects">>'
    if (key === "environments") return 'Record<string, Omit<Settings, "projects" | "environments">>'
    if (!rule.properties) return `Record<string, ${typeOf(rule.additionalProperties as Rule, key)}>`
    const fields = Object.entries(rule.properties as Record<string, Rule>).map(([name, child]) => {
      const comment = child.description ? `/** ${child.description.replaceAll("*/", "*\\/")} */\n` : ""
      return `${comment}${name}${rule.required?.includes(name) ? "" : "?"}: ${typeOf(child, name)}`
    })
    const hasShortForm = typeof prepareOf(rule)?.("value") === "object"
    return `${hasShortForm ? "string | " : ""}{\n${fields.join("\n")}\n}`
  }

  return [
    "// Generated from the schema of omniarch.yaml by `npm run generate`. Do not edit.",
    'import type { Container } from "@dagger.io/dagger"\n',
    "/** All that omniarch.yaml can hold. */",
    `export interface Settings ${typeOf(exact, "")}`,
  ].join("\n")
}
