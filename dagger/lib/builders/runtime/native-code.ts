// Decides whether native files suit a target. Nothing here calls Dagger.

import { posix } from "node:path"
import type { ArchitectureName } from "../../model/architectures.js"
import { printable } from "../../model/errors.js"
import { warn } from "../../model/warnings.js"
import type { NativeFile, Survey } from "./survey.js"
import { libcTitle, type System } from "./system.js"

/** How packages spell each processor in the names of their files. */
const PROCESSORS: Record<ArchitectureName, string> = {
  amd64: "x64|x86[_-]64|amd64",
  "386": "ia32|i[36]86|x86(?![_-]64)",
  arm64: "arm64|aarch64|armv8",
  arm: "arm|armv[567]l?|armhf",
  ppc64le: "ppc64(?:le)?",
  s390x: "s390x",
  riscv64: "riscv64",
  loong64: "loong(?:arch)?64",
  mips64le: "mips64(?:el|le)",
}

const asWord = (pattern: string) => new RegExp(`(?<![a-z\\d])(?:${pattern})(?![a-z\\d])`, "i")
const OTHER_SYSTEMS = "darwin|mac(?:os)?|osx|ios|win(?:32|64|dows)?|android|(?:free|open|net)bsd|sunos|openharmony"
const OTHER_SYSTEM = asWord(OTHER_SYSTEMS)
const ANY_PLATFORM = asWord([...Object.values(PROCESSORS), OTHER_SYSTEMS, "musl|glibc"].join("|"))
const LOADABLE = /\.(node|so)(\.[\d.]+)?$/
const SHOWN_FILES = 10

export const namesProcessor = (text: string, arch: ArchitectureName) => asWord(PROCESSORS[arch]).test(text)

/** Why the file cannot run on the system, as the end of a sentence. Undefined if it can. */
export function misfit(file: NativeFile, { target, libc }: System): string | undefined {
  if (file.os !== "linux" || file.arch !== target.arch) {
    return `is a binary for ${file.title}, but this platform needs ${target.title} (${target.arch})`
  }
  // Android and the BSDs use ELF too, and only the folder's name tells.
  if (/(^|\/)(android|(free|open|net)bsd)-[^/]+\/[^/]+$/.test(file.path)) return "is for another operating system"
  if (file.libc && file.libc !== libc.name) return `is linked against ${file.libc}, but the base has ${libcTitle(libc)}`
  if (libc.name === "glibc" && (file.glibcMinor ?? 0) > libc.minor) {
    return `needs glibc 2.${file.glibcMinor}, but the base has ${libcTitle(libc)}`
  }
  return undefined
}

/** False for files that the image never runs: helpers for other systems, firmware, and addons for the Bare runtime. */
export function isMeantToRun({ path, os, arch }: NativeFile): boolean {
  if (LOADABLE.test(path)) return true
  if (os === "darwin") return !OTHER_SYSTEM.test(path) && !path.endsWith(".dylib") && !path.endsWith(".bare")
  return os === "linux" && arch !== undefined && !path.endsWith(".bare")
}

export interface Owner {
  name: string
  version?: string
  /** The package's folder. Only the path inside it is searched for a platform's name. */
  folder: string
}

export const titleOf = ({ name, version }: Pick<Owner, "name" | "version">) => (version ? `${name} ${version}` : name)

export interface Examination {
  system: System
  ownerOf(path: string): Owner
  /** The builder's section in omniarch.yaml, and its `allowForeign`. */
  section: string
  allowed?: string[]
}

/**
 * Refuses native code that cannot run in the image. Many packages ship a file for each platform, so those for the others
 * are no fault where the right one is there. They are returned, to be left out.
 */
export function checkNativeCode({ binaries }: Survey, { system, ownerOf, section, allowed }: Examination): string[] {
  const files = binaries.map((file) => ({ file, owner: ownerOf(file.path), problem: misfit(file, system) }))
  const served = new Set(files.filter(({ problem }) => !problem).map(({ owner }) => owner))
  const spare: string[] = []
  const faults: { owner: Owner; line: string }[] = []
  for (const { file, owner, problem } of files) {
    if (!problem || allowed?.includes(owner.name)) continue
    if (served.has(owner) && ANY_PLATFORM.test(posix.relative(owner.folder, file.path))) spare.push(file.path)
    else if (isMeantToRun(file)) faults.push({ owner, line: `${titleOf(owner)}: ${file.path} ${problem}.` })
  }
  if (faults.length === 0) return spare
  const names = [...new Set(faults.map(({ owner }) => owner.name))].join(", ")
  throw new Error(
    [
      ...faults.slice(0, SHOWN_FILES).map(({ line }) => line),
      ...(faults.length > SHOWN_FILES ? [`${faults.length - SHOWN_FILES} more files do not fit either.`] : []),
      "Use a release or a base that suits this platform, or drop the platform. " +
        `If the program never uses these files, list ${names} under \`${section}.allowForeign\`.`,
    ]
      .map(printable)
      .join("\n"),
  )
}

/** Only a warning, because a package may hold plug-ins that it loads only where their library is installed. */
export function warnOfMissingLibraries({ binaries, libraries }: Survey, { system, ownerOf, allowed }: Examination) {
  const isMissing = (name: string) =>
    !/^(ld-|ld64\.|libc\.)|\//.test(name) && !libraries.has(name) && !system.libraries.has(name)
  const lacking = new Map<Owner, string[]>()
  for (const file of binaries.filter((file) => !misfit(file, system))) {
    const owner = ownerOf(file.path)
    const missing = allowed?.includes(owner.name) ? [] : file.needed.filter(isMissing)
    if (missing.length > 0) lacking.set(owner, [...new Set([...(lacking.get(owner) ?? []), ...missing])])
  }
  for (const [owner, missing] of lacking) {
    warn(
      `${system.target.platform}: ${titleOf(owner)} needs ${missing.join(", ")}, which the base lacks. ` +
        "If the program uses that part of it, list the library's package under `container.packages`.",
    )
  }
}
