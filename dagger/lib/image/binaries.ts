import { type Directory, dag } from "@dagger.io/dagger"
import pMap from "p-map"
import type { Binary } from "../model/image-set.js"
import { sha256At, withLocalCopy } from "../model/source/local-copy.js"

/** `<os>_<arch>[_<variant>]/<name>` for each, and a SHA256SUMS that `sha256sum -c` reads. */
export async function binariesFolder(binaries: Binary[]): Promise<Directory> {
  const placed = binaries.map(({ platform, name, file }) => ({
    path: `${platform.replaceAll("/", "_")}/${name}`,
    file,
  }))
  const sums = await pMap(placed, async ({ path, file }) => `${await withLocalCopy(file, sha256At)}  ${path}\n`, {
    concurrency: 4,
  })
  return placed
    .reduce((folder, { path, file }) => folder.withFile(path, file, { permissions: 0o755 }), dag.directory())
    .withNewFile("SHA256SUMS", sums.join(""))
}
