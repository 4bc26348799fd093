import { callerParameters, SIGNATURES } from "../../src/signatures.js"

const SCALARS = { String: "string", Integer: "number", Float: "number", Boolean: "boolean" }
const capitalised = (name) => name[0].toUpperCase() + name.slice(1)

/**
 * Declares the SDK as `dagger develop` generates it for a module that depends on Omniarch. `sdk` is the plain SDK's path.
 * Objects other than the main one take the module's name as a prefix. Required arguments are positional, and the rest
 * come in a last object. A function that returns one object is lazy, and any other returns a promise.
 */
export function dependencyClient(sdk) {
  const { objects } = SIGNATURES
  const className = (name) => (name === "Omniarch" ? name : `Omniarch${name}`)
  const typeOf = ({ type, list }) =>
    (SCALARS[type] ?? (objects[type] ? className(type) : `core.${type}`)) + (list ? "[]" : "")
  const optionTypes = []

  function method(owner, { name, parameters, returns }) {
    const declare = (parameter) => `${parameter.name}${parameter.optional ? "?" : ""}: ${typeOf(parameter)}`
    const declared = parameters.filter(({ optional }) => !optional).map(declare)
    const options = parameters.filter(({ optional }) => optional).map(declare)
    if (options.length > 0) {
      optionTypes.push(`export type ${owner}${capitalised(name)}Opts = { ${options.join("; ")} }`)
      declared.push(`opts?: ${owner}${capitalised(name)}Opts`)
    }
    const solved = SCALARS[returns.type] || returns.list
    return `${name}: (${declared.join(", ")}) => ${solved ? `Promise<${typeOf(returns)}>` : typeOf(returns)}`
  }

  const classes = Object.entries(objects).map(([name, { members }]) => {
    const methods = members.map((member) => method(className(name), member))
    return `export declare class ${className(name)} {\n${methods.join("\n")}\n}`
  })
  const entry = { name: "omniarch", parameters: callerParameters(objects.Omniarch), returns: { type: "Omniarch" } }
  return [
    `import type * as core from ${JSON.stringify(sdk)}`,
    `export * from ${JSON.stringify(sdk)}`,
    `export declare const dag: core.Client & { ${method("Client", entry)} }`,
    ...optionTypes,
    ...classes,
  ].join("\n")
}
