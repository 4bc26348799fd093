// File capabilities, as `setcap` gives them. Node has no call for attributes, so GNU tar reads and writes them.
// A file beside each layer lists its capabilities, by path and in hexadecimal.
import { spawn } from "node:child_process"
import { lstatSync, readFileSync, writeFileSync } from "node:fs"
import { basename, dirname, posix } from "node:path"
import { buffer } from "node:stream/consumers"
import { requireTool, runTool } from "../host/tools.js"
import { attempt } from "./errors.js"

export type Capabilities = Map<string, string>

const ATTRIBUTE = ["--xattrs", "--xattrs-include=security.capability"]

export function listedCapabilities(root: string): Capabilities {
  return new Map(attempt(() => JSON.parse(readFileSync(`${root}.capabilities`, "utf8"))))
}

export function listCapabilities(root: string, capabilities: Capabilities): void {
  if (capabilities.size > 0) writeFileSync(`${root}.capabilities`, JSON.stringify([...capabilities]))
}

/** Writes the file anew. Set its owner first, because a change of owner clears the capability. */
export async function setCapability(path: string, capability: string): Promise<void> {
  const { writeTar } = await import("./oci/tar.js")
  const { mode, uid, gid, mtimeMs } = lstatSync(path)
  const pax = { uid: `${uid}`, gid: `${gid}`, mtime: (mtimeMs / 1000).toFixed(6) }
  const archive = writeTar([{ header: { name: basename(path), mode, pax, capability }, content: readFileSync(path) }])
  await runTool("tar", ["-xpf", "-", ...ATTRIBUTE, "--numeric-owner", "-C", dirname(path)], await buffer(archive))
}

/** Lists those that a step left in its layer. */
export async function findCapabilities(root: string): Promise<void> {
  const { readTar } = await import("./oci/tar.js")
  const found: Capabilities = new Map()
  const tar = spawn(requireTool("tar"), ["-cf", "-", "--hard-dereference", ...ATTRIBUTE, "-C", root, "."], {
    stdio: ["ignore", "pipe", "ignore"],
  })
  await readTar(
    tar.stdout,
    async ({ name, capability }) => void (capability && found.set(posix.normalize(name), capability)),
  )
  listCapabilities(root, found)
}
