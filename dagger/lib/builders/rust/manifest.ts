import { posix } from "node:path"
import * as z from "zod"
import { InputError } from "../../model/errors.js"
import { parseToml } from "../../model/formats/toml.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import { decodeText, needsRepair } from "../../model/source/text.js"

// The parts of Cargo.toml that planning needs. Cargo itself judges the rest.
const names = z.array(z.string()).optional()
const dependencies = z
  .record(
    z.string(),
    z.union([z.string(), z.object({ path: z.string().optional(), workspace: z.boolean().optional() })]),
  )
  .optional()
const dependencyTables = z.object({
  dependencies,
  "dev-dependencies": dependencies,
  "build-dependencies": dependencies,
})
const cargoTarget = z.object({ name: z.string().optional(), path: z.string().optional(), "required-features": names })
const cargoTargets = z.array(cargoTarget).optional()

const manifestSchema = dependencyTables.extend({
  package: z
    .object({
      name: z.string().min(1),
      workspace: z.string().optional(),
      autobins: z.boolean().optional(),
      "default-run": z.string().optional(),
      "rust-version": z.union([z.string(), z.object({})]).optional(),
    })
    .optional(),
  workspace: z
    .object({
      members: names,
      exclude: names,
      "default-members": names,
      dependencies,
      package: z.object({ "rust-version": z.string().optional() }).optional(),
    })
    .optional(),
  lib: cargoTarget.optional(),
  bin: cargoTargets,
  target: z.record(z.string(), dependencyTables).optional(),
  patch: z.record(z.string(), dependencies).optional(),
  replace: dependencies,
})

export type Manifest = z.output<typeof manifestSchema> & { folder: string }

/** Reads TOML files once each, and keeps a UTF-8 copy of those that were saved in a form that Cargo refuses. */
export class TomlReader {
  readonly repaired = new Map<string, string>()
  private readonly texts = new Map<string, string>()

  constructor(private readonly files: SourceFiles) {}

  async read<Schema extends z.ZodType>(paths: string[], schema: Schema): Promise<z.output<Schema>[]> {
    for (const [path, bytes] of await this.files.readBytes(paths.filter((path) => !this.texts.has(path)))) {
      const text = decodeText(bytes, path)
      this.texts.set(path, text)
      if (needsRepair(bytes, text)) this.repaired.set(path, text)
    }
    return paths.map((path) => parseToml(path, this.texts.get(path) ?? "", schema, "cargo check"))
  }

  async manifests(folders: string[]): Promise<Manifest[]> {
    const parsed = await this.read(folders.map(manifestIn), manifestSchema)
    return parsed.map((manifest, index) => {
      const folder = folders[index] ?? "."
      if (manifest.package || manifest.workspace) return { ...manifest, folder }
      throw new InputError(`${manifestIn(folder)} has neither [package] nor [workspace]. Add one.`)
    })
  }
}

export const manifestIn = (folder: string) => posix.join(folder, "Cargo.toml")
