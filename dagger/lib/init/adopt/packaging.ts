// Sorts what a Dockerfile does into what our settings can say, and what only the Dockerfile can.

import { posix } from "node:path"
import { dockerfileCommands } from "../../builders/declared/commands.js"
import type { ShellCommand } from "../../builders/declared/shell.js"
import { isKnown } from "../../builders/declared/values.js"
import { type Stage, type Step, stepsOf } from "../../builders/dockerfile/stages.js"
import { PACKAGE_NAME } from "../../image/packages/setting.js"
import { InputError } from "../../model/errors.js"
import type { DeclaredImage } from "../images/declared-image.js"
import type { Survey } from "./adoption.js"
import { type Copy, copiesInto } from "./copies.js"
import { type LastStage, readLastStage, readStages, type Stages, startedWord } from "./last-stage.js"

export interface Packaging extends LastStage {
  path: string
  context: string
  base: string
  /** The copy that brings the compiled program. */
  program?: Copy
  /** The project's own files, by their paths in the image. */
  files: Record<string, string>
  /** What the Dockerfile adds to its base, and the built-in base has. */
  adds: { certificates: boolean; zones: boolean; accounts: boolean }
  /** Every command of the stages that the image needs. */
  commands: ShellCommand[]
  /** What only the Dockerfile can do. */
  obstacles: string[]
  /** The system packages of its last stage's plain install lines. */
  packages: string[]
  /** Those of the obstacles that only install these. */
  carried: string[]
  /** Whether it needs nothing that a fresh checkout lacks, such as a binary that another tool compiles. */
  standsAlone: boolean
  /** False for one that fetches all that it builds. */
  readsContext: boolean
}

const CERTIFICATES = /^\/etc\/(ssl|pki)\b|ca-certificates/
const ZONES = /zoneinfo/
const ACCOUNTS = /(^|[/_.-])(passwd|group|shadow|nsswitch\.conf)([_.-]\w+)?$|^\/tmp\/?$/
const INSTALLS = /^(apk|apt|apt-get|yum|dnf|microdnf)$/
const PLAIN_FLAG =
  /^(-[yqU]+|--(yes|assume-yes|quiet|no-cache|update(-cache)?|no-progress|no-install-(recommends|suggests)))$/
const HOUSEKEEPING =
  /^(set|true|update-ca-certificates|add(user|group)|(user|group)add)\b|^rm( -\w+)*( \/(var\/(cache|lib\/apt|log|tmp)|tmp)\S*)+$/
const GENERATES =
  /^(\S*\/)?(npm|npx|yarn|pnpm|bun|node|deno|trunk|wasm-pack|hugo|protoc|buf|templ|sqlc|swag|go-bindata|statik|packr2?|rice|setcap)( |$)|^go generate\b/
const NODE_BASE = /(^|\/)(node|bun|deno)(:|@|$)/
const C_LIBRARY = /^(?!(musl|libc\d?|glibc|linux|xx-c)\b)\S+-dev(el)?$/

/** Undefined for a file that is not a Dockerfile as it stands. `names` are what the project's programs may be called. */
export function readPackaging(image: DeclaredImage, survey: Survey, names: string[]): Packaging | undefined {
  const { dockerfile: path = "" } = image
  const text = survey.declarations.textOf(path)
  const graph = text === undefined ? undefined : stagesOrNothing(path, text, image, survey)
  if (!graph) return undefined
  const last = readLastStage(graph)
  const missingFrom = (context: string) =>
    graph.needed.flatMap((stage) => copiesInto(stage, graph, survey.files, context)).filter(isMissing).length
  const context =
    image.context ??
    (missingFrom(posix.dirname(path)) < missingFrom(".") || isOwnContext(path, graph, survey)
      ? posix.dirname(path)
      : ".")
  const copies = copiesInto(graph.lineage.at(-1) as Stage, graph, survey.files, context, names)
  const program = programAmong(copies, last, names)
  const others = copies.filter((copy) => copy.step !== program?.step || copy.source !== program.source)
  const everyCommand = dockerfileCommands(text ?? "", survey.declarations.textOf)
  const commandsOf = (steps: Step[]) => everyCommand.filter(({ line }) => steps.some((step) => step.line === line))
  const ownCommands = commandsOf(stepsOf(graph.lineage))
  const commands = commandsOf(stepsOf(graph.needed))
  const added = [...others.map(({ source }) => source), ...ownCommands.flatMap(({ words }) => words)]

  const installs = stepsOf(graph.lineage).filter((step) => step.keyword === "RUN" && onlyInstalls(commandsOf([step])))
  const obstacles = [
    ...stepsOf(graph.lineage).filter((step) => isBeyondUs(step, commandsOf([step]))),
    ...others.filter((copy) => !isCarried(copy) && !isSystemFile(copy)).map(({ step }) => step),
    ...stepsOf(graph.needed).filter((step) => commandsOf([step]).some((command) => prepares(command, commands))),
    ...graph.needed.filter(({ base }) => NODE_BASE.test(base)).map(({ from }) => from),
  ]
  return {
    ...last,
    path,
    context,
    base: graph.lineage[0].base,
    program,
    files: Object.fromEntries(
      others
        .filter((copy) => copy.own && !isSystemFile(copy) && copy.own !== context)
        .map(({ destination, own = "" }) => [destination, own]),
    ),
    adds: {
      certificates: added.some((word) => CERTIFICATES.test(word)),
      zones: added.some((word) => ZONES.test(word) || word === "tzdata"),
      accounts: others.some(({ destination }) => ACCOUNTS.test(destination)),
    },
    commands,
    obstacles: [...new Set(obstacles)].sort((a, b) => a.line - b.line).map((step) => describe(path, step)),
    packages: [
      ...new Set(
        commandsOf(installs)
          .filter(isInstall)
          .flatMap(({ words }) => packagesOf(words)),
      ),
    ],
    carried: installs.map((step) => describe(path, step)),
    standsAlone: missingFrom(context) === 0,
    readsContext: stepsOf(graph.needed).some(({ keyword, flags }) =>
      /^(COPY|ADD)$/.test(keyword) ? !flags.some((flag) => flag.startsWith("--from")) : flags.length > 0,
    ),
  }
}

