// The packages that an image's own files name. It needs no scanner, so both sides of a comparison are read alike.
import { open, readFile } from "node:fs/promises"
import { join } from "node:path"
import { goPackages, readBuildInfo } from "../attest/sbom/go.js"
import type { Listed } from "../image/listing.js"
import { apk } from "../image/packages/apk.js"
import { apt } from "../image/packages/apt.js"
import { jsonIn } from "../registry/documents.js"

const SMALLEST_GO_PROGRAM = 1_000_000

/** By kind and name, such as `npm ms`, the versions that are there. */
export async function packagesIn(root: string, files: Listed[]): Promise<Map<string, string>> {
  const found = new Map<string, Set<string>>()
  // A link could lead anywhere on this machine.
  for (const file of files.filter(({ link, size }) => link === undefined && size > 0)) {
    for (const [kind, { name, version }] of await namedBy(file, join(root, file.path))) {
      if (name && version) found.set(`${kind} ${name}`, (found.get(`${kind} ${name}`) ?? new Set()).add(version))
    }
  }
  return new Map([...found].map(([name, versions]) => [name, [...versions].sort().join(", ")]))
}

async function namedBy(
  { path, size, mode }: Listed,
  copy: string,
): Promise<[string, { name?: string; version?: string }][]> {
  const manager = path === `/usr${apk.database}` ? apk : [apt, apk].find(({ database }) => database === path)
  if (manager) {
    const packages = manager.packagesIn(await readFile(copy, "utf8"), { id: "", version: "" })
    return packages.map((one) => [manager === apt ? "deb" : "apk", one])
  }
  if (/\/node_modules\/(@[^/]+\/)?[^/]+\/package\.json$/.test(path))
    return [["npm", jsonIn(await readFile(copy)) ?? {}]]
  const [, name, version] = /\/([^/-]+)-([^/]+)\.dist-info\/METADATA$/.exec(path) ?? []
  if (name) return [["pypi", { name, version }]]
  if (!(mode & 0o100) || size < SMALLEST_GO_PROGRAM) return []
  const handle = await open(copy)
  const information = await readBuildInfo(handle).finally(() => handle.close())
  return information
    ? goPackages(information, "")
        .slice(1)
        .map((one) => ["go", one])
    : []
}
