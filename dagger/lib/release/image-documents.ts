// The documents of an image as it is released: the engine's, with no clock in them, under an annotated index.
import { OCI, timeText, UNAVAILABLE_LABEL } from "../image/labels.js"
import {
  type Configuration,
  type Document,
  documentOf,
  MEDIA_TYPES,
  parseConfiguration,
  parseManifest,
  platformText,
} from "../registry/documents.js"

/** One platform's image. */
export interface Part {
  platform: string
  manifest: Document
  config: Document
}

/** What tags can point to. */
export interface Manifests {
  root: Document
  parts: { platform: string; manifest: Document }[]
}

/** This one names an image within an archive, and a base's label would pass for it. */
const NOT_FOR_AN_INDEX = `${OCI}ref.name`

const isEngines = ({ comment }: { comment?: string }) => comment === "buildkit.exporter.image.v0"

export function partOf(platform: string, manifestBytes: Buffer, configBytes: Buffer): Part {
  const { mediaType, config } = parseManifest(documentOf("", manifestBytes))
  return {
    platform,
    manifest: documentOf(mediaType ?? MEDIA_TYPES.ociManifest, manifestBytes),
    config: documentOf(config?.mediaType ?? MEDIA_TYPES.ociConfig, configBytes),
  }
}

/**
 * Dagger writes the clock into an image's history, that of the base included, and describes each layer by the state of
 * its cache. This puts the commit's time and a fixed text there.
 */
export function dated(part: Part, date: number | undefined): Part {
  if (date === undefined) return part
  const created = timeText(date)
  const before: Configuration = JSON.parse(part.config.bytes.toString())
  if (before.created === created && !before.history?.some(isEngines)) return part
  const history = before.history?.map((entry) =>
    isEngines(entry) ? { created, created_by: "omniarch" } : { ...entry, created },
  )
  const config = documentOf(part.config.descriptor.mediaType, { ...before, created, history })
  const manifest = { ...parseManifest(part.manifest), config: config.descriptor }
  return { ...part, config, manifest: documentOf(part.manifest.descriptor.mediaType, manifest) }
}

/** The index of several parts, or the manifest of the only one. */
export function rootOf(parts: Part[]): Document {
  const [first, second] = parts
  if (first && !second) return first.manifest
  const manifests = parts
    .map(({ manifest, config }) => {
      const { architecture, os, variant, ...rest } = parseConfiguration(config.bytes)
      const platform = {
        architecture,
        os,
        "os.version": rest["os.version"],
        "os.features": rest["os.features"],
        variant,
      }
      return { ...manifest.descriptor, platform }
    })
    .sort((a, b) => (platformText(a.platform) < platformText(b.platform) ? -1 : 1))
  // Docker's manifest list has no annotations.
  const isDocker = first?.manifest.descriptor.mediaType === MEDIA_TYPES.dockerManifest
  const mediaType = isDocker ? MEDIA_TYPES.dockerIndex : MEDIA_TYPES.ociIndex
  const annotations = isDocker ? undefined : sharedAnnotations(parts)
  return documentOf(mediaType, { schemaVersion: 2, mediaType, manifests, annotations })
}

/** What all platforms say alike, in their annotations or OCI's labels. GHCR reads these from the index alone. */
function sharedAnnotations(parts: Part[]): Record<string, string> | undefined {
  const all = parts.map(({ manifest, config }) => ({
    labels: parseConfiguration(config.bytes).config?.Labels ?? {},
    annotations: parseManifest(manifest).annotations,
  }))
  // A placeholder lacks the labels that a Dockerfile sets.
  const real = all.filter(({ labels }) => !labels[UNAVAILABLE_LABEL])
  const said = (real.length > 0 ? real : all).map(({ labels, annotations }) => ({
    ...annotations,
    ...Object.fromEntries(Object.entries(labels).filter(([name]) => name.startsWith(OCI))),
  }))
  const shared = Object.entries(said[0] ?? {})
    .filter(([name, value]) => name !== NOT_FOR_AN_INDEX && said.every((other) => other[name] === value))
    .sort(([a], [b]) => (a < b ? -1 : 1))
  return shared.length > 0 ? Object.fromEntries(shared) : undefined
}

/** What a pull of one platform downloads. */
export function downloadSize(manifest: Document): number {
  return (parseManifest(manifest).layers ?? []).reduce((sum, { size }) => sum + size, 0)
}
