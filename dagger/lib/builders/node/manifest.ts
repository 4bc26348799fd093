import { posix } from "node:path"
import * as z from "zod"
import { InputError, messageOf } from "../../model/errors.js"
import { keyName } from "../../model/formats/yaml.js"
import { readText, type SourceFiles } from "../../model/source/source-files.js"
import { decodeText } from "../../model/source/text.js"

// The parts of package.json that planning needs. The package manager judges the rest.
const names = z.record(z.string(), z.string())
const manifestSchema = z.looseObject({
  name: z.string().optional(),
  version: z.string().optional(),
  main: z.string().optional().catch(undefined),
  bin: z.union([z.string(), names]).optional(),
  // Some projects keep comments among their scripts, as lists.
  scripts: z.record(z.string(), z.string().catch("")).optional(),
  engines: z.looseObject({ node: z.string().optional() }).optional().catch(undefined),
  packageManager: z.string().optional(),
  dependencies: names.optional(),
  devDependencies: names.optional(),
  optionalDependencies: names.optional(),
  workspaces: z
    .union([z.array(z.string()), z.looseObject({ packages: z.array(z.string()).optional() })])
    .optional()
    .catch(undefined),
  pnpm: z.looseObject({}).optional(),
  allowScripts: z.record(z.string(), z.unknown()).optional().catch(undefined),
  trustedDependencies: z.array(z.string()).optional(),
  dependenciesMeta: z.record(z.string(), z.looseObject({ built: z.boolean().optional() })).optional(),
})

export type Manifest = z.output<typeof manifestSchema>

export const manifestIn = (folder: string) => posix.join(folder, "package.json")

export async function readManifests(files: SourceFiles, folders: string[]): Promise<Manifest[]> {
  const paths = folders.map(manifestIn)
  const contents = await files.readBytes(paths)
  return paths.map((path) =>
    parseDocument(path, decodeText(contents.get(path) ?? Buffer.alloc(0), path), manifestSchema),
  )
}

export function parseDocument<Schema extends z.ZodType>(
  path: string,
  text: string,
  schema: Schema,
  parse: (text: string) => unknown = JSON.parse,
): z.output<Schema> {
  try {
    return schema.parse(parse(text))
  } catch (error) {
    const issue = error instanceof z.ZodError && error.issues[0]
    const problem = issue ? `${keyName(issue.path) || "the file"}: ${issue.message}` : messageOf(error).split("\n")[0]
    throw new InputError(`${path} is not valid: ${problem}. Correct it, so that the package manager takes it.`)
  }
}

export async function readIfThere(files: SourceFiles, path: string): Promise<string> {
  return files.paths.has(path) ? readText(files, path) : ""
}

export const dependsOn = ({ dependencies = {}, devDependencies = {} }: Manifest, name: string) =>
  Object.hasOwn(dependencies, name) || Object.hasOwn(devDependencies, name)

/** `bin` as a mapping. A lone path is named after the package. */
export function programsOf({ bin = {}, name = "app" }: Manifest): Record<string, string> {
  return typeof bin === "string" ? { [posix.basename(name)]: bin } : bin
}

/** False for a package.json that only brings tools to a project in another language. */
export async function startsSomething(files: SourceFiles, folder: string): Promise<boolean> {
  const [manifest] = await readManifests(files, [folder])
  return Boolean(manifest?.scripts?.start || manifest?.bin)
}
