// What the command accepts: the module's signatures, and the few things that only a command can do.
import { callerParameters, type Member, type Parameter, SIGNATURES } from "../signatures.js"

export interface Flag extends Parameter {
  /** The command acts on it itself, and the module never sees it. */
  own?: boolean
}

export interface Command extends Member {
  parameters: Flag[]
}

function own(name: string, type: string, description: string): Flag {
  return { name, type, description, optional: true, own: true }
}

export const GLOBAL_FLAGS = [
  { ...own("engine", "String", "embedded, or dagger to hand the call to the Dagger CLI."), default: "embedded" },
  own("verbose", "Boolean", "Show each step and its output."),
  own("help", "Boolean", "Show a command's flags."),
  own("version", "Boolean", "Show Omniarch's version."),
]

export const PROJECT_FLAGS: Flag[] = callerParameters(SIGNATURES.objects.Omniarch)

const IMAGE_FLAGS = [
  own("output", "Directory", "Write each platform's binary and a SHA256SUMS there."),
  own("tarball", "File", "Write the multi-arch image there, as an OCI archive."),
  own("load", "Boolean", "Load this machine's image into Podman or Docker."),
]

const REPORT_FLAGS = [
  own("report", "File", "Write the test report there, also when tests fail. .xml is JUnit and .json is JSON."),
  own("summary", "File", "Append the platform table there as Markdown, for a CI job's summary."),
]

function hostCommand(name: string, description: string, ...parameters: Flag[]): Command {
  return { name, description, parameters, returns: { type: "Void" } }
}

/** These are about this machine, and have no project. */
export const HOST_COMMANDS = [
  hostCommand("run", "Run a program that uses a Dagger SDK on the embedded engine: omniarch run -- COMMAND."),
  hostCommand("doctor", "Check this machine, and give the command that fixes whatever is missing."),
  hostCommand(
    "prune",
    "Empty the cache, except for what a run in progress uses.",
    own("keep", "String", "Keep this much of what was used last, such as 5GB."),
  ),
  { ...hostCommand("completion", "Print a shell's script for tab completion."), returns: { type: "Shell" } },
]

const SHELLS = [
  hostCommand("bash", "Add to ~/.bashrc: source <(omniarch completion bash)"),
  hostCommand("zsh", "Add to ~/.zshrc, after compinit: source <(omniarch completion zsh)"),
  hostCommand("fish", "Run: omniarch completion fish > ~/.config/fish/completions/omniarch.fish"),
]

const EXPORT: Command = {
  name: "export",
  description: "Write it to this machine.",
  parameters: [{ name: "path", type: "String", description: "Where to write it.", optional: false }],
  returns: { type: "String" },
}

const TERMINAL: Command = {
  name: "terminal",
  description: "Open a shell in it. An image that has none borrows BusyBox.",
  parameters: [
    { name: "cmd", type: "String", list: true, description: "The command to run. Default: sh.", optional: true },
  ],
  returns: { type: "String" },
}

const CONTENTS: Command = { name: "contents", description: "Print it.", parameters: [], returns: { type: "String" } }

/** The words that may follow a result of this type. */
export function commandsOn(type: string): Command[] {
  if (type === "Container") return [EXPORT, TERMINAL]
  if (["Directory", "File"].includes(type)) return [EXPORT]
  if (type === "Shell") return SHELLS
  const members = SIGNATURES.objects[type]?.members ?? []
  if (type !== "Omniarch") return members.map(withOwnFlags)
  return [...members.filter(({ isField }) => !isField).map(withOwnFlags), ...HOST_COMMANDS]
}

export function commandsAfter({ name, returns }: Command): Command[] {
  if (name === "sbom") return [EXPORT, CONTENTS]
  return returns.list ? [] : commandsOn(returns.type)
}

function withOwnFlags(member: Member): Command {
  let parameters: Flag[] = member.parameters
  if (member.returns.type === "Images") parameters = [...parameters, ...IMAGE_FLAGS]
  // So that a chained `publish` takes the flags of the top-level one.
  if (member.returns.type === "Release") {
    parameters = parameters.map((flag) => (flag.name === "image" ? { ...flag, optional: true } : flag))
    parameters.push({ ...own("format", "String", "text or json."), default: "text" })
  }
  if (["test", "report", "publish", "rebase"].includes(member.name)) parameters = [...parameters, ...REPORT_FLAGS]
  return { ...member, parameters }
}

/** Every flag of every command. */
export function allFlags(): Flag[] {
  const commands = [...Object.keys(SIGNATURES.objects).flatMap(commandsOn), EXPORT, TERMINAL]
  return commands.flatMap(({ parameters }) => parameters)
}

export function isForProject(chain: Command[]): boolean {
  return !chain.some((command) => HOST_COMMANDS.includes(command))
}

/** The flags that a chain of commands takes. */
export function flagsFor(chain: Command[]): Flag[] {
  const forProject = isForProject(chain)
  return [...chain.flatMap(({ parameters }) => parameters), ...(forProject ? PROJECT_FLAGS : []), ...GLOBAL_FLAGS]
}