function stagesOrNothing(path: string, text: string, image: DeclaredImage, { identity }: Survey): Stages | undefined {
  try {
    return readStages(path, text, image, identity.name)
  } catch (error) {
    if (error instanceof InputError) return undefined
    throw error
  }
}

/** `COPY . .` finds something in any context, so a folder with a project's own manifest counts as one. */
function isOwnContext(path: string, graph: Stages, { files }: Survey): boolean {
  const folder = posix.dirname(path)
  const manifests = ["go.mod", "Cargo.toml", "package.json", "pyproject.toml", "requirements.txt", "pom.xml", "Gemfile"]
  const copies = graph.needed.flatMap((stage) => copiesInto(stage, graph, files, folder))
  return manifests.some((name) => files.paths.has(`${folder}/${name}`)) && !copies.some(isMissing)
}

/** A pattern may match nothing, and an address or a here-document is not in the context. */
const isMissing = ({ from, own, source }: Copy) =>
  from === undefined && !own && !/[*?[]|^<<|^\w+:\/\/|^git@|^\.git\b/.test(source)

function programAmong(copies: Copy[], last: LastStage, names: string[]): Copy | undefined {
  const word = startedWord(last) ?? ""
  const started = word.includes("/") ? posix.resolve(last.workdir, word) : undefined
  const built = copies.filter((copy) => !copy.own && !isSystemFile(copy))
  const named = (name: string) => built.find(({ destination }) => posix.basename(destination) === name)
  const exact = started ? built.find(({ destination }) => destination === started) : named(word)
  if (exact) return exact
  // Where a variable or a pattern names the binary, only its folder is known.
  const unnamed = built.find(
    ({ from, source }) => started && from === undefined && (!isKnown(source) || /[*/]$/.test(source)),
  )
  if (unnamed && started) return { ...unnamed, destination: started }
  return names.map(named).find(Boolean)
}

const isSystemFile = ({ from, source, destination }: Copy) =>
  from !== undefined &&
  [source, destination].some((path) => CERTIFICATES.test(path) || ZONES.test(path) || ACCOUNTS.test(path))

/** Our files belong to root and keep their own mode. The whole context would bring what .dockerignore leaves out. */
function isCarried({ own, step, source }: Copy): boolean {
  const isArchive = step.keyword === "ADD" && /\.(tar|tgz|tar\.\w+)$/.test(source)
  return (
    !!own &&
    !/^\.\/?$/.test(source) &&
    own !== "." &&
    !isArchive &&
    step.flags.every((flag) => /^--(from|link)/.test(flag))
  )
}

function isBeyondUs({ keyword }: Step, commands: ShellCommand[]): boolean {
  if (keyword !== "RUN") return /^(VOLUME|ONBUILD)$/.test(keyword)
  return !commands.every(({ words }) => {
    if (!INSTALLS.test(words[0] ?? "")) return HOUSEKEEPING.test(words.join(" "))
    return packagesOf(words).every((name) => /^(ca-certificates|tzdata)\b/.test(name))
  })
}

const isInstall = ({ words }: ShellCommand) => /^(apk|apt|apt-get)$/.test(words[0] ?? "")

/** With no flag that adds a repository or a name, and with nothing removed again. */
function onlyInstalls(commands: ShellCommand[]): boolean {
  const isPlain = (word: string) =>
    PLAIN_FLAG.test(word) || (PACKAGE_NAME.test(word) && !/^(del|remove|purge)$|\.(deb|apk)$/.test(word))
  return commands.every((command) =>
    isInstall(command) ? command.words.every(isPlain) : HOUSEKEEPING.test(command.words.join(" ")),
  )
}

function packagesOf(words: string[]): string[] {
  const at = words.findIndex((word) => /^(add|install)$/.test(word))
  return at < 0 ? [] : words.slice(at + 1).filter((word) => !word.startsWith("-"))
}

/** Whether a command makes something that the compiler needs: a frontend, generated code or a C library. */
function prepares({ words }: ShellCommand, all: ShellCommand[]): boolean {
  const linksC = all.some(({ words, variables }) => variables.get("CGO_ENABLED") === "1" || words[0] === "cargo")
  const installsLibrary = INSTALLS.test(words[0] ?? "") && packagesOf(words).some((name) => C_LIBRARY.test(name))
  return GENERATES.test(words.join(" ")) || (linksC && installsLibrary)
}

function describe(path: string, { keyword, text, line }: Pick<Step, "keyword" | "text" | "line">): string {
  return `${path}:${line}: ${keyword} ${text.replace(/\s+/g, " ").replace(/(?<=^.{70}).+/, "…")}`
}
