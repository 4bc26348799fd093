// `container.writable`: folders that the image's user owns.
import { posix } from "node:path"
import { type Container, type Directory, dag, ExistsType } from "@dagger.io/dagger"
import type { Stamp } from "../model/stamp.js"
import { exists } from "./exists.js"
import { treeFor } from "./placing.js"
import { dated, fileTime } from "./times.js"
import { ownerIn } from "./user.js"

export async function withWritable(image: Container, folders: string[], stamp: Stamp): Promise<Container> {
  let next = image
  for (const folder of folders) {
    if (await exists(next, folder, ExistsType.RegularType)) {
      throw new Error(`container.writable: ${folder} is a file. Name the folder that holds it.`)
    }
    const isThere = await exists(next, folder, ExistsType.DirectoryType)
    const contents = isThere ? next.rootfs().directory(folder) : dag.directory()
    const owner = await ownerIn(next)
    // A path inside the folder is asked for, so that a link to the folder is followed too.
    const place = (tree: Directory, inside: string) => {
      const real = posix.dirname(inside)
      const above = tree.withoutDirectory(real).withNewDirectory(posix.dirname(real), { permissions: 0o755 })
      return above.withDirectory(real, contents, { owner })
    }
    const tree = await treeFor(next, posix.join(folder, "omniarch-inside"), place)
    next = next.withDirectory("/", await dated(tree, { date: fileTime(stamp) || 1 }))
  }
  return next
}
