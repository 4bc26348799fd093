// Adds files to an image so that the layer is the same whenever it is made, and the image's own folders stay as they are.
import { posix } from "node:path"
import { type Container, type Directory, dag, ExistsType } from "@dagger.io/dagger"
import { linksIn } from "../model/source/list-links.js"
import { literalPattern } from "../model/source/paths.js"

const MOST_HOPS = 40

/** Puts something at `path` of a tree that starts at the image's root. */
export type Placement = (tree: Directory, path: string) => Directory

/**
 * Dagger gives the clock to each folder that a copy makes or changes. Only a tree that is added at / keeps its times, but
 * that also replaces the owner and mode of folders such as /tmp. So the tree starts as a copy of the image's own folders.
 */
export async function treeFor(image: Container, path: string, place: Placement): Promise<Directory> {
  const root = image.rootfs()
  const { folder, rest } = await existingPart(root, path)
  const own = literalPattern(folder)
  const parents = folder === "." ? dag.directory() : root.filter({ include: [own], exclude: [`${own}/*`] })
  return place(parents, posix.join(folder, rest))
}

/** Splits a path into the deepest folder that exists, with the links to it followed, and the rest. */
async function existingPart(root: Directory, path: string, hops = 0): Promise<{ folder: string; rest: string }> {
  const names = path.split("/").filter(Boolean)
  for (let depth = 1; depth <= names.length; depth++) {
    const [above, here] = [names.slice(0, depth - 1).join("/") || ".", names.slice(0, depth).join("/")]
    if (hops > MOST_HOPS || !(await root.exists(here, { expectedType: ExistsType.DirectoryType }))) {
      return { folder: above, rest: names.slice(depth - 1).join("/") }
    }
    if (!(await root.exists(here, { expectedType: ExistsType.SymlinkType }))) continue
    const written = (await linksIn(root.filter({ include: [literalPattern(here)] }))).get(here) ?? ""
    return existingPart(root, posix.resolve("/", above, written, ...names.slice(depth)), hops + 1)
  }
  return { folder: names.join("/") || ".", rest: "" }
}

/** A tree of these links alone. `withTimestamps` cannot set a link's own time, so they come from an archive. */
export async function datedLinks(links: Map<string, string>, time: number): Promise<Directory> {
  const { importImage } = await import("./archive.js")
  const entries = [...links].sort().map(([name, linkname]) => ({
    header: { name, linkname, type: "symlink" as const, size: 0, mode: 0o777, mtime: new Date(time * 1000) },
  }))
  return (await importImage("linux/amd64", {}, entries)).rootfs()
}
