import { posix } from "node:path"
import { InputError, NoCommand, quoted, SeveralPrograms, suggest } from "../../model/errors.js"
import type { PlanRequest } from "../builder.js"
import { parseStart, type Start, startText } from "../runtime/command.js"
import { besideProcfile, webProcess } from "../runtime/procfile.js"
import { type WebStart, webStart } from "./frameworks/index.js"
import { normalName, type Pyproject } from "./pyproject.js"
import type { PythonSettings } from "./settings.js"

const SERVER =
  /\b(gunicorn|uvicorn|daphne|hypercorn|granian|waitress-serve|uwsgi|fastapi run|flask\b.* run|runserver)\b/
const USUAL_FILES = ["main.py", "app.py", "server.py", "bot.py"]

type Metadata = NonNullable<Pyproject["project"]>

/** `names` are the project's dependencies. */
export async function findStart(
  request: PlanRequest<PythonSettings>,
  folder: string,
  project: Metadata,
  isPackage: boolean,
  names: Set<string>,
): Promise<WebStart> {
  const { settings, files, entrypoint } = request
  if (entrypoint?.length) return parseStart(entrypoint, "container.entrypoint")
  const web = await webProcess(files, folder)
  const own = settings.command
    ? parseStart(settings.command, "python.command")
    : scriptStart(settings, folder, project, isPackage)
  if (own) return besideProcfile({ ...own, server: SERVER.test(startText(own)) ? {} : undefined }, web)
  const found = web ?? (await webStart(files, folder, names))
  if (found) return found
  const guess = USUAL_FILES.find((file) => files.paths.has(posix.join(folder, file)))
  throw new NoCommand(
    "Nothing shows what the image should run.\n" +
      `Set \`python.command\` in omniarch.yaml${guess ? `, for example to [python, ${guess}]` : ""}, or add an entry to [project.scripts].`,
    { python: { command: ["python", guess ?? "YOUR-PROGRAM.py"] } },
  )
}

function scriptStart(
  settings: PythonSettings,
  folder: string,
  project: Metadata,
  isPackage: boolean,
): Start | undefined {
  const path = posix.join(folder, "pyproject.toml")
  const scripts = project.scripts ?? {}
  const name = chooseScript(Object.keys(scripts), path, settings.script, project.name)
  if (!name) return undefined
  const origin = `project.scripts in ${path}`
  if (isPackage) return parseStart([name], origin)

  // A project that is not a package is not installed, so nothing writes its scripts.
  const [, module, attribute] = /^\s*([\w.]+)\s*:\s*([\w.]+)\s*(\[.*\])?\s*$/.exec(scripts[name] ?? "") ?? []
  if (!attribute)
    throw new InputError(`${origin}: ${quoted(scripts[name] ?? "")} is not a function. Write it like app.cli:main.`)
  const code = `import sys, importlib; sys.argv[0] = ${JSON.stringify(name)}; sys.exit(importlib.import_module("${module}").${attribute}())`
  return parseStart(["python", "-c", code], origin)
}

function chooseScript(names: string[], path: string, wanted?: string, project = ""): string | undefined {
  if (wanted && !names.includes(wanted)) {
    const remedy = names.length > 0 ? suggest(wanted, names) : "Add it, or set `python.command`."
    throw new InputError(`python.script: there is no ${quoted(wanted)} under [project.scripts] in ${path}. ${remedy}`)
  }
  const chosen =
    wanted ?? (names.length === 1 ? names[0] : names.find((name) => normalName(name) === normalName(project)))
  if (chosen || names.length === 0) return chosen
  throw new SeveralPrograms(
    `${path} has several scripts: ${names.join(", ")}. Choose one with --main or \`python.script\`.`,
    names,
  )
}
