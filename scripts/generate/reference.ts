// Writes docs/reference.md.
import { kebab } from "../../dagger/lib/model/words.js"
import { placeholderOf } from "../../src/cli/help.js"
import { callerParameters, type Member, type Parameter, type Signatures } from "../../src/signatures.js"

const INTRODUCTION = `# Reference

<!-- Generated from the module's signatures by \`npm run generate\`. Do not edit. -->

These functions and arguments are the same in \`dagger call\`, in the [command](command.md), in the [library](library.md)
and in a module that depends on Omniarch. Code spells them in camel case: \`--ref-name\` is \`refName\`.`

export function referencePage({ objects }: Signatures): string {
  const shown = new Map<string, string>()
  const sections = Object.entries(objects).flatMap(([name, object]) => {
    const plain = object.members.filter(({ parameters }) => parameters.length === 0)
    return [
      `## ${name}`,
      object.description || "The constructor says what to build. Every argument is optional.",
      flags(callerParameters(object), name, shown),
      table(
        "| Without arguments | Meaning |",
        plain.map((member) => `| \`${member.name}\` | ${summary(member)} |`),
      ),
      ...object.members
        .filter((member) => !plain.includes(member))
        .flatMap((member) => {
          const title = `${name}.${member.name}`
          return [`### ${title}`, summary(member), flags(member.parameters, title, shown)]
        }),
    ]
  })
  return `${[INTRODUCTION, ...sections].filter(Boolean).join("\n\n")}\n`
}

function summary({ description, returns, isCheck }: Member): string {
  const type = `\`${returns.type}${returns.list ? "[]" : ""}\``
  return `${escaped(description)} Result: ${type}.${isCheck ? " `dagger check` runs it." : ""}`
}

/** `shown` has each row so far, and the title that it stands under. Many functions share flags, which are explained once. */
function flags(parameters: Parameter[], title: string, shown: Map<string, string>): string {
  const rows: string[] = []
  const repeated = new Map<string, string[]>()
  for (const parameter of parameters) {
    const flag = `--${kebab(parameter.name)}`
    const fallback = parameter.default === undefined ? "" : ` Default: \`${parameter.default}\`.`
    const meaning = `${parameter.optional ? "" : "Required. "}${escaped(parameter.description)}${fallback}`
    const row = `| \`${flag}=${placeholderOf(parameter).replace("true or false", "BOOLEAN")}\` | ${meaning} |`
    const place = shown.get(row)
    if (place) repeated.set(place, [...(repeated.get(place) ?? []), `\`${flag}\``])
    else rows.push(row)
    shown.set(row, place ?? title)
  }
  const link = (place: string) => `[${place}](#${place.replace(".", "").toLowerCase()})`
  const others = [...repeated].map(([place, names]) => `As for ${link(place)}: ${names.join(", ")}.`)
  return [table("| Flag | Meaning |", rows), others.join("\n")].filter(Boolean).join("\n\n")
}

const table = (head: string, rows: string[]) => (rows.length > 0 ? [head, "|---|---|", ...rows].join("\n") : "")

function escaped(text: string): string {
  return text.replace(/[<|[]/g, "\\$&")
}
