// Runs a chain of the module's functions in this process.

import { appendFileSync, mkdirSync } from "node:fs"
import { dirname, resolve } from "node:path"
import type { Container, Directory, File } from "@dagger.io/dagger"
import type { Answer, Images, Inputs, Omniarch, Release } from "../../../dagger/entry.js"
import {
  loadBasics,
  loadPublishing,
  pack,
  parseFormat,
  releaseFrom,
  renderPublished,
  reportIn,
  unpack,
} from "../../../dagger/entry.js"
import { answerOf } from "../../library/answers.js"
import { argumentsFor } from "../../library/arguments.js"
import { callMember, createModule, withheldFrom } from "../../library/module.js"
import type { Session } from "../../library/session.js"
import { isPlainValue } from "../../signatures.js"
import { atExit } from "../exit.js"
import { PROJECT_FLAGS } from "../grammar.js"
import { shareCredentials } from "../input/credentials.js"
import { fetchSource, isGitUrl } from "../input/git-source.js"
import { flagValue, type Request, type Values } from "../input/parse.js"
import { connectTo } from "../light-sdk/transport.js"
import { Board } from "../progress/board.js"
import { markdownTable } from "../progress/table.js"
import { print } from "../progress/terminal.js"
import { placeStarterFiles } from "../starter-files.js"
import { clearLeftovers, temporaryFolder } from "../temporary.js"
import { containerTool, deliver } from "./outputs.js"
import { reportWriter } from "./reports.js"
import { givenSecretFiles, secretFiles } from "./secret-files.js"

/** These commands may work for long before any platform starts. */
const OPENINGS: Record<string, string> = { test: "unit tests", report: "unit tests", lint: "linting" }

export async function call(request: Request, session: Promise<Session>): Promise<void> {
  connectTo(session)
  clearLeftovers()
  // So that Ctrl-C also takes away the module's own temporary files.
  process.env.TMPDIR = temporaryFolder()
  const writeReport = reportWriter(request)
  // The engine is still starting, so this time would otherwise be spent waiting.
  if (request.steps[0]?.command.name === "publish") await loadPublishing()
  const omniarch = await openProject(request, session)
  const board = new Board(OPENINGS[request.steps[0]?.command.name ?? ""])
  atExit(() => board.close())

  let answer: Answer = { text: "" }
  try {
    answer = await runChain(request, omniarch, board)
    board.addReleases(answer.releases ?? [])
  } catch (error) {
    answer.report = reportIn(error)
    board.failUnfinished()
    throw error
  } finally {
    const summary = flagValue(request, "summary")
    const { rows } = board
    board.close()
    if (board.live && rows.length > 0) board.showTable()
    // Before the files, so that a failure to write one does not hide what was pushed.
    print(answer.text)
    writeReport(answer.report)
    if (summary && rows.length > 0) {
      mkdirSync(dirname(summary), { recursive: true })
      appendFileSync(summary, `\n${markdownTable(rows)}\n`)
    }
  }
}

async function openProject(request: Request, session: Promise<Session>): Promise<Omniarch> {
  const source = String(request.project.source ?? ".")
  const folder = isGitUrl(source) ? await fetchSource(source, temporaryFolder()) : source
  // First, because the engine may yet have to create its cache, which can lie in the source.
  const { embedded } = await session
  const given = await argumentsFor(PROJECT_FLAGS, { ...request.project, source: folder }, secretFiles(request))
  const omniarch = await createModule(given, { embedded, folder })
  const inputs = unpack<Inputs>(omniarch)
  const withheld = withheldFrom(folder, givenSecretFiles(request), request.envFile)
  return Object.assign(omniarch, pack({ ...inputs, withheld, flags: { ...inputs.flags, origins: request.origins } }))
}

async function runChain(request: Request, omniarch: Omniarch, board: Board): Promise<Answer> {
  const { steps } = request
  const format = flagValue(request, "format") ?? "text"
  if (steps.some(({ command }) => command.returns.type === "Release")) parseFormat(format)
  if (flagValue(request, "load")) await containerTool()
  if (steps[0]?.command.name === "merge") {
    const [basics] = await loadBasics(unpack(omniarch))
    shareCredentials(steps, basics?.settings.image ?? [])
  }

  let value: unknown = omniarch
  let type = "Omniarch"
  let delivered: string[] = []
  let answer: Answer | undefined
  for (const { command, values } of steps) {
    const flags = command.parameters.filter(({ own }) => !own)
    const given = await argumentsFor(flags, values, secretFiles(request))
    if (command.name === "terminal") {
      board.close()
      return {
        text: await (await import("./shell.js")).openShell(value as Container, given.cmd as string[] | undefined),
      }
    }
    const isRelease = command.returns.type === "Release"
    const own = await answerOf(value as object, type, command.name, given)
    answer = own ?? answer
    value = own ? (isRelease ? releaseFrom(own) : own.text) : await callStep(value as object, type, command.name, given)
    type = command.returns.type
    if (type === "Images") delivered = await deliver(value as Images, values)
  }

  return { ...answer, text: await textFor(value, type, { format, delivered, project: request.project }) }
}

async function textFor(
  value: unknown,
  type: string,
  { format, delivered, project }: { format: string; delivered: string[]; project: Values },
) {
  if (type === "Release") return renderPublished(value as Release, format)
  if (type === "Images") return (delivered.length > 0 ? delivered : (value as Images).platforms()).join("\n")
  if (type === "Directory") return writeStarterFiles(value as Directory, project)
  if (type === "File") return textOf(value as File)
  if (isPlainValue(type)) return (value as object[]).map((one) => JSON.stringify(one)).join("\n")
  return [value].flat().join("\n")
}

function callStep(object: object, type: string, name: string, given: Record<string, unknown>): Promise<unknown> {
  if (name === "export") return (object as Directory).export(resolve(String(given.path)))
  if (name === "contents") return textOf(object as File)
  return callMember(object, type, name, given)
}

/** Printing adds the last line's ending again. */
async function textOf(file: File): Promise<string> {
  return (await file.contents()).trimEnd()
}

async function writeStarterFiles(files: Directory, { source = "." }: Values): Promise<string> {
  return placeStarterFiles(await files.export(temporaryFolder()), String(source)).join("\n")
}
