// How a project shows that its program can be started: a version flag, a port or a health check.

import { posix } from "node:path"
import { readTexts, textsOf } from "../builders/declared/files.js"
import { USUAL_PORT } from "../builders/runtime/command.js"
import { InputError } from "../model/errors.js"
import type { Project } from "../model/project.js"
import { tcpPorts } from "../model/quantities.js"
import { contains } from "../model/source/paths.js"
import { quotedWords, unquote } from "../model/words.js"
import type { Settings } from "../settings/config.js"
import type { Survey } from "./adopt/adoption.js"
import { type LastStage, readLastStage, readStages, startedWord } from "./adopt/last-stage.js"
import { composeImage, composeServices } from "./images/compose.js"

export interface Starting {
  /** The argument with which it prints its version and exits. */
  versionArgument?: string
  server?: {
    port?: number
    /** What the health check asks for. */
    path?: string
    args?: string[]
    env?: Record<string, string>
    /** True if any answer will do but a server's error, since `path` need not exist. */
    isLenient?: boolean
    /** Why it would not start alone, if it would not. */
    needs?: string
  }
}

const VERSION_FLAG =
  /\bBool(Var)?P?\((&[\w.]+,\s*)?"version"|\b(kingpin|app)\.Version\(|kong\.VersionFlag|(cobra\.Command|cli\.(App|Command))\{[^}]*?\bVersion:|\b(root[cC]md|app)\.Version =|#\[(command|clap)\([^\]]*\bversion\b|\.version\((clap::)?(env|crate_version)!/
const VERSION_COMMAND = /\bUse:\s+"version"/
const SERVE_COMMAND = /\b(?:Use|Name):\s+"(serve|server)\b/
const COMMAND_LINE_FILE = /(^|\/)(cmd|cli|commands?|flags?|options|args|app)(\/[^/]+)?\.(go|rs)$|(^|\/)src\/main\.rs$/
const MOST_FILES = 120

const LISTENS = /Listen|\.Serve|"net\/http"|gin-gonic|labstack\/echo|gofiber|\b(bind|serve|listen)\w*\(|\brocket::/
const MOST_SEARCHED_FILES = 2000

const DATABASE_CLIENT = /lib\/pq|jackc\/pgx|go-sql-driver\/mysql|mongo-driver|psycopg|mysqlclient|"pg"|tokio-postgres/
const OWN_DATABASE = /sqlite|bbolt|boltdb|badger/
const CLUSTER_CLIENT = /k8s\.io\/client-go|controller-runtime|github\.com\/(docker\/docker|moby\/moby)/
const MANIFESTS = ["go.mod", "Cargo.toml", "requirements.txt", "pyproject.toml", "package.json"]

export async function startingOf(project: Project<Settings>, survey: Survey): Promise<Starting> {
  const { container = {} } = project.settings
  const stage = { ...dockerfileStage(project, survey), ...container }
  const code = await commandLineCode(project, survey, project.recipe.kind === "image" ? startedWord(stage) : undefined)
  const isPlain = (stage.entrypoint?.length ?? 0) <= 1 && !/sh$/.test(stage.entrypoint?.[0] ?? stage.args?.[0] ?? "")
  const versionArgument = VERSION_FLAG.test(code) ? "--version" : VERSION_COMMAND.test(code) ? "version" : undefined
  const server = await serverOf(project, stage, code, survey)
  return {
    versionArgument: isPlain ? versionArgument : undefined,
    server: project.recipe.server && !server?.path ? await webServerOf(project, server, survey) : server,
  }
}

/** For a command that is known to be a web server's. Its port is the declared one, the framework's, or the one in its code. */
async function webServerOf(
  project: Project<Settings>,
  declared: Starting["server"],
  survey: Survey,
): Promise<Starting["server"]> {
  const { folder, recipe, origins, builder } = project
  const paths = [...survey.files.paths].filter(
    (path) =>
      contains(folder, path) && /\.([cm]?[jt]s|py)$/.test(path) && !/(^|\/)(tests?|dist)\/|\.(test|spec)\./.test(path),
  )
  const command = String(origins.get(`${builder}.command`)?.value)
  const nearest = paths.sort((a, b) => a.split("/").length - b.split("/").length).slice(0, MOST_FILES)
  const code = [...(await readTexts(survey.files, nearest)).values()].join("\n")
  const written = Number(/(?:(?:-p|--port)[= ]|0\.0\.0\.0:|PORT=)(\d+)/.exec(command)?.[1]) || recipe.server?.port
  const readsPort = /\$\{?PORT/.test(command) || (/\.listen\(/.test(code) && /\benv\.PORT\b/.test(code))
  const port = declared?.port ?? written ?? (readsPort ? USUAL_PORT : Number(/\.listen\(\s*(\d+)/.exec(code)?.[1]))
  if (!port) return undefined
  const env = declared?.port || written || !readsPort ? undefined : { PORT: String(port) }
  return { port, path: "/", env, isLenient: true, needs: declared?.needs ?? (await outsideNeeds(project, survey)) }
}

function dockerfileStage({ recipe, origins, settings, folder, name }: Project<Settings>, { declarations }: Survey) {
  const path = posix.join(folder, String(origins.get("dockerfile.file")?.value))
  const text = recipe.kind === "image" ? declarations.textOf(path) : undefined
  try {
    return text === undefined ? undefined : readLastStage(readStages(path, text, settings.dockerfile ?? {}, name))
  } catch (error) {
    if (error instanceof InputError) return undefined
    throw error
  }
}

/** The files in which a Go or Rust program is likely to set its flags up. `started` is what a Dockerfile starts. */
async function commandLineCode(
  { origins, folder, recipe, binaryName }: Project<Settings>,
  { files, identity }: Survey,
  started?: string,
) {
  const name = posix.basename(started ?? "")
  if (recipe.kind === "runtime" || (recipe.kind === "image" && ![identity.name, binaryName].includes(name))) return ""
  const usual = files.paths.has(`cmd/${name}/`) ? `cmd/${name}` : "."
  const main = posix.join(folder, String(origins.get("go.main")?.value ?? usual), ".")
  const paths = [...files.paths].filter(
    (path) =>
      contains(folder, path) &&
      !/_test\.go$|(^|\/)(vendor|testdata|examples?|tests?|target)\//.test(path) &&
      ((posix.dirname(path) === main && path.endsWith(".go")) || COMMAND_LINE_FILE.test(path)),
  )
  const texts = [...(await readTexts(files, paths.slice(0, MOST_FILES)))]
  const isAnotherProgram = ([path, text]: [string, string]) =>
    posix.dirname(path) !== main &&
    /^package main\b/m.test(text) &&
    (origins.has("go.main") || posix.dirname(path) !== "cmd")
  return texts.flatMap((file) => (isAnotherProgram(file) ? [] : file[1])).join("\n")
}

async function serverOf(project: Project<Settings>, stage: Partial<LastStage>, code: string, survey: Survey) {
  const check = [stage.healthcheck?.command ?? []]
    .flat()
    .join(" ")
    .replace(/\$\{?(\w+)(?::-(\w+))?\}?/g, (_, name, fallback) => stage.env?.[name] ?? fallback ?? "$")
  const [url, port = "80", path = "/"] =
    /(?:http:\/\/|\s)(?:localhost|127\.0\.0\.1|0\.0\.0\.0)(?::(\d+))?(\/[\w./?=&-]*)?(?=["'\s]|$)/.exec(check) ?? []
  const [exposed] = tcpPorts((stage.ports ?? []).filter((one) => /^\d+(\/\w+)?$/.test(one)))
  if (!(stage.healthcheck || exposed) || !(await mayListen(project, survey))) return undefined

  const { service = {}, origin } =
    composeServices(survey.declarations).find(
      ({ origin, service }) =>
        composeImage(origin, service)?.context === project.folder || textsOf(service.image)[0]?.includes(project.name),
    ) ?? {}
  const command =
    typeof service.command === "string" ? quotedWords(service.command).map(unquote) : textsOf(service.command)
  const subcommand =
    stage.args?.length || (stage.entrypoint?.length ?? 0) > 1 ? undefined : SERVE_COMMAND.exec(code)?.[1]
  const composeNeeds =
    service.depends_on || service.env_file || /docker\.sock/.test(JSON.stringify(service.volumes ?? ""))
  const needs = composeNeeds
    ? `what ${origin} gives it`
    : (missingFile(project) ?? (await outsideNeeds(project, survey)))
  const isKnownCommand = !subcommand || command[0] === subcommand
  return {
    port: url ? Number(port) : exposed,
    path: url && path,
    args: subcommand ? [subcommand] : undefined,
    needs: needs ?? (isKnownCommand ? undefined : "arguments"),
  }
}

/** A Dockerfile may expose a port that the program never opens, and a test of that would stop every release. */
async function mayListen({ folder, recipe }: Project<Settings>, { files }: Survey): Promise<boolean> {
  const manifests = ["go.mod", "Cargo.toml"].map((name) => posix.join(folder, name))
  if (recipe.kind === "runtime" || !manifests.some((path) => files.paths.has(path))) return true
  const code = [...files.paths].filter(
    (path) => contains(folder, path) && /(?<!_test)\.(go|rs)$/.test(path) && !/(^|\/)(vendor|target)\//.test(path),
  )
  if (code.length > MOST_SEARCHED_FILES) return true
  return [...(await readTexts(files, code)).values()].some((text) => LISTENS.test(text))
}

/** A settings file that the command names, and that whoever runs the image has to mount. */
function missingFile({ recipe, settings, addedFiles }: Project<Settings>): string | undefined {
  const { entrypoint = [], args = [] } = recipe.kind === "image" ? {} : (settings.container ?? {})
  const named = [...entrypoint, ...args].flatMap(
    (word) => /(?:^|=)(\/[\w./-]+\.(?:ya?ml|toml|json|conf|ini))$/.exec(word)?.[1] ?? [],
  )
  return named.find((path) => !addedFiles.some(({ destination }) => contains(posix.resolve(destination), path)))
}

async function outsideNeeds({ folder }: Project<Settings>, { files }: Survey): Promise<string | undefined> {
  const paths = MANIFESTS.map((name) => posix.join(folder, name)).filter((path) => files.paths.has(path))
  const required = [...(await readTexts(files, paths)).values()].join("\n").replace(/.*\/\/ indirect/g, "")
  if (CLUSTER_CLIENT.test(required)) return "Docker or Kubernetes"
  return DATABASE_CLIENT.test(required) && !OWN_DATABASE.test(required) ? "a database" : undefined
}
