// Decides, for each image that a project ships, which builder makes it and with which settings.

import { posix } from "node:path"
import { isAside } from "../../builders/declared/dockerfile-names.js"
import { ofKind } from "../../builders/declared/files.js"
import { InputError } from "../../model/errors.js"
import { isTelling } from "../identity.js"
import { type DeclaredImage, declaredImage, repositoriesOf } from "../images/declared-image.js"
import { shippedImages } from "../images/index.js"
import { type Adoption, entry, type Survey } from "./adoption.js"
import { containerOf, lacksCertificates } from "./container.js"
import { dockerfileSection } from "./dockerfile.js"
import { earlierStepsOf } from "./earlier-steps.js"
import { goLanguage } from "./go.js"
import type { Language, Program } from "./language.js"
import { type Packaging, readPackaging } from "./packaging.js"
import { buildablePlatforms, folderName, namesFor, releaseOf } from "./release.js"
import { rustLanguage } from "./rust.js"
import { withChosenStage } from "./stage.js"

const RUNS_A_BUILD = /^(\S*make|task|just|mage|goreleaser|\S*build\S*\.sh)$/

/** Empty for a project that has neither a Go or Rust program nor a Dockerfile. */
export async function adoptImages(
  survey: Survey,
): Promise<{ adoptions: Adoption[]; otherPrograms: string[]; images: DeclaredImage[] }> {
  const { flags, declarations, identity } = survey
  const language = await languageOf(survey)
  const images = shippedImages(declarations, identity, flags.dockerfile && posix.normalize(flags.dockerfile))
  const adopted = await Promise.all(
    images.map(async (declared) => {
      const image = withChosenStage(
        { ...declared, target: flags.target ?? declared.target },
        declarations.textOf(declared.dockerfile ?? ""),
      )
      const one = await adoptImage(image, survey, language)
      const { entries, leftOut } = earlierStepsOf(image, survey, !one?.isDockerfile)
      return (
        one && { ...one, image: declared, entries: [...one.entries, ...entries], leftOut: [...one.leftOut, ...leftOut] }
      )
    }),
  )
  const found = await withShippedPrograms(
    adopted.flatMap((one) => one ?? []),
    images,
    language,
  )
  // These flags are about one image.
  const chosen = flags.main || flags.target || flags.buildArg?.length ? found.slice(0, 1) : found
  // A Dockerfile may put several programs into one image.
  const isUnused = (program: Program) => chosen.every((one) => one.program !== program && !one.isDockerfile)
  return {
    adoptions: chosen,
    images: chosen.flatMap(({ image }) => image ?? []),
    otherPrograms: (language?.programs ?? []).filter(isUnused).map(({ path }) => path),
  }
}

/** Where nothing says what is pushed, a Dockerfile in a sub-folder does not speak for the whole project. */
async function withShippedPrograms(found: Found[], images: DeclaredImage[], language?: Language) {
  const holders = found.filter(({ program }) => program)
  const isSettled = images.some(({ pushed, dockerfile = "" }) => pushed || !dockerfile.includes("/"))
  if (!language || (isSettled && found.length > 0)) return found
  const missing = language.shipped.filter((program) => !holders.some((one) => one.program === program))
  // One that holds none of the programs is usually a database or a tool.
  return [...holders, ...(await Promise.all(missing.map((program) => compile(program))))]
}

async function languageOf(survey: Survey): Promise<Language | undefined> {
  const { files, flags, declarations } = survey
  const asked = flags.dockerfile ? "dockerfile" : flags.builder?.toLowerCase()
  const isGo = asked ? asked === "go" : files.paths.has("go.mod") || files.paths.has("go.work")
  const isRust = asked ? asked === "rust" : files.paths.has("Cargo.toml")
  try {
    const language = isGo ? await goLanguage(survey) : isRust ? await rustLanguage(survey) : undefined
    return language?.shipped.length ? language : undefined
  } catch (error) {
    // A library's Dockerfile may still make an image.
    if (error instanceof InputError && !asked && !flags.main && ofKind(declarations, "dockerfile").length > 0)
      return undefined
    throw error
  }
}

type Found = Adoption & { program?: Program; isDockerfile?: boolean; image?: DeclaredImage }

async function adoptImage(image: DeclaredImage, survey: Survey, language?: Language): Promise<Found | undefined> {
  if (image.ko) {
    const program = language?.namedBy(image) ?? (image.program ? undefined : language?.shipped[0])
    return program && compile(program, image)
  }
  const names = [...(language?.programs ?? []).flatMap(({ name, ownName }) => [name, ownName]), survey.identity.name]
  const packaging = readPackaging(image, survey, names)
  if (!packaging) return undefined
  const program = language && programIn(image, packaging, language, names)
  const { main, builder, base } = survey.flags
  if (!language || !program) return main || (language && builder) ? undefined : keepDockerfile(image, packaging, survey)

  const obstacle = await obstacleIn(packaging, program)
  if (!obstacle || builder || main || base) return compile(program, image, packaging)
  if (buildsFromSource(packaging, language))
    return { ...(await keepDockerfile(image, packaging, survey, program, obstacle)), program }
  const twin = await twinOf(packaging, program, language, survey, names)
  if (!twin) return compile(program, image, packaging)
  const reason = `unlike ${packaging.path}, it builds the program too`
  return {
    ...(await keepDockerfile({ ...image, target: undefined, args: {} }, twin, survey, program, reason)),
    program,
  }
}

