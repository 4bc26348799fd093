// https://slsa.dev/spec/v1.0/provenance. docs/signing.md describes this build type.
import { pulledName } from "../image/pulled-name.js"
import type { ImageSet } from "../model/image-set.js"
import type { Making } from "../model/packages.js"
import type { Stamp } from "../model/stamp.js"
import { inventoryOf } from "./sbom/inventory.js"

interface Resource {
  name: string
  uri?: string
  digest?: Record<string, string>
}

/** It is made only of names and digests. No setting's value reaches it, since any of them could be confidential. */
export async function provenanceOf(set: ImageSet, runUrl: string | undefined): Promise<object> {
  const { project, variants, stamp, destination, rebasedFrom } = set
  // A placeholder has no toolchain.
  const makings = variants.flatMap(({ making }) => making ?? [])
  const making = makings.find(({ builder }) => builder !== "placeholder") ?? makings[0]
  const bases = await Promise.all(
    variants.map(async (variant): Promise<Resource[]> => {
      const { base } = await inventoryOf(set, variant)
      return base?.sha256
        ? [{ name: `base of ${variant.platform}`, uri: base.purl, digest: { sha256: base.sha256 } }]
        : []
    }),
  )
  const [algorithm = "", hash = ""] = rebasedFrom?.digest.split(":") ?? []
  const earlier = rebasedFrom
    ? [{ name: "rebased image", uri: `docker://${rebasedFrom.name}`, digest: { [algorithm]: hash } }]
    : []
  return {
    buildDefinition: {
      buildType: rebasedFrom ? "urn:omniarch:rebase:v1" : making ? "urn:omniarch:build:v1" : "urn:omniarch:assemble:v1",
      externalParameters: {
        project,
        ref: destination.refName,
        platforms: variants.map(({ platform }) => platform),
        builder: making?.builder,
        argumentNames: making?.argumentNames,
      },
      resolvedDependencies: [...sourceOf(stamp), ...earlier, ...bases.flat(), ...(await toolchainOf(making))],
    },
    runDetails: { builder: { id: "urn:omniarch" }, metadata: runUrl ? { invocationId: runUrl } : undefined },
  }
}

function sourceOf({ url, revision }: Stamp): Resource[] {
  if (!url && !revision) return []
  return [{ name: "source", uri: url && `git+${url}`, digest: revision ? { gitCommit: revision } : undefined }]
}

async function toolchainOf(making: Making | undefined): Promise<Resource[]> {
  if (!making?.toolchain) return []
  const { name, address, container } = making.toolchain
  // Dagger has a digest only for a container that was pulled and not changed since.
  const sha256 = (await container.imageRef().catch(() => "")).split("@sha256:")[1]
  const [pulled] = address ? (await pulledName(address, container)).split("@") : []
  const uri = pulled ? `docker://${pulled}` : `urn:omniarch:toolchain:${encodeURIComponent(name)}`
  return [{ name: "toolchain", uri, digest: sha256 ? { sha256 } : undefined }]
}
