import { posix } from "node:path"
import * as z from "zod"
import { parseToml } from "../../model/formats/toml.js"
import { ancestry } from "../../model/source/paths.js"
import { readText, type SourceFiles } from "../../model/source/source-files.js"

// The parts of pyproject.toml that planning needs. uv judges the rest.
const texts = z.array(z.string())
const anything = z.record(z.string(), z.unknown())
const pyprojectSchema = z.object({
  project: z
    .object({
      name: z.string().optional(),
      "requires-python": z.string().optional(),
      dependencies: texts.optional(),
      "optional-dependencies": z.record(z.string(), texts).optional(),
      scripts: z.record(z.string(), z.string()).optional(),
      dynamic: texts.optional(),
    })
    .optional(),
  "build-system": anything.optional(),
  "dependency-groups": z.record(z.string(), z.array(z.unknown())).optional(),
  tool: z
    .object({
      uv: z
        .object({
          package: z.boolean().optional(),
          sources: anything.optional(),
          "dev-dependencies": texts.optional(),
        })
        .optional(),
      ruff: anything.optional(),
      poetry: z
        .object({
          name: z.string().optional(),
          "package-mode": z.boolean().optional(),
          scripts: anything.optional(),
          dependencies: anything.optional(),
          "dev-dependencies": anything.optional(),
          group: z.record(z.string(), z.object({ dependencies: anything.optional() })).optional(),
          extras: z.record(z.string(), texts).optional(),
        })
        .optional(),
    })
    .optional(),
})

export type Pyproject = z.output<typeof pyprojectSchema>

export async function readPyproject(files: SourceFiles, folder: string): Promise<Pyproject> {
  const path = posix.join(folder, "pyproject.toml")
  return files.paths.has(path) ? parseToml(path, await readText(files, path), pyprojectSchema, "uv lock") : {}
}

/** The uv.lock that covers the project: its own, or that of a workspace which lists it. */
export async function findLock(
  files: SourceFiles,
  folder: string,
): Promise<{ folder: string; text: string } | undefined> {
  const root = ancestry(folder).find((place) => files.paths.has(posix.join(place, "uv.lock")))
  if (!root) return undefined
  const text = await readText(files, posix.join(root, "uv.lock"))
  const member = JSON.stringify(posix.relative(root, folder))
  const isListed = ["editable", "virtual"].some((kind) => text.includes(`source = { ${kind} = ${member} }`))
  return root === folder || isListed ? { folder: root, text } : undefined
}

/** As package indexes compare names. */
export const normalName = (name: string) => name.toLowerCase().replace(/[-_.]+/g, "-")

export const requirementName = (line: string) => normalName(/^\s*(\w[\w.-]*)/.exec(line)?.[1] ?? "")

/** Poetry's own tables from before its version 2, as the standard ones. Dependencies keep only their names. */
export function poetryMetadata({ tool }: Pyproject): NonNullable<Pyproject["project"]> {
  const { name, scripts = {}, dependencies = {}, extras } = tool?.poetry ?? {}
  const { python, ...others } = dependencies
  const functions = Object.entries(scripts).flatMap(([key, value]) => (typeof value === "string" ? [[key, value]] : []))
  return {
    name,
    scripts: Object.fromEntries(functions),
    dependencies: Object.keys(others),
    "optional-dependencies": extras,
    "requires-python": typeof python === "string" && !python.includes("|") ? standardRange(python) : undefined,
  }
}

function standardRange(range: string): string {
  return range
    .trim()
    .replace(/^\^(.*)/, ">=$1")
    .replace(/^~(\d+\.\d+)[\d.]*$/, "==$1.*")
    .replace(/^(?=\d)/, "==")
    .replace(/^\*$/, ">=3")
    .replace(/(?<=\d) +(?=[<>!])/g, ",")
}
