// Everything that is decided about a Go program before any container runs.
import { posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import { contains } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import type { Stamp } from "../../model/stamp.js"
import type { PlanRequest } from "../builder.js"
import { readDeclarations } from "../declared/files.js"
import { goBuilds } from "../declared/go-builds.js"
import { goInputs } from "./inputs.js"
import { chooseLinking, type Linking } from "./linking.js"
import { findMainPackage, type MainPackage } from "./main-package.js"
import type { GoModule } from "./modules.js"
import { nativePackages, readsAnyFile } from "./native-code.js"
import type { GoSettings } from "./settings.js"

export interface GoProgram extends MainPackage, Linking {
  /** Why this main package was chosen. */
  reason?: string
  settings: GoSettings
  files: SourceFiles
  stamp: Stamp
  /** The modules whose packages are tested and linted with this program. */
  ownModules: GoModule[]
  /** Leaves out of the source what Go does not read. */
  narrow(source: Directory): Directory
  /** The folders of its packages that have assembly or C. */
  nativePackages: string[]
}

export async function readProgram({ settings, files, folder, stamp }: PlanRequest<GoSettings>): Promise<GoProgram> {
  const declared = settings.main && settings.ldflags ? undefined : await readDeclarations(files, folder)
  const builds = { [Symbol.iterator]: () => (declared ? goBuilds(declared) : [].values()) }
  const main = await findMainPackage(files, folder, settings.main, builds)
  const [linking, narrow, native] = await Promise.all([
    chooseLinking(files, main, settings.ldflags, builds, stamp),
    goInputs(files, main.layout),
    nativePackages(files, main.layout, settings),
  ])
  return {
    ...main,
    settings,
    files,
    stamp,
    ...linking,
    ownModules: main.layout.modules.filter((one) => one.folder === main.workdir || contains(folder, one.folder)),
    narrow: readsAnyFile(native, settings) ? (source) => source : narrow,
    nativePackages: native,
  }
}

export function tagFlags({ settings }: GoProgram): string[] {
  return settings.tags?.length ? [`-tags=${settings.tags.join(",")}`] : []
}

/** With cgo, Go's own linker would ask for a shared C library. */
export function linkMode({ settings }: GoProgram): string[] {
  return settings.cgo ? ["-linkmode=external -extldflags=-static"] : []
}

/** A pattern for each of the program's own modules, such as `./...`. */
export function ownPackages({ ownModules, workdir }: GoProgram): string[] {
  return ownModules.map(({ folder }) => `./${posix.join(posix.relative(workdir, folder), "...")}`)
}
