// Works out what the image runs. A package manager is never part of it, since it would keep signals from the program.

import { posix } from "node:path"
import { InputError, NoCommand, quoted, SeveralPrograms, suggest } from "../../model/errors.js"
import { LIMITS } from "../../model/limits.js"
import { warn } from "../../model/warnings.js"
import type { PlanRequest } from "../builder.js"
import { parseStart, type Start } from "../runtime/command.js"
import { besideProcfile, webProcess } from "../runtime/procfile.js"
import { APP } from "../runtime/source.js"
import { dependsOn, type Manifest, manifestIn, programsOf } from "./manifest.js"
import type { NodeSettings } from "./settings.js"
import { isSite } from "./site.js"
import { type NodeWorkspace, ownManifest } from "./workspace.js"

/** `npm start`, `npm run serve` or `pnpm serve`, as one whole command of a line. */
const SCRIPT_CALL =
  /(?<=^|&&|;)(\s*(?:(?:cross-env|\w+=\S*)\s+)*)(?:npm|pnpm|yarn|bun)\s+(?:run(?:-script)?\s+)?([\w:.-]+)(?:\s+--(?=\s))?/g

/** Where builds put a server: Nuxt, SvelteKit, Astro, and a plain compiler. */
export const USUAL_OUTPUTS = [
  ".output/server/index.mjs",
  "build/index.js",
  "dist/server/entry.mjs",
  "dist/main.js",
  "dist/server.js",
  "dist/index.js",
]

/** Stand for a command that the build's output has to show, and for that of a site's web server. */
export const FROM_OUTPUT: Start = { args: [], env: {}, origin: "the build's output", server: { port: 3000 } }
export const OF_SITE: Start = { args: [], env: {}, origin: "a static site" }

export async function findStart(
  request: PlanRequest<NodeSettings>,
  workspace: NodeWorkspace,
  builds: boolean,
): Promise<Start> {
  const { settings, files, entrypoint, site } = request
  if (site) return OF_SITE
  if (entrypoint?.length) return parseStart(entrypoint, "container.entrypoint")
  const manifest = ownManifest(workspace)
  const folder = posix.join(workspace.root, workspace.own)
  const path = manifestIn(folder)
  const web = await webProcess(files, folder, (line) => inlined(line, "The Procfile", manifest))
  if (!settings.command && !settings.bin && (await isSite(files, workspace))) return OF_SITE
  const own = ownCommand(request, workspace, Boolean(web))
  if (own) return besideProcfile(own, web)
  if (web) return web
  const members = runnableMembers(workspace)
  if (builds && members.length === 0) return FROM_OUTPUT
  const problem = `${path} has no \`start\` script, \`bin\` or \`main\`, so the image would have nothing to run.\n`
  const guess = ["app.js", "main.js", "src/index.js", "src/server.js"].find((name) =>
    files.paths.has(posix.join(folder, name)),
  )
  if (members.length === 0)
    throw new NoCommand(`${problem}Add one, or set \`node.command\`.`, {
      node: { command: ["node", guess ?? "YOUR-PROGRAM.js"] },
    })
  const projects = Object.fromEntries(members.map((source) => [posix.basename(source), { source }]))
  throw new NoCommand(`${problem}Set \`source\` in omniarch.yaml to a member: ${members.join(", ")}.`, { projects })
}

function ownCommand(
  { settings, files }: PlanRequest<NodeSettings>,
  workspace: NodeWorkspace,
  hasProcfile: boolean,
): Start | undefined {
  const manifest = ownManifest(workspace)
  const folder = posix.join(workspace.root, workspace.own)
  const path = manifestIn(folder)
  const isFramework = ["next", "nuxt", "@nestjs/core", "@sveltejs/kit"].some((name) => dependsOn(manifest, name))
  const server = isFramework ? { port: 3000 } : undefined
  if (settings.command) return { ...parseStart(settings.command, "node.command"), server }
  const script = !settings.bin && ["start:prod", "start"].find((name) => manifest.scripts?.[name])
  if (script) return { ...fromScript(script, manifest, path), server: server ?? {} }

  // By its whole path, since a tool is often run in a folder that the user mounts.
  const withNode = (file: string, origin: string) => parseStart(["node", posix.join(APP, workspace.own, file)], origin)
  const program = chooseProgram(manifest, path, settings.bin)
  if (program) return withNode(program, `bin in ${path}`)
  const has = (name: string) => files.paths.has(posix.join(folder, name))
  // `npm init` writes that `main` whether or not the file is there.
  const isLeftover = manifest.main === "index.js" && !has("index.js") && hasProcfile && !manifest.scripts?.build
  if (manifest.main && !isLeftover) return withNode(manifest.main, `main in ${path}`)
  const usual = ["server.js", "index.js"].find(has)
  return usual ? withNode(usual, posix.join(folder, usual)) : undefined
}

function fromScript(name: string, manifest: Manifest, path: string): Start {
  const { scripts = {} } = manifest
  if (scripts[`pre${name}`]) {
    warn(
      `The image does not run the script pre${name}. If it needs to, put both scripts' commands in \`node.command\`.`,
    )
  }
  const line = inlined(scripts[name] ?? "", `scripts.${name} in ${path}`, manifest, [name]).replace(
    /\s--env-file[= ](\S*\.env\S*)/g,
    (_, file) => {
      warn(`The image has no ${file}, so it starts without --env-file. Pass the variables when you run it.`)
      return ""
    },
  )
  return parseStart(line, `scripts.${name} in ${path}`)
}

/** The line with the text of each script that it calls. */
function inlined(first: string, origin: string, { scripts = {} }: Manifest, outermost: string[] = []): string {
  let room: number = LIMITS.expandedLength
  const expand = (line: string, callers: string[]): string => {
    room -= line.length || 1
    if (room < 0 || callers.length > LIMITS.expansionDepth) {
      throw new InputError(
        `${origin} is too long with the scripts that it calls. The limits are ${LIMITS.expandedLength} characters and ${LIMITS.expansionDepth} levels. Set \`node.command\`.`,
      )
    }
    return line.replace(SCRIPT_CALL, (call, prefix, called) =>
      Object.hasOwn(scripts, called) && !callers.includes(called)
        ? prefix + expand(scripts[called] ?? "", [...callers, called])
        : call,
    )
  }
  return expand(first, outermost)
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

function runnableMembers({ root, own, manifests }: NodeWorkspace): string[] {
  const runnable = [...manifests].filter(([, { scripts, bin }]) => own === "." && (scripts?.start || bin))
  return runnable.map(([folder]) => posix.join(root, folder))
}
