// The `script` input: a pipeline in code, which gets from the job what the command would get as flags.

import { readFileSync, statSync, writeFileSync } from "node:fs"
import { dirname, join, resolve } from "node:path"
import { pathToFileURL } from "node:url"
import { InputError, type Published, parseHost, parseReference, quoted } from "../../dagger/entry.js"
import { parseRequest } from "../../src/cli/input/parse.js"
import { JOB_VARIABLE, type JobFile, type JobResult } from "../../src/library/job-file.js"
import { packageRoot } from "../../src/package.js"
import { flag, omniarch } from "./command.js"
import { argsFor, type Inputs, variableFor } from "./inputs.js"
import { layerCacheVariables } from "./saved-cache/index.js"
import { writeResults } from "./script-results.js"
import type { System } from "./systems.js"

interface ScriptRun {
  inputs: Inputs & { script: string }
  system: System
  pushes: boolean
  stamp: string[]
  attesting: string[]
  tableFile: string
  onReleases(releases: Published[]): void
}

export function requireScript({ script = "", source }: Inputs): void {
  if (statSync(resolve(source, script), { throwIfNoEntry: false })?.isFile()) return
  throw new InputError(`script: there is no file ${quoted(script)}. Give its path from the \`source\` folder.`)
}

export async function runScript({
  inputs,
  system,
  pushes,
  stamp,
  attesting,
  tableFile,
  onReleases,
}: ScriptRun): Promise<void> {
  const { script, source, engine, project, environment, platforms, images, tags, args, savedCache } = inputs
  const chosen = [...flag("project", project), ...flag("environment", environment), ...flag("platforms", platforms)]
  const publishing = [...flag("image", images), ...flag("tag", tags), ...attesting, ...argsFor("publish", args)]
  const request = parseRequest([...stamp, ...chosen, "publish", ...publishing])
  const host = inputs.registry ? parseHost(inputs.registry) : system.host
  const [path, results] = ["job.json", "results.jsonl"].map((name) => join(dirname(tableFile), name)) as [
    string,
    string,
  ]
  const job: JobFile = {
    project: request.project,
    publish: request.steps[0]?.values ?? {},
    pushes,
    fallbackImage: host && `${host}/${system.path}`,
    logins: loginsOf(inputs, system, pushes),
    results,
  }
  writeFileSync(path, JSON.stringify(job))
  writeFileSync(results, "")

  const hooks = JSON.stringify(pathToFileURL(join(packageRoot(), "dist/script-hooks.js")).href)
  const register = `--import=data:text/javascript,${encodeURIComponent(`import { register } from "node:module"; register(${hooks})`)}`
  const token = system.token && { [variableFor("token")]: system.token }
  const variables = { ...layerCacheVariables(savedCache), ...token, [JOB_VARIABLE]: path }
  try {
    const node = [process.execPath, "--enable-source-maps", register, resolve(source, script)]
    process.stdout.write(await omniarch(source, [`--engine=${engine}`, "run", "--", ...node], variables))
  } finally {
    const told = readFileSync(results, "utf8")
      .split("\n")
      .flatMap((line): JobResult[] => (line ? [JSON.parse(line)] : []))
    onReleases(told.flatMap(({ releases = [] }) => releases).filter(({ digest }) => digest))
    writeResults(told, tableFile, inputs.report)
  }
}

/** Only the script knows where it publishes, so a password has to be tied to its host here. */
function loginsOf(
  { password, username, registry, images }: Inputs,
  system: System,
  pushes: boolean,
): JobFile["logins"] {
  const ownHost = system.host && parseHost(system.host)
  const hasToken = ownHost && system.username && system.token && !system.tokenRemedy
  const own = hasToken ? [{ host: ownHost, username: system.username as string, variable: variableFor("token") }] : []
  if (!password) {
    if (username && pushes) throw new InputError("There is a username and no password. Check that its secret is set.")
    return own
  }
  const [host, another] = new Set(
    registry ? [parseHost(registry)] : images.map((image) => parseReference(image.replaceAll("{project}", "p")).host),
  )
  if (!host || another)
    throw new InputError("A script may publish anywhere. Set `registry` to the host that the password is for.")
  const user = username ?? (host === ownHost ? system.username : undefined)
  if (!user) throw new InputError(`There is a password for ${host} and no username. Give \`username\`.`)
  return [...own.filter((login) => login.host !== host), { host, username: user, variable: variableFor("password") }]
}
