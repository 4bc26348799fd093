// Works out the settings that a project without omniarch.yaml needs.

import { readDeclarations } from "../builders/declared/files.js"
import { BUILDER_NAMES } from "../builders/index.js"
import { NoCommand, NothingToBuild, SeveralPrograms } from "../model/errors.js"
import type { Flags } from "../model/inputs.js"
import { note } from "../model/progress.js"
import type { ProjectBasics } from "../model/project.js"
import type { SourceFiles } from "../model/source/source-files.js"
import { quietly } from "../model/warnings.js"
import type { Config, Settings } from "../settings/config.js"
import { applyBuilderFlags } from "../settings/layers.js"
import { planProject } from "../settings/project.js"
import { type Adoption, type Entry, entry, type Survey } from "./adopt/adoption.js"
import { packagesOf } from "./adopt/container.js"
import { adoptImages } from "./adopt/index.js"
import { otherPushes } from "./adopt/other-pushes.js"
import { readPackaging } from "./adopt/packaging.js"
import { FROM_FILE_NAME } from "./adopt/release.js"
import { honestlyCredited } from "./credit.js"
import { isTelling, readIdentity } from "./identity.js"
import { declaredImage } from "./images/declared-image.js"
import { asProjects } from "./projects.js"

export interface Starter {
  /** The keys at the top of the file. */
  shared: Entry[]
  /** Empty for a project with one image. */
  projects: Map<string, Entry[]>
  leftOut: string[]
  /** Programs that get no image. */
  otherPrograms: string[]
}

/** The key that chooses among a builder's programs. */
const PROGRAM_KEYS: Record<string, string> = { go: "main", rust: "bin", node: "bin", python: "script" }

/** For a project of no kind that we know. It can be planned, and its build says what is left to do. */
const COMMAND_STARTER: Config = {
  toolchain: "docker.io/library/debian:stable-slim",
  command: { run: "echo 'Set toolchain and command.run in omniarch.yaml.' >&2; exit 1" },
}

export async function surveyOf(files: SourceFiles, flags: Flags, url?: string): Promise<Survey> {
  const declarations = { ...(await readDeclarations(files, ".")), isCautious: true }
  return { files, flags, declarations, identity: await readIdentity(files, declarations, url) }
}

/** The flags, what the project declares and what was detected, so that the file keeps its meaning when the project grows. */
export async function detectSettings(basics: ProjectBasics<Settings>, survey: Survey): Promise<Starter> {
  const isAdoptable = [undefined, "go", "rust", "dockerfile"].includes(basics.settings.builder)
  const { adoptions, otherPrograms, images } = isAdoptable
    ? await adoptImages(survey)
    : { adoptions: [], otherPrograms: [], images: [] }
  const found =
    adoptions.length > 0 ? adoptions : (await detect(basics, survey)).map((one) => withDockerfilePackages(one, survey))
  const lists = found.map((adoption) =>
    withFlags(adoption, basics, survey.flags).map((one) => honestlyCredited(one, survey.declarations)),
  )
  const leftOut = [...new Set([...found.flatMap((adoption) => adoption.leftOut), ...otherPushes(images, survey)])]
  const remarks = { leftOut, otherPrograms }
  return lists.length > 1
    ? { ...asProjects(found, lists), ...remarks }
    : {
        shared: lists.flat().filter(({ key, from }) => key[0] !== "tagPrefix" || from !== FROM_FILE_NAME),
        projects: new Map(),
        ...remarks,
      }
}

/** For the builders that adopt nothing, and for the error that says what is wrong. */
async function detect(basics: ProjectBasics<Settings>, { files, flags, identity }: Survey): Promise<Adoption[]> {
  const adoption = (entries: Entry[], names = [identity.name]) => ({ names, entries, leftOut: [] })
  const found = (key: string) => basics.origins.get(key)
  const chosen = (program: unknown) => {
    const builder = String(found("builder")?.value)
    const key = `${builder}.${PROGRAM_KEYS[builder]}`
    // A command that was worked out from a framework's files is shown, for a person to check.
    const served = found("python.command")?.origin.endsWith(".py") && found("python.command")?.value
    return [
      ...entry("builder", builder, [found("builder")?.origin, served].filter(Boolean).join("; it runs ")),
      ...entry(key, program ?? found(key)?.value, found(key)?.origin),
    ]
  }
  try {
    if (basics.settings.builder === "command") return [adoption(commandStarter())]
    const { name } = await quietly(() => planProject(basics, files, flags, []))
    const platforms = found("platforms")
    const renamed = entry("name", isTelling(name) ? undefined : identity.name, identity.origin)
    const named = entry("platforms", platforms?.origin === "default" ? undefined : platforms?.value, platforms?.origin)
    return [adoption([...renamed, ...named, ...chosen(undefined)])]
  } catch (error) {
    if (error instanceof NothingToBuild) return [adoption(commandStarter())]
    if (error instanceof SeveralPrograms) return error.programs.map((program) => adoption(chosen(program), [program]))
    if (!(error instanceof NoCommand)) throw error
    note("Nothing shows what the image should run, so omniarch.yaml has a guess. Check it.")
    return [adoption(flattened(error.starter))]
  }
}

/** A runtime's builder that takes a Dockerfile's place still needs the system packages that the file installs. */
function withDockerfilePackages(adoption: Adoption, survey: Survey): Adoption {
  const packaging = readPackaging(declaredImage("Dockerfile", { dockerfile: "Dockerfile" }), survey, [])
  if (!packaging) return adoption
  const packages = packagesOf(packaging)
  // The names are those of its base's distribution.
  const base =
    packages.length > 0 && /alpine/.test(packaging.base) ? entry("base", packaging.base, "Dockerfile: FROM") : []
  const rest = `Dockerfile: all that it does${packages.length > 0 ? " besides installing packages" : ""}, since another builder was chosen`
  return { ...adoption, entries: [...adoption.entries, ...base, ...packages], leftOut: [...adoption.leftOut, rest] }
}

function commandStarter(): Entry[] {
  note("In omniarch.yaml, set `toolchain` and `command.run` to what compiles this project.")
  return flattened(COMMAND_STARTER)
}

function flattened(settings: object, above: string[] = []): Entry[] {
  return Object.entries(settings).flatMap(([name, value]) =>
    typeof value === "object" && !Array.isArray(value)
      ? flattened(value, [...above, name])
      : [{ key: [...above, name], value }],
  )
}

/** Flags replace what was found. A key keeps its first place and its last value. */
function withFlags({ entries }: Adoption, basics: ProjectBasics<Settings>, flags: Flags): Entry[] {
  const given = { settings: structuredClone(basics.settings), origins: new Map(basics.origins) }
  const builder = BUILDER_NAMES.find((name) =>
    entries.some(({ key, value }) => key[0] === name || (key[0] === "builder" && value === name)),
  )
  if (builder) applyBuilderFlags(given, builder, flags)
  const fromFlags = flattened(given.settings).map((one) => ({
    ...one,
    from: given.origins.get(one.key.join("."))?.origin,
  }))
  const all = [...entries, ...fromFlags]
  // A builder's section says as much as the key.
  const needed = all.filter(({ key, value }) => key[0] !== "builder" || !all.some((other) => other.key[0] === value))
  return [...new Map(needed.map((one) => [JSON.stringify(one.key), one])).values()]
}
