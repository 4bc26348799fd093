// A file from a web address.
import { createWriteStream, mkdirSync } from "node:fs"
import { join, posix } from "node:path"
import { pipeline } from "node:stream/promises"
import { keyOf } from "../hash.js"
import type { Lazy } from "../lazy.js"
import type { Secret } from "../secrets.js"
import { fileAt } from "../tree/lookup.js"
import { type NamedFile, ROOT, withMeta } from "../tree/nodes.js"
import { checkFileName } from "./directory.js"
import type { Fields } from "./fields.js"

interface Download {
  url: string
  name?: string
  permissions: number
  checksum?: string
  authHeader?: Lazy<Secret>
}

export const http: Fields<undefined> = {
  "http(url: String!, name: String, permissions: Int = 384, checksum: String, authHeader: SecretID): File": async (
    _,
    { url, name, permissions, checksum, authHeader }: Download,
    { store, snapshots, signal },
  ): Promise<NamedFile> => {
    const { protocol, origin, pathname } = new URL(url)
    // The query may hold a token.
    const shown = origin + pathname
    if (!/^https?:$/.test(protocol)) throw new Error(`unsupported protocol scheme ${JSON.stringify(protocol)}`)
    const authorization = authHeader && (await (await authHeader()).value()).toString().trim()
    const response = await fetch(url, { headers: authorization ? { authorization } : {}, signal }).catch((error) => {
      throw new Error(`Get ${shown}: ${error.cause?.message ?? error.name}`)
    })
    if (!response.ok) throw new Error(`invalid response status ${response.status} from ${shown}`)
    const folder = join(store.temp(), "download")
    mkdirSync(folder, { recursive: true })
    await pipeline(response.body ?? [], createWriteStream(join(folder, "file")))

    const { node } = fileAt(snapshots.readStored(folder), "file")
    const digest = `sha256:${await node.content.digest()}`
    if (checksum && checksum !== digest) throw new Error(`http checksum mismatch: expected ${checksum}, got ${digest}`)
    const mtime = Date.parse(response.headers.get("last-modified") ?? "") / 1000 || 0
    return {
      name: checkFileName(name ?? (posix.basename(pathname) || keyOf(url))),
      node: withMeta(node, { ...ROOT, mode: permissions & 0o777, mtime }),
    }
  },
}
