// JSON Schemas for editors. Our parser reads every scalar as text, whereas an editor sees typed YAML,
// so each rule is widened to the forms that an editor gives to what we accept.
import * as z from "zod"

/** What a zod schema's preprocessing does to its input, which zod leaves out of a JSON Schema. */
type Prepare = (input: unknown) => unknown

export type Rule = z.core.JSONSchema.BaseSchema

const BOOLEAN_WORDS = ["true", "false", "yes", "no", "on", "off"]

export function exactSchema(schema: z.ZodType) {
  const prepares: Prepare[] = []
  const { $schema, ...exact } = z.toJSONSchema(schema, {
    target: "draft-7",
    io: "input",
    override({ zodSchema, jsonSchema }) {
      const first = zodSchema instanceof z.ZodPipe && zodSchema.in
      // By index, because zod passes its result through JSON.
      if (first instanceof z.ZodTransform) jsonSchema.prepared = prepares.push(first.def.transform as Prepare) - 1
    },
  })
  return { $schema, exact, prepareOf: ({ prepared }: Rule) => prepares[prepared as number] }
}

export function jsonSchema(title: string, schema: z.ZodType): Rule {
  const { $schema, exact, prepareOf } = exactSchema(schema)
  const definitions: Record<string, Rule> = {}

  /** Mappings with fixed keys are written once, under the name of the key that first holds them. */
  function shared(rule: Rule, key: string, attempt = 1): Rule {
    const name = attempt === 1 ? key : `${key}${attempt}`
    definitions[name] ??= rule
    const same = JSON.stringify(definitions[name]) === JSON.stringify(rule)
    return same ? { $ref: `#/definitions/${name}` } : shared(rule, key, attempt + 1)
  }

  function widen({ prepared, description, ...given }: Rule, key: string): Rule {
    const prepare = prepareOf({ prepared })
    const rule = mapChildren(given, (child, name = key) => widen(child, name))
    const wide = prepare ? withShorthands(rule, prepare) : withScalars(rule)
    return { ...(description && { description }), ...(rule.properties && key ? shared(wide, key) : wide) }
  }

  const patternProperties = { "^x-": { description: "A place for YAML anchors." } }
  return { $schema, title, ...widen(exact, ""), patternProperties, definitions }
}

function mapChildren(rule: Rule, change: (child: Rule, key?: string) => Rule): Rule {
  const entries = Object.entries(rule).map(([keyword, value]) => {
    if (["items", "additionalProperties"].includes(keyword) && value) return [keyword, change(value as Rule)]
    if (keyword === "anyOf") return [keyword, (value as Rule[]).map((child) => change(child))]
    if (keyword !== "properties") return [keyword, value]
    const children = Object.entries(value as Record<string, Rule>)
    return [keyword, Object.fromEntries(children.map(([key, child]) => [key, change(child, key)]))]
  })
  // A key such as 386 is a number to some editors.
  return Object.fromEntries(entries.filter(([keyword]) => keyword !== "propertyNames"))
}

/** `386`, `1.10` and `true` are text to us, and so is a key with nothing after it. */
function withScalars(rule: Rule): Rule {
  if (rule.type !== "string" || rule.enum) return rule
  return withTypes(rule, ["string", "number", "boolean", ...(rule.minLength || rule.pattern ? [] : ["null"])])
}

/** See model/formats/values.ts. */
function withShorthands(rule: Rule, prepare: Prepare): Rule {
  switch (rule.type) {
    case "array":
      return { anyOf: [rule, rule.items as Rule, ...(rule.minItems ? [] : [{ enum: [null, ""] }])] }
    case "object": {
      // A value that stands alone may be short for one of the keys, as a command is for `cmd`.
      const expanded = prepare("value")
      const [key] = typeof expanded === "object" ? Object.keys(expanded ?? {}) : []
      if (key) return { anyOf: [rule, rule.properties?.[key] as Rule] }
      return rule.required?.length ? rule : withTypes(rule, ["object", "null"])
    }
    case "integer":
      return { anyOf: [rule, { type: "string", pattern: "^[+-]?\\d+$" }] }
    case "boolean":
      return { anyOf: [rule, { type: "string", pattern: `^(${BOOLEAN_WORDS.map(inAnyCase).join("|")})$` }] }
    default:
      return withScalars(rule)
  }
}

function withTypes(rule: Rule, type: string[]): Rule {
  return { ...rule, type } as Rule
}

/** JSON Schema's patterns take no flags. */
function inAnyCase(word: string): string {
  return word.replace(/./g, (letter) => `[${letter.toUpperCase()}${letter}]`)
}
