// Writes docs/embedded-api.md.
import { OBJECTS } from "../../src/engine/api/schema.js"

const INTRODUCTION = `# What the embedded engine supports

<!-- Generated from the engine's schema by \`npm run generate\`. Do not edit. -->

These are the calls of Dagger's API that the [embedded engine](engines.md) answers, with their arguments. Any other call or argument is
an error that names it. A script that needs more runs unchanged on Dagger: \`dagger run node SCRIPT\`.`

export function embeddedApiPage(): string {
  const rows = Object.entries(OBJECTS).flatMap(([type, fields]) => {
    const calls = Object.keys(fields)
      .filter((signature) => !signature.startsWith("embedded"))
      .map((signature) => {
        const [name, ...parameters] = [...signature.matchAll(/(?:^|[(,]\s*)(\w+)(?=[:(])/g)].map(([, word]) => word)
        return `\`${name}${parameters.length > 0 ? `(${parameters.join(", ")})` : ""}\``
      })
    return calls.length > 0 ? `| ${type === "Query" ? "dag" : type} | ${calls.sort().join(", ")} |` : []
  })
  return `${INTRODUCTION}\n\n${["| Object | Calls |", "|---|---|", ...rows].join("\n")}\n`
}
