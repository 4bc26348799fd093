// Turns a cache volume into a tar file, which keeps its owners and modes, and back.
import { mkdtempSync, renameSync, rmSync } from "node:fs"
import { NAMESPACES } from "../../../src/engine/launch.js"
import { requireTool, runTool } from "../../../src/host/tools.js"

/** A volume's files may belong to any of the engine's ids, so only a program in a namespace like its own reaches them. */
const asEngine = (...command: string[]) => runTool("unshare", [...NAMESPACES, ...command])

const tar = (...args: string[]) =>
  asEngine(requireTool("tar"), "--numeric-owner", "--xattrs", "--xattrs-include=security.capability", ...args)

/** Half a module cache is worse than none, so the volume gets its name only once it is whole. */
export async function unpack(archive: string, volume: string): Promise<void> {
  const draft = mkdtempSync(`${volume}.`)
  try {
    await tar("-xf", archive, "--same-owner", "--same-permissions", "-C", draft)
    renameSync(draft, volume)
  } catch (error) {
    await asEngine("rm", "-rf", draft).catch(() => {})
    throw error
  }
}

export async function pack(volume: string, archive: string): Promise<void> {
  const draft = `${archive}.partial`
  try {
    // The POSIX format keeps fractions of a second, which Cargo compares.
    await tar("-cf", draft, "--format=posix", "-C", volume, ".")
    renameSync(draft, archive)
  } finally {
    rmSync(draft, { force: true })
  }
}

/** `time` is in milliseconds. The volume's own folder does not count, because the engine touches it at every use. */
export function hasChangedSince(volume: string, time: number): Promise<boolean> {
  const search = asEngine("find", volume, "-mindepth", "1", "-newerct", `@${time / 1000}`, "-print", "-quit")
  return search.then((found) => found.length > 0).catch(() => true)
}
