// The command's entry. It loads the module only once the engine is starting, so that the two overlap.
import { InputError, messageOf, printable } from "../../dagger/entry.js"
import { packageRequire } from "../package.js"
import { COMPLETE, completionScript, completions } from "./completion.js"
import { callDaggerCli } from "./dagger-cli.js"
import { usesDaggerCli } from "./engine-choice.js"
import { end, endOnSignals, exitCodeFor } from "./exit.js"
import { helpText } from "./help.js"
import { doctor, prune, runProgram, startSession } from "./host-commands.js"
import { applyDefaults } from "./input/defaults.js"
import { parseRequest, requireComplete } from "./input/parse.js"
import { print, tell } from "./progress/terminal.js"

async function main(args: string[]): Promise<number> {
  if (args[0] === COMPLETE) {
    print(completions(args.slice(1)).join("\n"))
    return 0
  }
  const request = parseRequest(args)
  const { general, steps } = request
  const name = steps[0]?.command.name
  if (general.version || general.help || !name) {
    const width = Math.min(process.stdout.columns || 100, 120)
    const chain = steps.map(({ command }) => command)
    if (!general.version && !general.help && args.length > 0) {
      throw new InputError("There is no command. Add one, such as `plan` or `publish`. See `omniarch --help`.")
    }
    print(general.version ? `omniarch ${packageRequire("#package").version}` : helpText(chain, width))
    return 0
  }

  if (name === "completion") {
    print(completionScript(steps[1]?.command.name))
    return 0
  }

  const onDagger = usesDaggerCli(request, name)
  if (name === "run") return runProgram(request, onDagger)
  if (name === "doctor" || name === "prune") {
    if (onDagger) throw new InputError(`\`${name}\` is for the embedded engine. Drop --engine=dagger.`)
    return name === "doctor" ? doctor() : prune(request)
  }

  for (const warning of applyDefaults(request, process.cwd())) tell(warning)
  requireComplete(request)
  if (onDagger) return callDaggerCli(request)
  const session = startSession(request)
  const { call } = await import("./call/index.js")
  await call(request, session)
  return 0
}

function fail(error: unknown): Promise<void> {
  // Much of a message is a compiler's or a test's output.
  return end(exitCodeFor(error), messageOf(error).split("\n").map(printable).join("\n"))
}

endOnSignals()
process.on("uncaughtException", fail)
main(process.argv.slice(2)).then(end, fail)
