// Finds the host's Go and its settings by reading what `go env` would, which is quicker than asking it.

import { execFileSync } from "node:child_process"
import { existsSync, readFileSync, realpathSync } from "node:fs"
import { homedir } from "node:os"
import { dirname, join } from "node:path"
import { findOnPath } from "../../host/tools.js"
import { librariesOf } from "./libraries.js"

export interface GoInstallation {
  root: string
  /** Such as 1.26.2. */
  version: string
  /** What its programs need from the host to start. */
  libraries: string[]
  /** A value as the go command sees it: from the environment, `go env -w` or the installation. */
  setting(name: string): string
}

/** Undefined when there is no Go that would work in a container. */
export async function findGo(): Promise<GoInstallation | undefined> {
  const command = findOnPath("go")
  if (!command || process.platform !== "linux") return undefined
  const beside = dirname(dirname(realpathSync(command)))
  const root = versionAt(beside) ? beside : askForRoot(command)
  const version = root && versionAt(root)
  const libraries = root && version && (await librariesOf(join(root, "bin/go")))
  if (!root || !version || !libraries) return undefined

  const { GOENV, XDG_CONFIG_HOME } = process.env
  const files = [join(root, "go.env"), GOENV || join(XDG_CONFIG_HOME || join(homedir(), ".config"), "go/env")]
  const lines = files.flatMap((file) => [...readIfPresent(file).matchAll(/^(\w+)=(.*)$/gm)])
  const saved = new Map(lines.map(([, name, value]) => [name, value]))
  return { root, version, libraries, setting: (name) => process.env[name] || saved.get(name) || "" }
}

/** For `doctor`. */
export async function goFinding() {
  const go = await findGo()
  const detail = go ? `${go.version} in ${go.root}` : "none that can be used, so Go projects pull the golang image"
  return { name: "go", ok: Boolean(go), required: false, detail, fix: "install Go from https://go.dev/dl/" }
}

/** Undefined for what cannot stand in for a release: gccgo, a development build, half an installation. */
function versionAt(root: string): string | undefined {
  if (!["bin/go", "pkg/tool", "src/runtime"].every((part) => existsSync(join(root, part)))) return undefined
  return /^go(\d+\.\d+(\.\d+|rc\d+)?)/.exec(readIfPresent(join(root, "VERSION")))?.[1]
}

/** A version manager's shim alone knows which installation it stands for. */
function askForRoot(shim: string): string | undefined {
  try {
    const env = { ...process.env, GOTOOLCHAIN: "local" }
    return execFileSync(shim, ["env", "GOROOT"], { env, encoding: "utf8", stdio: "pipe", timeout: 20_000 }).trim()
  } catch {
    return undefined
  }
}

export function readIfPresent(path: string): string {
  try {
    return readFileSync(path, "utf8")
  } catch {
    return ""
  }
}
