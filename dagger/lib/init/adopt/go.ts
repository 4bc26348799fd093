// The `go` section: the main package, and the flags that the project compiles it with.
import { posix } from "node:path"
import { ofKind } from "../../builders/declared/files.js"
import { commandBuilds, type GoBuild, goBuilds } from "../../builders/declared/go-builds.js"
import { isKnown } from "../../builders/declared/values.js"
import { importedStub } from "../../builders/go/cgo-stubs.js"
import { missingEmbeds } from "../../builders/go/embeds.js"
import { asFlag, STRIP, USUAL_SYMBOLS } from "../../builders/go/ldflags.js"
import {
  binaryName,
  declaredPrograms,
  findMainPackage,
  isBuildOf,
  isHelper,
  type MainPackage,
  mainPackages,
  obviousPrograms,
} from "../../builders/go/main-package.js"
import { readLayout } from "../../builders/go/modules.js"
import { declaredFlags, holdsVersion, likelyVersionSymbol, missingSymbols } from "../../builders/go/symbols.js"
import { isTelling } from "../identity.js"
import type { DeclaredImage } from "../images/declared-image.js"
import { koBase } from "../images/goreleaser.js"
import { type Entry, entriesOf, entry, nonEmpty, type Part, type Survey } from "./adoption.js"
import { lacksZones } from "./container.js"
import type { Language, Program } from "./language.js"
import type { Packaging } from "./packaging.js"

