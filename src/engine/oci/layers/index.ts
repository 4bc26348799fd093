// Layers between their two forms, a folder and a blob. Each conversion is made once and kept in the store.
import { readFileSync, renameSync, writeFileSync } from "node:fs"
import { writeFile } from "node:fs/promises"
import { join } from "node:path"
import { keyOf } from "../../hash.js"
import { lazy } from "../../lazy.js"
import { readOpaque } from "../../overlay-marks.js"
import type { Store } from "../../store.js"
import { Meter, measure, verify } from "../digests.js"
import { epoch } from "../epoch.js"
import { compressionOf, isForeign, layerType } from "../media-types.js"
import type { Skopeo } from "../skopeo.js"
import { readChunks, writeTar } from "../tar.js"
import type { Compression, Format, Layer, LayerBlob } from "../types.js"
import { gunzip, sniffCompression } from "./compression.js"
import { GZIP_KEY, writeGzip } from "./gzip.js"
import { entriesOf } from "./pack.js"
import { unpack } from "./unpack.js"
import { isWindowsItself, withWindowsAttributes } from "./windows.js"
import { convertedBySkopeo } from "./zstd.js"

export class Layers {
  readonly empty: Layer = { key: "empty", path: () => this.store.entry("empty", "", async () => {}) }

  constructor(
    private readonly store: Store,
    private readonly skopeo: Skopeo,
  ) {}

  readonly fromBlob = (origin: LayerBlob, os: string, position: number): Layer => {
    if (os === "windows" && isWindowsItself(origin, position))
      return { key: keyOf("closed", origin.diffId), path: this.empty.path, origin }
    const key = keyOf("with capabilities", origin.diffId)
    const unpackInto = (folder: string) => unpack(this.tarOf(origin), join(folder, "tree"))
    return { key, path: lazy(async () => join(await this.store.entry("unpacked", key, unpackInto), "tree")), origin }
  }

  async blobOf(layer: Layer, os: string, format: Format): Promise<LayerBlob> {
    const { origin } = layer
    if (!origin) {
      const key = keyOf("with times", layer.key, os === "windows", epoch())
      return this.compress(key, format.compression ?? "gzip", () => this.tarOfFolder(layer, os))
    }
    const own = compressionOf(origin.descriptor)
    const wanted = format.compression ?? (own === "zstd" && format.mediaTypes === "docker" ? "gzip" : own)
    if (wanted === own || isForeign(origin.descriptor)) return origin
    return this.compress(origin.diffId, wanted, () => this.tarOf(origin))
  }

  /** `key` stands for the bytes of `tar`. */
  async compress(key: string, compression: Compression, tar: () => AsyncIterable<Buffer>): Promise<LayerBlob> {
    const mediaType = layerType("oci", compression)
    const isGzip = compression === "gzip"
    const entry = await this.store.entry(compression, isGzip ? keyOf(key, GZIP_KEY) : key, async (folder) => {
      const before = new Meter()
      const path = join(folder, "blob")
      const plain = before.pass(tar())
      await (isGzip ? writeGzip(plain, path) : writeFile(path, plain))
      if (compression === "zstd") {
        const descriptor = { mediaType, digest: before.digest, size: before.size }
        const blob = { descriptor, diffId: before.digest, file: async () => path }
        await writeFile(`${path}.zst`, convertedBySkopeo(this.store, this.skopeo, blob, "zstd"))
        renameSync(`${path}.zst`, path)
      }
      const { digest, size } = compression === "uncompressed" ? before : await measure(readChunks(path))
      const about = { descriptor: { mediaType, digest, size }, diffId: before.digest }
      writeFileSync(join(folder, "about.json"), JSON.stringify(about))
    })
    const about = JSON.parse(readFileSync(join(entry, "about.json"), "utf8"))
    return { ...about, tar, file: async () => join(entry, "blob") }
  }

  private async *tarOfFolder(layer: Layer, os: string): AsyncGenerator<Buffer> {
    const root = await layer.path()
    const entries = entriesOf(root, new Set(await readOpaque(root)), epoch())
    yield* writeTar(os === "windows" ? withWindowsAttributes(entries) : entries)
  }

  /** Fails at its end if the content is not what the image's configuration says. */
  private async *tarOf(blob: LayerBlob): AsyncGenerator<Buffer> {
    if (blob.tar) return yield* blob.tar()
    const path = await blob.file()
    const compression = await sniffCompression(path)
    const meter = new Meter()
    if (compression === "zstd") yield* meter.pass(convertedBySkopeo(this.store, this.skopeo, blob, "uncompressed"))
    else yield* meter.pass(compression === "gzip" ? gunzip(path) : readChunks(path))
    verify(`The content of the layer ${blob.descriptor.digest}`, blob.diffId, meter.digest)
  }
}