/** Why the language's own builder would make another image than the Dockerfile does. */
async function obstacleIn(packaging: Packaging, program: Program): Promise<string | undefined> {
  const [step] = packaging.obstacles
  if (step) return `needed for ${step}`
  if (await program.hasUnbuiltParts?.()) return "needed to build what the program embeds"
  if (lacksCertificates(packaging)) return "needed to add CA roots to its base"
  return packaging.program ? undefined : "it does more than copy one program"
}

/** A Dockerfile that only copies a binary in often has a twin on the same base that compiles it too. */
async function twinOf(packaging: Packaging, program: Program, language: Language, survey: Survey, names: string[]) {
  // A twin is rarely what is released, so a detail is no reason to turn to it.
  const isDetail = (obstacle: string) => /: VOLUME /.test(obstacle) || packaging.carried.includes(obstacle)
  if (packaging.obstacles.every(isDetail) && !(await program.hasUnbuiltParts?.())) return undefined
  const baseName = ({ base }: Packaging) => posix.basename(base).replace(/[:@].*/, "")
  for (const { path } of ofKind(survey.declarations, "dockerfile")) {
    const image = declaredImage(path, { dockerfile: path })
    const other = isAside(path) ? undefined : readPackaging(image, survey, names)
    const isAlike = other?.standsAlone && baseName(other) === baseName(packaging) && buildsFromSource(other, language)
    if (isAlike && programIn(image, other, language, names) === program) return other
  }
  return undefined
}

/** One that clones the project, downloads a release or copies a binary in, would not build the source that it is given. */
function buildsFromSource(packaging: Packaging, language: Language): boolean {
  const lines = packaging.commands.map(({ words }) => words)
  const compiles =
    language.compiles(packaging) || lines.some((words) => words.slice(0, 2).some((word) => RUNS_A_BUILD.test(word)))
  return compiles && !(lines.some(([tool, verb]) => tool === "git" && verb === "clone") && !packaging.readsContext)
}

/** Which of the project's programs an image holds. */
function programIn(
  image: DeclaredImage,
  packaging: Packaging,
  language: Language,
  names: string[],
): Program | undefined {
  const { program: copy, context } = packaging
  const called = [copy?.source, copy?.destination].map((path = "") => posix.basename(path))
  const byName = language.programs.find(({ name, ownName }) => called.includes(name) || called.includes(ownName))
  const byFolder = language.programs.find(
    ({ path }) => path !== "." && posix.normalize(path) === posix.dirname(packaging.path),
  )
  const named = language.namedBy(image, packaging) ?? byName ?? byFolder
  // The project's one program is meant, unless the compiler is told to build another.
  const [only, another] = language.shipped
  const isBuilt = context === "." && buildsFromSource(packaging, language) && !language.compilesAnother?.(packaging)
  const isCopied = !!copy && (copy.from === undefined || called.some((name) => names.includes(name)))
  return named ?? (!another && (isBuilt || isCopied) ? only : undefined)
}

async function compile(program: Program, image?: DeclaredImage, packaging?: Packaging): Promise<Found> {
  const own = await program.adopt(image, packaging)
  const parts = [...(packaging ? [containerOf(packaging)] : []), own, ...(image ? [releaseOf(image)] : [])]
  if (packaging && lacksCertificates(packaging) && !packaging.packages.includes("ca-certificates"))
    parts.push({ entries: [], leftOut: [`${packaging.path}: the CA roots that it adds to its base`] })
  const name = entry("name", program.name === program.ownName ? undefined : program.name, program.nameOrigin)
  const entries = [...name, ...parts.flatMap((part) => part.entries)]
  const platforms = buildablePlatforms(entries, !!image?.platforms.length)
  return {
    program,
    names: namesFor(program.name, image, program.path),
    entries: [...entries.filter(({ key }) => key[0] !== "platforms"), ...platforms.entries],
    leftOut: [...parts, platforms].flatMap(({ leftOut }) => leftOut),
  }
}

async function keepDockerfile(
  image: DeclaredImage,
  packaging: Packaging,
  survey: Survey,
  program?: Program,
  reason?: string,
): Promise<Found> {
  const { identity } = survey
  const parts = [await dockerfileSection(image, packaging, survey, reason), releaseOf(image)]
  const candidates = [
    { name: program?.name, origin: program?.nameOrigin },
    { name: repositoriesOf(image).map((name) => posix.basename(name))[0], origin: image.origin },
    { name: packaging.context === "." ? undefined : folderName(packaging.context), origin: "its folder" },
    {
      name: /^[\w.-]+$/.exec(packaging.labels["org.opencontainers.image.title"] ?? "")?.[0],
      origin: `${packaging.path}: LABEL`,
    },
  ]
  const { name = identity.name, origin } = candidates.find(({ name }) => isTelling(name)) ?? identity
  return {
    isDockerfile: true,
    names: namesFor(name, image),
    entries: [...entry("name", name, origin), ...parts.flatMap(({ entries }) => entries)],
    leftOut: parts.flatMap(({ leftOut }) => leftOut),
  }
}
