// The job's inputs. They arrive as OMNIARCH_CI_* variables, so no shell ever reads them as code.

import { InputError, kebab, oneOf, quoted, suggest } from "../../dagger/entry.js"
import { commandsOn, PROJECT_FLAGS } from "../../src/cli/grammar.js"

export type Variables = Record<string, string | undefined>

export type Inputs = ReturnType<typeof readInputs>

export function variableFor(input: string): string {
  return `OMNIARCH_CI_${input.toUpperCase().replaceAll("-", "_")}`
}

export function readInputs(variables: Variables) {
  // A runner passes an input that was not given as an empty variable.
  const text = (name: string) => variables[variableFor(name)]?.trim() || undefined
  const list = (name: string): string[] => text(name)?.match(/[^\s,]+/g) ?? []
  const isOn = (name: string) => {
    const value = text(name)
    return value === undefined ? undefined : oneOf(name, value, ["true", "false"]) === "true"
  }
  const command = oneOf("command", text("command") ?? "publish", ["publish", "plan", "part", "merge", "rebase"])
  const engine = oneOf("engine", text("engine") ?? "embedded", ["embedded", "dagger"])
  const builds = command === "publish" || command === "part"
  if (text("sarif") && !builds)
    throw new InputError(`\`${command}\` builds nothing to scan. Give \`sarif\` to \`part\`.`)
  if (isOn("fix") && command !== "publish") {
    throw new InputError(
      `\`fix\` checks every platform in one job, which \`${command}\` cannot. Give it a job of its own.`,
    )
  }
  if (isOn("skip-unchanged") && (command !== "publish" || text("script"))) {
    throw new InputError("`skip-unchanged` is for the command `publish` with no `script`. Drop it.")
  }
  const other =
    command !== "publish" ? `command: ${command}` : text("sarif") ? "sarif" : isOn("fix") ? "fix" : undefined
  if (text("script") && other)
    throw new InputError(`\`script\` is the whole pipeline, so \`${other}\` does not apply. Drop one.`)
  return {
    command,
    script: text("script"),
    engine,
    push: oneOf("push", text("push") ?? "auto", ["auto", "true", "false"]),
    source: text("source") ?? ".",
    project: text("project"),
    environment: text("environment"),
    platforms: list("platforms"),
    images: list("image"),
    tags: list("tags"),
    refName: text("ref-name"),
    registry: text("registry"),
    username: text("username"),
    password: text("password"),
    parts: text("parts"),
    report: text("report"),
    setup: text("setup") !== "false",
    savedCache: builds && engine === "embedded" ? text("saved-cache") : undefined,
    attest: isOn("attest"),
    sign: isOn("sign"),
    hasSignKey: Boolean(text("sign-key")),
    hasSignKeyPassword: Boolean(text("sign-key-password")),
    hasIdentityToken: Boolean(text("identity-token")),
    sarif: text("sarif"),
    fix: isOn("fix") ?? false,
    skipUnchanged: isOn("skip-unchanged") ?? false,
    args: parseArgs(text("args") ?? "", command === "rebase" ? command : "publish"),
  }
}

/** The job decides where things go, and who gets a credential, from these. So they come only from their inputs. */
const INPUT_OF_FLAG = new Map([
  ..."source project environment platforms image ref-name registry username password report attest sign-key sign-key-password skip-unchanged"
    .split(" ")
    .map((name) => [name, name] as const),
  ["tag", "tags"],
  ["dry-run", "push"],
])

/** The job reads what the command prints and pushes, so it alone sets these. */
const OWN_FLAGS = ["format", "summary", "by-digest"]

/** The flags of `omniarch COMMAND` that `args` may hold. */
function passableFlags(command: string): string[] {
  const own = commandsOn("Omniarch").find(({ name }) => name === command)?.parameters ?? []
  const names = [...PROJECT_FLAGS, ...own].map(({ name }) => kebab(name))
  return [...names, "verbose"].filter((name) => !INPUT_OF_FLAG.has(name) && !OWN_FLAGS.includes(name))
}

/** One `args` serves every call of a job, so each call takes those that it knows. */
export function argsFor(command: string, args: string[]): string[] {
  return args.filter((arg) => passableFlags(command).includes(flagName(arg)))
}

/** Whether `args` sets this flag, in which case the job passes no value of its own. */
export function hasFlag(args: string[], name: string): boolean {
  return args.some((arg) => flagName(arg) === name)
}

function flagName(arg: string): string {
  return /^--([\w-]+)(=|$)/.exec(arg)?.[1] ?? ""
}

function parseArgs(text: string, command: string): string[] {
  const known = passableFlags(command)
  const args = text.split("\n").flatMap((line) => line.trim() || [])
  for (const [index, name] of args.map(flagName).entries()) {
    // Only a flag's name is shown, in case the line holds a secret.
    if (!name) throw new InputError(`Item ${index + 1} of args is not a flag. Write one --flag=value a line.`)
    const input = INPUT_OF_FLAG.get(name)
    if (input) throw new InputError(`args has --${name}. Use the input \`${input}\` for that.`)
    if (!known.includes(name)) throw new InputError(`args cannot hold ${quoted(name)}. ${suggest(name, known)}`)
  }
  return args
}
