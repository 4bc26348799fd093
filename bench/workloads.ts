// The programs that the tools build: a generated one, or a copy of any Go checkout.
import { cpSync, realpathSync, rmSync } from "node:fs"
import { basename, join, resolve } from "node:path"
import { execute } from "./measure.js"
import { generateProject, write } from "./project.js"

export interface Bench {
  home: string
  registry: string
  /** Go's module cache, filled before any clock runs. */
  modules: string
  /** Each --project. */
  projects: string[]
}

export const THREE = ["linux/amd64", "linux/arm64", "linux/arm/v7"]

export interface Workload {
  name: string
  folder: string
  /** The main package, such as ./cmd/server. */
  main: string
  platforms: string[]
  /** Changes one line of a library package, so that `marker` ends up in the binary. */
  edit(marker: string): void
}

function editing(folder: string, packageName: string): Workload["edit"] {
  return (marker) =>
    write(join(folder, "greeting.go"), `package ${packageName}\n\nfunc init() { println("${marker}") }\n`)
}

export function generated(
  { home }: Bench,
  packages: number,
  platforms = THREE,
  name = `generated-${packages}`,
): Workload {
  const folder = join(home, name)
  generateProject(folder, packages)
  return { name, folder, main: ".", platforms, edit: editing(join(folder, "internal/p0"), "p0") }
}

/**
 * `given` is PATH, PATH:MAIN or PATH:MAIN:EDITED, where the last two are packages. The edits go to a copy, and the
 * modules are downloaded before any clock runs.
 */
export async function checkout(bench: Bench, given: string): Promise<Workload> {
  const [path = "", main = ".", edited] = given.split(":")
  const name = [basename(resolve(path)), edited].filter(Boolean).join(" ")
  const folder = join(bench.home, "checkouts", fileNameFor(name))
  rmSync(folder, { recursive: true, force: true })
  cpSync(path, folder, { recursive: true, verbatimSymlinks: true, filter: (file) => basename(file) !== ".git" })

  const format = "{{if and .Module .Module.Main}}{{.Name}} {{.Dir}}{{end}}"
  const env = { GOMODCACHE: bench.modules, CGO_ENABLED: "0" }
  const listing = await execute({ command: ["go", "list", "-deps", "-f", format, main], cwd: folder, env })
  // Go lists a package after all that it imports, so the last one is the library package nearest to main.
  const chosen = [...String(listing).matchAll(/^(?!main )(\S+) (.*)/gm)].findLast(
    ([, , found]) => !edited || found === realpathSync(join(folder, edited)),
  )
  const [, packageName, packageFolder] = chosen ?? []
  if (!packageName || !packageFolder)
    throw new Error(`${given} has no such library package to edit. Choose one that ${main} imports.`)
  return { name, folder, main, platforms: THREE, edit: editing(packageFolder, packageName) }
}

export const fileNameFor = (name: string) => name.replace(/\W+/g, "-")
