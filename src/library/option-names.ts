// The module's messages name the command's flags. A script has options instead.
import { kebab, PlatformFailures, TestsFailed } from "../../dagger/entry.js"
import { SIGNATURES } from "../signatures.js"

const NAMES = new Map(
  Object.values(SIGNATURES.objects)
    .flatMap(({ parameters, members }) => [parameters, ...members.map((member) => member.parameters)].flat())
    .map(({ name }) => [kebab(name), name]),
)

/** Text in quotes is the user's own, or another tool's command, and stays. */
const FLAG = /"(?:[^"\\\n]|\\.)*"|`[^`\n]*`|(?<!COPY |[\w-])--([a-z][a-z-]*)(?:=([^\s]*[^\s.,;:)]))?/g

export async function inOptionNames<Result>(work: () => Promise<Result>): Promise<Result> {
  try {
    return await work()
  } catch (error) {
    if (error instanceof Error && !holdsOutput(error)) reword(error)
    throw error
  }
}

/** A compiler's or a test's output may have flags of its own. */
function holdsOutput(error: Error): boolean {
  if (error instanceof PlatformFailures) return error.errors.some(({ name }) => name !== "InputError")
  return error instanceof TestsFailed || error.name === "ExecError" || (error.cause as Error)?.name === "ExecError"
}

function reword(error: Error): void {
  const message = error.message.replace(FLAG, (written, flag, value) => {
    const name = NAMES.get(flag)
    return name ? `\`${name}${value ? `: ${value}` : ""}\`` : written
  })
  // Node prints an uncaught error's stack, which starts with the message.
  error.stack = error.stack?.replace(error.message, () => message)
  error.message = message
  if (error instanceof PlatformFailures) error.errors.forEach(reword)
}
