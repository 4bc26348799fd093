import { posix } from "node:path"
import type { SourceFiles } from "../../../model/source/source-files.js"
import { variablesIn } from "../../runtime/containers.js"
import { readIfThere } from "../manifest.js"
import type { ManagerName, NodeWorkspace } from "../workspace.js"
import { bun } from "./bun.js"
import type { Manager } from "./manager.js"
import { npm } from "./npm.js"
import { pnpm } from "./pnpm.js"
import { yarn } from "./yarn.js"

const MANAGERS = { npm, pnpm, yarn, bun }

/** They may hold logins, so only the download gets them. */
export const LOGIN_FILES = [".npmrc", ".yarnrc", ".yarnrc.yml"]

export interface ProjectManager extends Manager {
  name: ManagerName
  version?: string
  /** The variables that the project's settings for it read. */
  variables: string[]
  /** Those of them that it uses for more than a login, such as in a registry's address. */
  addressVariables: string[]
  /** Whether .npmrc turns all install scripts off. */
  ignoresScripts: boolean
}

export async function readManager(files: SourceFiles, workspace: NodeWorkspace): Promise<ProjectManager> {
  const read = (name: string) => readIfThere(files, posix.join(workspace.root, name))
  const texts = await Promise.all([...LOGIN_FILES, "bunfig.toml"].map(read))
  const settings = texts.join("\n").replace(/\$(\w+)/g, (_, name) => `\${${name}}`)
  const manager = await MANAGERS[workspace.manager](workspace, files)
  const ignoresScripts = /^\s*ignore-scripts\s*=\s*true/m.test(texts[0] ?? "")
  return {
    ...manager,
    name: workspace.manager,
    version: manager.release?.version,
    variables: variablesIn(settings),
    addressVariables: variablesIn(withoutLogins(settings)),
    ignoresScripts,
    ...(ignoresScripts && { scriptFilter: async () => () => false }),
  }
}

/** Settings without their comments, and without the values that managers send only in a header. */
export function withoutLogins(settings: string): string {
  const logins =
    /(_authToken|_auth|_password|username|npmAuthToken|npmAuthIdent)[ \t]*[=:].*|\b(token|password)\s*=\s*"[^"]*"/g
  return settings.replace(/^[ \t]*[#;].*/gm, "").replace(logins, "")
}
