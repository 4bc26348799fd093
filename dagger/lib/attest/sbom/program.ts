// The packages that went into an image's own program.
import { open } from "node:fs/promises"
import type { File } from "@dagger.io/dagger"
import * as z from "zod"
import type { Findings, PackageList } from "../../model/packages.js"
import { sha256At, withLocalCopy } from "../../model/source/local-copy.js"
import { cargoPackages } from "./cargo.js"
import { type BuildInfo, readBuildInfo } from "./go.js"

export interface Program {
  sha256: string
  /** Absent if it is not a Go program. */
  go?: BuildInfo
}

export function readProgram(file: File): Promise<Program> {
  return withLocalCopy(file, async (path) => {
    const handle = await open(path)
    try {
      return { sha256: await sha256At(path), go: await readBuildInfo(handle) }
    } finally {
      await handle.close()
    }
  })
}

const findingsSchema = z.object({
  packages: z.array(
    z.object({
      purl: z.string().startsWith("pkg:"),
      name: z.string(),
      version: z.string(),
      license: z.string().optional(),
      supplier: z.string().optional(),
      dependsOn: z.array(z.string()).optional(),
    }),
  ),
  gaps: z.array(z.string()).default([]),
})

export async function readPackageList(list: PackageList, ownSupplier: string): Promise<Findings> {
  if (list.format === "json") return findingsSchema.parse(JSON.parse(await list.file.contents()))
  return cargoPackages(await list.container.withExec([...list.args]).stdout(), ownSupplier)
}
