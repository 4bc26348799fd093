export { attempt, codeOf, InputError } from "../host/errors.js"

/** A command that ended badly, in the form that the SDK turns into its own ExecError. */
export class ExecError extends Error {
  readonly extensions: object

  constructor(message: string, details: { cmd: string[]; exitCode: number; stdout: string; stderr: string }) {
    super(message)
    this.extensions = { _type: "EXEC_ERROR", ...details }
  }
}

export function unsupported(what: string): Error {
  return new Error(
    `The embedded engine does not support ${what}. ` +
      "Use the Dagger engine: add --engine=dagger to the command, or start a script with `dagger run node SCRIPT`. " +
      "docs/embedded-api.md lists what is supported.",
  )
}
