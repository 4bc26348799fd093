import { createHash } from "node:crypto"
import { createReadStream } from "node:fs"
import { type Directory, dag, type File } from "@dagger.io/dagger"
import pMap from "p-map"
import type { Binary } from "../model/image-set.js"
import { withLocalCopy } from "../model/source/local-copy.js"

/** `<os>_<arch>[_<variant>]/<name>` for each, and a SHA256SUMS that `sha256sum -c` reads. */
export async function binariesFolder(binaries: Binary[]): Promise<Directory> {
  const placed = binaries.map(({ platform, name, file }) => ({
    path: `${platform.replaceAll("/", "_")}/${name}`,
    file,
  }))
  const sums = await pMap(placed, async ({ path, file }) => `${await sha256(file)}  ${path}\n`, { concurrency: 4 })
  return placed
    .reduce((folder, { path, file }) => folder.withFile(path, file, { permissions: 0o755 }), dag.directory())
    .withNewFile("SHA256SUMS", sums.join(""))
}

/** Dagger's own file digest is not the SHA-256 of the bytes. */
function sha256(file: File): Promise<string> {
  return withLocalCopy(file, async (path) => {
    const hash = createHash("sha256")
    for await (const chunk of createReadStream(path)) hash.update(chunk)
    return hash.digest("hex")
  })
}