const NO_NAME = /\{|^(app|server|manager|null)$|[-_.](linux|amd64|exe)/

export async function goLanguage(survey: Survey): Promise<Language> {
  const { files, flags, declarations } = survey
  const builds = [...goBuilds(declarations)]
  const all = flags.main
    ? [await findMainPackage(files, ".", flags.main)]
    : await mainPackages(files, await readLayout(files, "."), ".")
  const declared = declaredPrograms(
    all,
    all.filter((main) => !isHelper(main)),
    builds,
  )
  const obvious = obviousPrograms(all, builds)
  // A release's settings list what is shipped, while a Makefile builds whatever there is.
  const isRelease = /^(goreleaser|ko|promu)$/.test(declared?.kind ?? "")
  const { programs: shipped, reason } = declared && isRelease ? declared : obvious
  const programs = new Map(
    all.map((main) => [main, goProgram(main, survey, builds, shipped.includes(main) ? reason : undefined)]),
  )
  const programOf = (main: MainPackage | undefined) => main && programs.get(main)
  return {
    programs: all.filter((main) => !isHelper(main)).flatMap((main) => programOf(main) ?? []),
    shipped: shipped.flatMap((main) => programOf(main) ?? []),
    compiles: (packaging) => buildsIn(packaging).length > 0,
    compilesAnother: (packaging) => {
      const named = buildsIn(packaging).flatMap(({ main }) => main ?? [])
      return named.length > 0 && !all.some((main) => named.some((name) => isBuildOf(main, name)))
    },
    namedBy: (image, packaging) => {
      const own = packaging ? buildsIn(packaging) : []
      const copied = posix.basename(packaging?.program?.source ?? "")
      const named =
        [...own, ...builds].find(({ binary, main }) => binary === copied && main) ??
        (own.length === 1 ? own[0] : undefined)
      const name = image.program ?? named?.main
      return programOf(
        all.find(
          (main) =>
            name !== undefined && isBuildOf(main, posix.normalize(name.replace(/[^/]*\.go$/, ".")).replace(/\/$/, "")),
        ),
      )
    },
  }
}

function buildsIn({ path, commands }: Packaging): GoBuild[] {
  return commands.flatMap((command) => commandBuilds({ path, kind: "dockerfile", text: "" }, command))
}

function goProgram(main: MainPackage, survey: Survey, builds: GoBuild[], reason?: string): Program {
  // A Dockerfile or a CI job calls its output anything, such as `app` or /dev/null.
  const named = builds.find(
    ({ kind, main: path, binary }) =>
      /^(goreleaser|promu|makefile)$/.test(kind) &&
      path !== undefined &&
      isBuildOf(main, path) &&
      isTelling(binary) &&
      !NO_NAME.test(binary),
  )
  // `api/cmd` is the program `api`, and `cmd` is the module's.
  const usual =
    posix.relative(main.workdir, main.folder).split("/").reverse().find(isTelling) ??
    [binaryName(main.modulePath).replace(/\.(app|io|dev|com|org|v\d+)$/, "")].find(isTelling) ??
    survey.identity.name
  return {
    name: named?.binary ?? usual,
    nameOrigin: named?.origin ?? (main.modulePath.includes(usual) ? "go.mod" : "its folder"),
    ownName: binaryName(main.importPath),
    path: main.relative,
    hasUnbuiltParts: async () => (await missingEmbeds(survey.files, main.workdir)).length > 0,
    adopt: (image, packaging) => adoptGo(main, survey, ordered(main, builds, packaging), image, packaging, reason),
  }
}

/** The builds of this program, starting with those that the Dockerfile runs. */
function ordered(main: MainPackage, builds: GoBuild[], packaging?: Packaging): GoBuild[] {
  const make = packaging?.commands.find(({ words }) => words[0] === "make")
  const cgo = make?.variables.get("CGO_ENABLED")
  const made = builds
    .filter(({ kind }) => make && kind === "makefile")
    .map((build) => ({ ...build, env: { CGO_ENABLED: cgo, ...build.env } }))
  return [...(packaging ? buildsIn(packaging) : []), ...made, ...builds].filter(
    (build) => build.main === undefined || isBuildOf(main, build.main),
  )
}

async function adoptGo(
  main: MainPackage,
  survey: Survey,
  builds: GoBuild[],
  image?: DeclaredImage,
  packaging?: Packaging,
  reason?: string,
): Promise<Part> {
  const build = builds.find((one) => one.main !== undefined) ?? builds[0]
  const { CGO_ENABLED: cgo, ...env } = build?.env ?? {}
  const stub = await importedStub(survey.files, main)
  const zones = packaging && lacksZones(packaging) ? ["timetzdata"] : []
  const tags = [...new Set([...(build?.tags ?? []), ...zones])]
  const tagOrigins = [
    build?.tags.length && build.origin,
    zones.length && `timetzdata is for the tzdata of ${packaging?.path}`,
  ]
  const linking = await linkingOf(main, survey, builds)
  const usesCgo = cgo === "1" || (!!stub && (cgo === undefined || !isKnown(cgo)))
  const hasOwnPlatforms = image?.platforms.length || (packaging && packaging.base !== "scratch") || image?.ko
  const released = builds.filter(({ platforms }) => platforms?.length && !hasOwnPlatforms)
  return {
    entries: [
      ...entry("platforms", nonEmpty(released.flatMap(({ platforms = [] }) => platforms)), released[0]?.origin),
      ...entry("go.main", main.relative, reason ?? image?.origin),
      ...linking.entries,
      ...entry("go.tags", nonEmpty(tags), tagOrigins.filter(Boolean).join("; ")),
      ...entry("go.cgo", usesCgo || (stub ? false : undefined), cgo ? build?.origin : `the program imports ${stub}`),
      ...entriesOf("go.env", env as Record<string, string>, build?.origin ?? ""),
      ...(image?.ko ? koLayout(main, survey, image) : []),
    ],
    leftOut: [
      ...linking.leftOut,
      ...(cgo && !isKnown(cgo)
        ? [`${build?.origin}: CGO_ENABLED, which depends on a condition. Check \`go.cgo\``]
        : []),
    ],
  }
}

async function linkingOf(main: MainPackage, { files }: Survey, builds: GoBuild[]): Promise<Part> {
  const declared = await declaredFlags(files, main, builds)
  const { assignments = [], missing = [], build } = declared ?? {}
  const known = assignments.filter(({ value }) => isKnown(value))
  // These flags replace a build's default, which also stamps the usual symbols.
  const absent = await missingSymbols(files, main, USUAL_SYMBOLS)
  const usual = USUAL_SYMBOLS.filter(
    (one) => !absent.includes(one) && !known.some(({ symbol }) => symbol === one.symbol),
  )
  const likely = [...known, ...usual].some(holdsVersion) ? undefined : await likelyVersionSymbol(files, main)
  const found = [...usual, ...(likely ? [{ symbol: likely, value: "{version}" }] : [])]
  const flags = [...known, ...found].map(asFlag)
  const origins = [known.length > 0 && build?.origin, found.length > 0 && "the program's variables"].filter(Boolean)
  return {
    entries: entry(
      "go.ldflags",
      flags.length + missing.length + assignments.length > 0 ? [STRIP, ...flags] : undefined,
      origins.join("; ") || build?.origin,
    ),
    leftOut: [
      ...assignments
        .filter(({ value }) => !isKnown(value))
        .map(({ symbol }) => `${build?.origin}: -X ${symbol}, whose value is worked out in the build`),
      ...missing.map(({ symbol }) => `${build?.origin}: -X ${symbol}, which is no variable of the program`),
    ],
  }
}

/** Where ko puts things, since manifests and the program itself rely on it. */
function koLayout(main: MainPackage, { files, declarations }: Survey, { origin, ko }: DeclaredImage): Entry[] {
  const [settings] = ofKind(declarations, "ko")
  const base = ko?.base ?? (settings && koBase(settings, main.importPath))
  const data = posix.join(main.folder, "kodata")
  const hasData = files.paths.has(`${data}/`) || files.paths.has(data)
  return [
    ...entry("base", base && isKnown(base) ? base : undefined, ko?.base ? origin : settings?.path),
    ...entry("container.path", `/ko-app/${posix.basename(main.importPath)}`, "as ko does"),
    ...entry("container.user", ko?.user, origin),
    ...entriesOf("container.env", hasData ? { KO_DATA_PATH: "/var/run/ko" } : {}, "as ko does"),
    ...entriesOf("container.files", hasData ? { "/var/run/ko": data } : {}, "as ko does"),
  ]
}
