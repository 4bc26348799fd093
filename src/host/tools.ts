// The host's programs that the engine, `doctor` and the CI script rely on.
import { spawn } from "node:child_process"
import { accessSync, constants, existsSync } from "node:fs"
import { delimiter, isAbsolute, join } from "node:path"
import { attempt, InputError } from "./errors.js"
import { installCommand } from "./packages.js"

export type Tool = "runc" | "skopeo" | "unshare" | "nsenter" | "flock" | "mount" | "newuidmap" | "ip" | "tar" | "sh"

/** The base system's tools are also looked for where it keeps them: a user's PATH often lacks sbin. */
const SYSTEM_FOLDERS = ["/usr/sbin", "/usr/bin", "/sbin", "/bin"]
const CONTAINER_TOOLS: Tool[] = ["runc", "skopeo"]

export function findOnPath(name: string, otherFolders: string[] = []): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(isAbsolute)
  return [...folders, ...otherFolders]
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path) && attempt(() => accessSync(path, constants.X_OK) ?? true))
}

export function findTool(name: Tool): string | undefined {
  // Debian puts runc in sbin, with a link in bin only on newer releases.
  const fallback = name === "runc" && process.env.PATH?.split(delimiter).includes("/usr/bin") ? ["/usr/sbin"] : []
  return findOnPath(name, CONTAINER_TOOLS.includes(name) ? fallback : SYSTEM_FOLDERS)
}

export function requireTool(name: Tool): string {
  const path = findTool(name)
  if (path) return path
  throw new InputError(
    `The embedded engine needs ${name}, which is not on PATH.\n` +
      `Install it (${installCommand(name)}), or use --engine=dagger. \`omniarch doctor\` checks the rest.`,
  )
}

/** Runs a tool that must succeed, and returns what it printed. */
export function runTool(name: Tool, args: string[], input?: string | Buffer): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const child = spawn(requireTool(name), args)
    const stdout: Buffer[] = []
    const stderr: Buffer[] = []
    child.stdout.on("data", (chunk) => stdout.push(chunk))
    child.stderr.on("data", (chunk) => stderr.push(chunk))
    child.stdin.on("error", () => {}).end(input)
    child.on("error", reject).on("close", (code) => {
      if (code === 0) resolve(Buffer.concat(stdout))
      else reject(new Error(`${name} failed: ${Buffer.concat(stderr).toString().trim()}`))
    })
  })
}
