// All that is decided about a Python project before a container runs. Paths start at the source's root.

import { posix } from "node:path"
import { InputError, quoted, suggest } from "../../model/errors.js"
import { ancestry, literalPattern, requireWithin } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import type { Stamp } from "../../model/stamp.js"
import { warn } from "../../model/warnings.js"
import type { PlanRequest } from "../builder.js"
import type { Start } from "../runtime/command.js"
import { privatePatterns } from "../runtime/source.js"
import { findLock, type Pyproject, readPyproject, requirementName } from "./pyproject.js"
import { isLocal, linesOf, type Requirements, readRequirements } from "./requirements.js"
import type { PythonSettings } from "./settings.js"
import { findStart } from "./start.js"
import { type PythonVersion, pythonVersion } from "./version.js"

export interface PythonProject {
  name: string
  settings: PythonSettings
  stamp: Stamp
  folder: string
  pyproject: Pyproject
  /** The folder of uv.lock, if there is one. */
  lockFolder?: string
  /** Without a lock, the files that list the dependencies. */
  lists: string[]
  /** What tests and linters need besides. */
  development: { lists: string[]; groups: string[]; extras: string[]; names: Set<string> }
  requirements: Requirements
  /** False if the lists alone settle the dependencies, so that an edit to the code does not choose newer versions. */
  resolvesFromSource: boolean
  usesGit: boolean
  /** Whether the project itself is built and installed. */
  isPackage: boolean
  /** Whether its modules lie in src/. */
  hasSourceFolder: boolean
  version: PythonVersion
  start: Start
  hidden: string[]
}

const DEVELOPMENT = /^(dev|tests?|testing|lint)$/
const DEVELOPMENT_LISTS = [
  "requirements-dev.txt",
  "requirements_dev.txt",
  "dev-requirements.txt",
  "requirements-test.txt",
  "requirements/dev.txt",
]
const OTHER_LOCKS = ["poetry.lock", "pdm.lock", "Pipfile.lock"]

