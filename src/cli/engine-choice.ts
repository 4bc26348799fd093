// Which engine a call uses. The embedded one starts containers only on Linux, so other systems hand those calls to Dagger.
import { InputError, oneOf } from "../../dagger/entry.js"
import { findOnPath } from "../host/tools.js"
import { joinsSession } from "../library/session.js"
import type { Request } from "./input/parse.js"

export const IS_LINUX = process.platform === "linux"

const WITHOUT_CONTAINERS = ["plan", "init", "doctor", "prune"]

const INSTALL_COMMANDS: Record<string, string> = {
  darwin: "`brew install dagger/tap/dagger`, or see ",
  win32: "`winget install Dagger.Cli`, or see ",
}

export const HOW_TO_GET_DAGGER = `${INSTALL_COMMANDS[process.platform] ?? ""}https://docs.dagger.io/install`

export function findDagger(): string | undefined {
  return findOnPath(process.platform === "win32" ? "dagger.exe" : "dagger")
}

export function usesDaggerCli({ general }: Request, command: string): boolean {
  const chosen = general.engine && oneOf("--engine", String(general.engine), ["embedded", "dagger"])
  if (chosen === "dagger") return true
  if (IS_LINUX || WITHOUT_CONTAINERS.includes(command) || joinsSession()) return false
  const reason = `\`${command}\` needs containers, which the embedded engine starts only on Linux.`
  if (chosen) throw new InputError(`${reason} Drop --engine=embedded to use the Dagger CLI.`)
  if (findDagger()) return true
  throw new InputError(`${reason} Install Docker and the Dagger CLI (${HOW_TO_GET_DAGGER}), and run this again.`)
}
