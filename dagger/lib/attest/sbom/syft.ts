// syft finds what Omniarch did not put into an image itself: a base's system packages, and all that a Dockerfile adds.
import { readFile } from "node:fs/promises"
import { type Container, dag } from "@dagger.io/dagger"
import * as z from "zod"
import { isExecFailure, messageOf } from "../../model/errors.js"
import type { SbomSettings } from "../../model/image-set.js"
import type { Findings, Package } from "../../model/packages.js"
import { purlOf } from "../../model/purl.js"
import { withLocalCopy } from "../../model/source/local-copy.js"
import { warn } from "../../model/warnings.js"

const DEFAULT_SCANNER = "ghcr.io/anchore/syft:v1.57.2"
export const NOT_SCANNED = "The image was not scanned, so its system packages and other programs are not listed."
const SCANNED = "Software that no package manager installed and that syft does not recognise is not listed."
const IMAGE = "/image"
const REPORT = "/syft.json"

export async function scanImage(image: Container, { scanner }: SbomSettings): Promise<Findings> {
  const syft = scanner === "none" ? undefined : await pullScanner(scanner)
  if (!syft) return { packages: [], gaps: [NOT_SCANNED] }
  const report = syft
    .withUser("0:0")
    .withMountedTemp("/tmp")
    .withMountedDirectory(IMAGE, image.rootfs())
    .withEnvVariable("SYFT_CHECK_FOR_APP_UPDATE", "false")
    .withEnvVariable("SYFT_FILE_METADATA_SELECTION", "none")
    // For a folder, syft would otherwise also list what lock files name, whether or not it is installed.
    .withExec(["/syft", "scan", `dir:${IMAGE}`, "--override-default-catalogers=image", `--output=syft-json=${REPORT}`])
    .file(REPORT)
  const text = await withLocalCopy(report, (path) => readFile(path, "utf8")).catch((cause) => {
    const said = isExecFailure(cause) ? cause.stderr : messageOf(cause)
    throw new Error(`syft could not list the image's packages: ${said}\n${REMEDY}`, { cause })
  })
  return { packages: syftPackages(JSON.parse(text)), gaps: [SCANNED] }
}

const REMEDY = "Set `sbom.scanner` to an image that has /syft, or to `none` for an SBOM without the system's packages."

/** A release does not depend on a second registry unless the user asks for that, by naming the scanner. */
async function pullScanner(chosen: string | undefined): Promise<Container | undefined> {
  const address = chosen ?? DEFAULT_SCANNER
  try {
    return await dag.container().from(address).sync()
  } catch (cause) {
    if (chosen) throw new Error(`The scanner ${address} could not be pulled: ${messageOf(cause)}\n${REMEDY}`, { cause })
    warn(`The SBOM lacks the image's system packages, because ${address} could not be pulled. ${REMEDY}`)
    return undefined
  }
}

const optionalText = z.string().optional().catch(undefined)

const reportSchema = z.object({
  artifacts: z.array(
    z.object({
      id: z.string(),
      name: z.string(),
      version: z.string(),
      purl: optionalText,
      licenses: z.array(z.object({ value: z.string(), spdxExpression: optionalText })).catch([]),
      metadata: z.object({ maintainer: optionalText, vendor: optionalText }).catch({}),
    }),
  ),
  artifactRelationships: z.array(z.object({ parent: z.string(), child: z.string(), type: z.string() })),
})

function syftPackages(report: unknown): Package[] {
  const { artifacts, artifactRelationships } = reportSchema.parse(report)
  const byId = new Map<string, Package>()
  for (const { id, name, version: given, purl, licenses, metadata } of artifacts) {
    const version = given || "unknown"
    const terms = [...new Set(licenses.map(({ value, spdxExpression }) => spdxExpression || value))].sort()
    byId.set(id, {
      purl: purl || purlOf("generic", name, version),
      name,
      version,
      license:
        terms.length > 1 ? terms.map((term) => (term.includes(" ") ? `(${term})` : term)).join(" AND ") : terms[0],
      supplier: metadata.vendor || metadata.maintainer || undefined,
      dependsOn: [],
    })
  }
  for (const { parent, child, type } of artifactRelationships) {
    const needed = type === "dependency-of" && byId.get(parent)
    if (needed) byId.get(child)?.dependsOn?.push(needed.purl)
  }
  return [...byId.values()]
}
