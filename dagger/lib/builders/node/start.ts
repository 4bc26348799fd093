// Works out what the image runs. A package manager is never part of it, since it would keep signals from the program.

import { posix } from "node:path"
import { InputError, NoCommand, quoted, SeveralPrograms, suggest } from "../../model/errors.js"
import { LIMITS } from "../../model/limits.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import { warn } from "../../model/warnings.js"
import type { PlanRequest } from "../builder.js"
import { parseStart, type Start } from "../runtime/command.js"
import { APP } from "../runtime/source.js"
import { type Manifest, manifestIn, programsOf } from "./manifest.js"
import type { NodeSettings } from "./settings.js"
import { type NodeWorkspace, ownManifest } from "./workspace.js"

/** `npm start`, `npm run serve` or `pnpm serve`, as one whole command of a line. */
const SCRIPT_CALL =
  /(?<=^|&&|;)(\s*(?:(?:cross-env|\w+=\S*)\s+)*)(?:npm|pnpm|yarn)\s+(?:run(?:-script)?\s+)?([\w:.-]+)(?:\s+--(?=\s))?/g

export function findStart({ settings, files, entrypoint }: PlanRequest<NodeSettings>, workspace: NodeWorkspace): Start {
  if (entrypoint?.length) return parseStart(entrypoint, "container.entrypoint")
  if (settings.command) return parseStart(settings.command, "node.command")
  const manifest = ownManifest(workspace)
  const folder = posix.join(workspace.root, workspace.own)
  const path = manifestIn(folder)
  const script = !settings.bin && ["start:prod", "start"].find((name) => manifest.scripts?.[name])
  if (script) return fromScript(script, manifest, path)

  // By its whole path, since a tool is often run in a folder that the user mounts.
  const withNode = (file: string, origin: string) => parseStart(["node", posix.join(APP, workspace.own, file)], origin)
  const program = chooseProgram(manifest, path, settings.bin)
  if (program) return withNode(program, `bin in ${path}`)
  if (manifest.main) return withNode(manifest.main, `main in ${path}`)
  const usual = ["server.js", "index.js"].find((name) => files.paths.has(posix.join(folder, name)))
  if (usual) return withNode(usual, posix.join(folder, usual))
  throw noCommand(path, workspace, files)
}

function fromScript(name: string, { scripts = {} }: Manifest, path: string): Start {
  if (scripts[`pre${name}`]) {
    warn(
      `The image does not run the script pre${name}. If it needs to, put both scripts' commands in \`node.command\`.`,
    )
  }
  let room: number = LIMITS.expandedLength
  const inlined = (script: string, callers: string[]): string => {
    room -= scripts[script]?.length || 1
    if (room < 0 || callers.length > LIMITS.expansionDepth) {
      throw new InputError(
        `scripts.${name} in ${path} is too long with the scripts that it calls. The limits are ${LIMITS.expandedLength} characters and ${LIMITS.expansionDepth} levels. Set \`node.command\`.`,
      )
    }
    return (scripts[script] ?? "").replace(SCRIPT_CALL, (call, prefix, called) =>
      Object.hasOwn(scripts, called) && !callers.includes(called)
        ? prefix + inlined(called, [...callers, called])
        : call,
    )
  }
  const line = inlined(name, [name]).replace(/\s--env-file[= ](\S*\.env\S*)/g, (_, file) => {
    warn(`The image has no ${file}, so it starts without --env-file. Pass the variables when you run it.`)
    return ""
  })
  return parseStart(line, `scripts.${name} in ${path}`)
}

function chooseProgram(manifest: Manifest, path: string, wanted?: string): string | undefined {
  const programs = programsOf(manifest)
  const names = Object.keys(programs)
  if (wanted) {
    if (names.includes(wanted)) return programs[wanted]
    const remedy = names.length > 0 ? suggest(wanted, names) : "Add it, or set `node.command`."
    throw new InputError(`node.bin: there is no ${quoted(wanted)} under \`bin\` in ${path}. ${remedy}`)
  }
  if (new Set(Object.values(programs)).size <= 1) return Object.values(programs)[0]
  const namesake = names.find((name) => name === posix.basename(manifest.name ?? ""))
  if (namesake) return programs[namesake]
  throw new SeveralPrograms(
    `${path} has several programs: ${names.join(", ")}. Choose one with --main or \`node.bin\`.`,
    names,
  )
}

function noCommand(path: string, { root, own, manifests }: NodeWorkspace, files: SourceFiles): InputError {
  const runnable = [...manifests].filter(([, { scripts, bin }]) => own === "." && (scripts?.start || bin))
  const members = runnable.map(([folder]) => posix.join(root, folder))
  const problem = `${path} has no \`start\` script, \`bin\` or \`main\`, so the image would have nothing to run.\n`
  if (members.length > 0) {
    const projects = Object.fromEntries(members.map((source) => [posix.basename(source), { source }]))
    return new NoCommand(`${problem}Set \`source\` in omniarch.yaml to a member: ${members.join(", ")}.`, { projects })
  }
  const guess = files.paths.has(posix.join(root, own, "tsconfig.json")) ? "dist/index.js" : "index.js"
  return new NoCommand(`${problem}Add one, or set \`node.command\`.`, { node: { command: ["node", guess] } })
}