export async function readProject(request: PlanRequest<PythonSettings>): Promise<PythonProject> {
  const { settings, files, stamp } = request
  const has = (place: string, name: string) => files.paths.has(posix.join(place, name))
  const marked = ancestry(request.folder).find(
    (place) => has(place, "pyproject.toml") || has(place, "requirements.txt"),
  )
  const folder = settings.requirements ? request.folder : marked
  if (!folder) {
    throw new InputError(
      "There is no pyproject.toml or requirements.txt. Set `source` to the project's folder, or `python.requirements`.",
    )
  }
  const pyproject = await readPyproject(files, folder)
  const { project, tool } = pyproject
  const lock = project && !settings.requirements ? await findLock(files, folder) : undefined
  const lockFolder = lock?.folder
  const lists = lockFolder ? [] : dependencyLists(files, folder, pyproject, settings)
  const developmentLists = lockFolder
    ? []
    : DEVELOPMENT_LISTS.map((name) => posix.join(folder, name)).filter((path) => files.paths.has(path))
  const requirements = await readRequirements(
    files,
    [...lists, ...developmentLists].filter((path) => !/(\.toml|\/?setup\.py)$/.test(path)),
  )
  const lines = [...requirements.values()].flatMap(linesOf)
  requireExtras(pyproject, settings.extras)

  const isPackage =
    tool?.uv?.package ??
    Boolean(
      (project && pyproject["build-system"] && tool?.poetry?.["package-mode"] !== false) || has(folder, "setup.py"),
    )
  const isDynamic = has(folder, "setup.py") || project?.dynamic?.some((key) => key.endsWith("dependencies"))
  return {
    name: project?.name ?? (folder === "." ? "app" : posix.basename(folder)),
    settings,
    stamp,
    folder,
    pyproject,
    lockFolder,
    lists,
    development: { lists: developmentLists, ...developmentNeeds(pyproject, lines) },
    requirements,
    resolvesFromSource: Boolean(
      lockFolder || isDynamic || tool?.uv?.sources || [...lines, ...(project?.dependencies ?? [])].some(isLocal),
    ),
    usesGit: /git\+\w+:|"git":|\{ git = /.test(JSON.stringify([lines, pyproject, lock?.text])),
    isPackage,
    hasSourceFolder: has(folder, "src/"),
    version: await pythonVersion(files, folder, settings.version, project?.["requires-python"]),
    start: findStart(request, folder, pyproject, isPackage),
    hidden: [...privatePatterns(request, "."), ...leftoversIn(files)],
  }
}

/** What setuptools left beside a package on the host, and would put into its wheel. */
function leftoversIn({ paths }: SourceFiles): string[] {
  const isPackage = (folder: string) =>
    ["setup.py", "pyproject.toml"].some((name) => paths.has(posix.join(folder, name)))
  const leftovers = [...paths].flatMap((path) => {
    const [, above = "", name = ""] = /^(.*\/)?([^/]+)\/$/.exec(path) ?? []
    const isInfo = name.endsWith(".egg-info") && (isPackage(above) || isPackage(posix.dirname(above)))
    const isBuild =
      /^(lib|(lib|bdist|temp)\..+)$/.test(name) &&
      posix.basename(above) === "build" &&
      isPackage(posix.dirname(above)) &&
      !paths.has(`${above}__init__.py`)
    return isInfo || isBuild ? above + name : []
  })
  return leftovers.map(literalPattern)
}

function dependencyLists(
  files: SourceFiles,
  folder: string,
  { project }: Pyproject,
  settings: PythonSettings,
): string[] {
  const present = (...names: string[]) =>
    names.map((name) => posix.join(folder, name)).filter((path) => files.paths.has(path))
  const requirements =
    settings.requirements?.map((given) => {
      const path = requireWithin(folder, given, "python.requirements")
      if (files.paths.has(path)) return path
      throw new InputError(
        `python.requirements: there is no file ${quoted(path)}. Give its path from the project's folder.`,
      )
    }) ?? present("requirements.txt")
  const lists = [...(project ? present("pyproject.toml") : present("setup.py")), ...requirements]
  const [other] = present(...OTHER_LOCKS)
  const remedy = "Run `uv lock`, export a requirements.txt, or write a Dockerfile for the dockerfile builder."
  if (other && requirements.length === 0) {
    throw new InputError(
      `The python builder does not read ${other}, and would install other versions than it holds.\n${remedy}`,
    )
  }
  if (lists.length === 0) {
    throw new InputError(
      `${posix.join(folder, "pyproject.toml")} has no [project], and there is no requirements.txt.\n${remedy}`,
    )
  }
  if (requirements.length === 0 && project?.dependencies?.length) {
    warn("There is no uv.lock, so a later build may install newer packages. Run `uv lock`, and commit the file.")
  }
  return lists
}

function requireExtras({ project }: Pyproject, extras: string[] = []): void {
  if (project?.dynamic?.includes("optional-dependencies")) return
  const known = Object.keys(project?.["optional-dependencies"] ?? {})
  const unknown = extras.find((extra) => !known.includes(extra))
  if (unknown === undefined) return
  const remedy = known.length > 0 ? suggest(unknown, known) : "Add it, or drop the key."
  throw new InputError(`python.extras: there is no ${quoted(unknown)} under [project.optional-dependencies]. ${remedy}`)
}

function developmentNeeds({ project, tool, "dependency-groups": allGroups = {} }: Pyproject, lines: string[]) {
  const allExtras = project?.["optional-dependencies"] ?? {}
  const groups = Object.keys(allGroups).filter((name) => DEVELOPMENT.test(name))
  const extras = Object.keys(allExtras).filter((name) => DEVELOPMENT.test(name))
  const listed = [
    lines,
    project?.dependencies,
    tool?.uv?.["dev-dependencies"],
    ...groups.map((name) => allGroups[name]),
    ...extras.map((name) => allExtras[name]),
  ]
  const names = new Set(
    listed
      .flat()
      .filter((item) => typeof item === "string")
      .map(requirementName),
  )
  return { groups, extras, names }
}
