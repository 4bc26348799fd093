// Writes the library's classes in the shape of Dagger's generated clients.
import {
  callerParameters,
  isPlainValue,
  type Member,
  type Parameter,
  type Signatures,
  type Typed,
} from "../../src/signatures.js"
import { LIBRARY_MEMBERS } from "./library-members.js"

const SCALARS: Record<string, string> = { String: "string", Integer: "number", Float: "number", Boolean: "boolean" }

/** The functions that also have a twin, such as `planDetails`, which gives a value in place of text. */
const DETAILS: Record<string, string> = {
  plan: "Plan",
  report: "Report",
  scan: "ScanReport",
  verify: "Verdict",
  promote: "ReleaseDetails[]",
  rebase: "ReleaseDetails[]",
  diff: "ImageDiff[]",
  publish: "ReleaseDetails[]",
}

/** An argument that takes one of a few words lists them first in its description. */
function choicesOf({ description }: Parameter): string | undefined {
  const words = /^([a-z]+(?:, [a-z]+)* or [a-z]+)\./.exec(description)?.[1]?.split(/, | or /)
  return words?.map((word) => JSON.stringify(word)).join(" | ")
}

const capitalised = (name: string) => name.charAt(0).toUpperCase() + name.slice(1)

export function clientSource({ description, objects }: Signatures): string {
  const coreTypes = new Set<string>()
  const optionTypes: string[] = []

  function typeName({ type, list }: Typed): string {
    if (!SCALARS[type] && !objects[type]) coreTypes.add(type)
    return `${SCALARS[type] ?? type}${list ? "[]" : ""}`
  }

  /** Each choice is a type parameter, so that a wrong word is refused while a `string` variable is not. */
  function optionsType(name: string, parameters: Parameter[], ...more: string[]) {
    const fields = parameters.map((parameter) => {
      const fallback = parameter.default === undefined ? "" : ` Default: ${JSON.stringify(parameter.default)}.`
      const choices = choicesOf(parameter)
      const type = choices ? `Choice<${capitalised(parameter.name)}, ${choices}>` : typeName(parameter)
      return `/** ${parameter.description}${fallback} */\n${parameter.name}?: ${type}`
    })
    const names = parameters.filter(choicesOf).map((parameter) => capitalised(parameter.name))
    const list = (suffix: string) => (names.length > 0 ? `<${names.map((one) => one + suffix).join(", ")}>` : "")
    const generics = list(" extends string = string")
    optionTypes.push(`export interface ${name}${generics} {\n${[...fields, ...more].join("\n")}\n}`)
    return { generics, type: name + list("") }
  }

  function methods(owner: string, { name, description, parameters, returns }: Member): string[] {
    const required = parameters.filter(({ optional }) => !optional)
    const optional = parameters.filter(({ optional }) => optional)
    const options = optional.length > 0 ? optionsType(`${owner}${capitalised(name)}Opts`, optional) : undefined
    const declared = required.map((parameter) => `${parameter.name}: ${typeName(parameter)}`)
    const list = (type?: string) =>
      `${options?.generics ?? ""}(${[...declared, ...(type ? [`options?: ${type}`] : [])].join(", ")})`
    const given = `{ ${[...(options ? ["...options"] : []), ...required.map((parameter) => parameter.name)].join(", ")} }`
    const result = typeName(returns)
    const [type, body] =
      objects[returns.type] && !returns.list
        ? [`Pending<${result}>`, `this.chain(${result}, "${name}", ${given})`]
        : [`Promise<${result}>`, `this.call("${name}", ${given})`]
    const notes = required.map((parameter) => `\n * @param ${parameter.name} ${parameter.description}`).join("")
    const comment = notes ? `/**\n * ${description}${notes}\n */` : `/** ${description} */`
    const own = `${comment}\n${name}${list(options?.type)}: ${type} {\nreturn ${body}\n}`
    if (!DETAILS[name] || returns.type !== "String") return [own]
    const twin = `${name}Details${list(`Omit<${options?.type}, "format">`)}: Promise<${DETAILS[name]}>`
    return [
      own,
      `/** \`${name}\`, with a value in place of text. */\n${twin} {\nreturn this.call("${name}Details", ${given})\n}`,
    ]
  }

  const classes = Object.entries(objects)
    .filter(([name]) => !isPlainValue(name, objects))
    .map(([name, object]) => {
      const members = [...object.members.flatMap((member) => methods(name, member)), LIBRARY_MEMBERS[name] ?? []].flat()
      if (name === "Omniarch") {
        const settings = "/** What omniarch.yaml holds. It overrides that file, key by key. */\nsettings?: Settings"
        optionsType("OmniarchOpts", callerParameters(object), settings)
        members.unshift("constructor(options: OmniarchOpts = {}) {\nsuper(() => construct(options))\n}")
      }
      members.unshift(`protected readonly typeName: string = "${name}"`)
      const summary = object.description || description.split("\n")[0]
      return `/** ${summary} */\nexport class ${name} extends LazyObject {\n${members.join("\n\n")}\n}`
    })
  return [
    "// Generated from the module's signatures by `npm run generate`. Do not edit.\n" +
      `import type { ${[...coreTypes].sort().join(", ")} } from "@dagger.io/dagger"\n` +
      'import type { BuildContext, BuildTarget, CheckContext, GateResult, ImageDiff, Plan, PlatformImage, Report, ScanReport, Verdict } from "../../dagger/public.js"\n' +
      'import { construct } from "./construct.js"\n' +
      'import { LazyObject, type Pending } from "./lazy-object.js"\n' +
      'import type { Settings } from "./settings.gen.js"\n' +
      'import type { CallbackOptions, CheckOptions, Choice, ReleaseDetails } from "./types.js"',
    ...optionTypes,
    ...classes,
  ].join("\n\n")
}
