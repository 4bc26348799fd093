// Images as other tools push them, written straight to a plain registry.
import { createHash } from "node:crypto"
import { gzipSync } from "node:zlib"
import { folder } from "./folders.js"
import { output } from "./process.js"

const OCI = "application/vnd.oci.image"
const digestOf = (bytes) => `sha256:${createHash("sha256").update(bytes).digest("hex")}`
const describe = (mediaType, bytes) => ({ mediaType, digest: digestOf(bytes), size: Buffer.byteLength(bytes) })

function fieldsOf(platform) {
  const [os, architecture, variant] = platform.split("/")
  return { os, architecture, variant }
}

async function send(url, method, type, body) {
  const response = await fetch(url, { method, body, headers: { "content-type": type } })
  if (!response.ok) throw new Error(`${method} ${url}: ${await response.text()}`)
  return response
}

/**
 * Pushes an index to `host/path:tag`. Each entry is a platform, or `[listed, configured]` for one whose
 * configuration disagrees with the index. Each image is one text layer of its own, and runs nothing.
 */
export async function pushForeignIndex(reference, entries, labels = {}) {
  const [, host, path, tag] = /^([^/]+)\/(.+):(.+)$/.exec(reference)
  const api = `http://${host}/v2/${path}`
  const blob = async (type, bytes) => {
    const upload = (await send(`${api}/blobs/uploads/`, "POST", "text/plain")).headers.get("location")
    await send(`${upload}&digest=${digestOf(bytes)}`, "PUT", "application/octet-stream", bytes)
    return describe(type, bytes)
  }
  const manifest = async (mediaType, fields, name) => {
    const text = JSON.stringify({ schemaVersion: 2, mediaType, ...fields })
    await send(`${api}/manifests/${name ?? digestOf(text)}`, "PUT", mediaType, text)
    return describe(mediaType, text)
  }
  const image = async (entry) => {
    const [listed, configured = listed] = [entry].flat()
    // With the clock's time, a layer would be new to the registry or not by chance.
    const tar = await output("tar", ["--mtime=@0", "-cf", "-", "-C", folder({ platform: listed }), "platform"])
    const rootfs = { type: "layers", diff_ids: [digestOf(tar)] }
    const settings = JSON.stringify({ ...fieldsOf(configured), config: { Labels: labels }, rootfs, history: [{}] })
    // Not the level that any engine uses, so that compressing it again would show.
    const layers = [await blob(`${OCI}.layer.v1.tar+gzip`, gzipSync(tar, { level: 0 }))]
    const config = await blob(`${OCI}.config.v1+json`, settings)
    return { ...(await manifest(`${OCI}.manifest.v1+json`, { config, layers })), platform: fieldsOf(listed) }
  }
  await manifest(`${OCI}.index.v1+json`, { manifests: await Promise.all(entries.map(image)) }, tag)
}
