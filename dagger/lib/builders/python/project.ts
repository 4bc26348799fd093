// All that is decided about a Python project before a container runs. Paths start at the source's root.

import { posix } from "node:path"
import { InputError, quoted, suggest } from "../../model/errors.js"
import { ancestry, literalPattern, requireWithin } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import type { Stamp } from "../../model/stamp.js"
import { warn } from "../../model/warnings.js"
import type { PlanRequest } from "../builder.js"
import { privatePatterns } from "../runtime/source.js"
import { staticCollector } from "./frameworks/django.js"
import type { WebStart } from "./frameworks/index.js"
import { findLock, type Pyproject, poetryMetadata, readPyproject, requirementName } from "./pyproject.js"
import { isLocal, linesOf, type Requirements, readRequirements } from "./requirements.js"
import type { PythonSettings } from "./settings.js"
import { setupMetadata } from "./setuptools.js"
import { findStart } from "./start.js"
import { requiredUv } from "./uv-version.js"
import { type PythonVersion, pythonVersion } from "./version.js"

export interface PythonProject {
  name: string
  settings: PythonSettings
  stamp: Stamp
  folder: string
  pyproject: Pyproject
  /** The folder of uv.lock, if there is one. */
  lockFolder?: string
  /** Whether poetry.lock settles the dependencies. */
  usesPoetry: boolean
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
  start: WebStart
  usesScm: boolean
  /** Django's manage.py, if static files are to be collected. */
  staticCollector?: string
  /** The versions of uv that the project accepts. */
  uvRange?: string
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
/** Each with the command that writes it as a requirements file. */
const OTHER_LOCKS = {
  "pdm.lock": "pdm export --prod --output=requirements.txt",
  "Pipfile.lock": "pipenv requirements --hash >requirements.txt",
  Pipfile: "pipenv lock && pipenv requirements --hash >requirements.txt",
}
const MARKERS = ["pyproject.toml", "requirements.txt", "setup.py", "Pipfile"]

export async function readProject(request: PlanRequest<PythonSettings>): Promise<PythonProject> {
  const { settings, files, stamp } = request
  const has = (place: string, name: string) => files.paths.has(posix.join(place, name))
  const markedBy = (names: string[]) => ancestry(request.folder).find((place) => names.some((name) => has(place, name)))
  const marked = markedBy(MARKERS.slice(0, 2)) ?? markedBy(MARKERS)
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
  const usesPoetry =
    !lockFolder && has(folder, "poetry.lock") && !settings.requirements && !has(folder, "requirements.txt")
  const lists = lockFolder || usesPoetry ? [] : dependencyLists(files, folder, pyproject, settings)
  const developmentLists =
    lockFolder || usesPoetry
      ? []
      : DEVELOPMENT_LISTS.map((name) => posix.join(folder, name)).filter((path) => files.paths.has(path))
  const requirements = await readRequirements(
    files,
    [...lists, ...developmentLists].filter((path) => !/(\.toml|\/?setup\.py)$/.test(path)),
  )
  const lines = [...requirements.values()].flatMap(linesOf)
  const setup = await setupMetadata(files, folder)
  const older = usesPoetry ? poetryMetadata(pyproject) : {}
  const metadata = { ...older, ...project }
  requireExtras({ project: metadata }, settings.extras)
  const declared = [...lines, ...setup.dependencies, ...(older.dependencies ?? []), ...(project?.dependencies ?? [])]
  const names = new Set(declared.map(requirementName))

  const isPackage =
    tool?.uv?.package ??
    Boolean(
      ((project || usesPoetry) && pyproject["build-system"] && tool?.poetry?.["package-mode"] !== false) ||
        has(folder, "setup.py"),
    )
  const isDynamic = has(folder, "setup.py") || project?.dynamic?.some((key) => key.endsWith("dependencies"))
  return {
    name: metadata.name ?? (folder === "." ? "app" : posix.basename(folder)),
    settings,
    stamp,
    folder,
    pyproject,
    lockFolder,
    usesPoetry,
    usesScm: setup.usesScm || /setuptools[-_]scm/.test(JSON.stringify(pyproject["build-system"] ?? "")),
    staticCollector: names.has("django") && !settings.build ? await staticCollector(files, folder) : undefined,
    uvRange: await requiredUv(files, folder),
    lists,
    development: { lists: developmentLists, ...developmentNeeds(pyproject, lines) },
    requirements,
    resolvesFromSource: Boolean(
      lockFolder ||
        isDynamic ||
        tool?.uv?.sources ||
        (usesPoetry && /"path":/.test(JSON.stringify(tool?.poetry ?? ""))) ||
        [...lines, ...(project?.dependencies ?? [])].some(isLocal),
    ),
    usesGit: /git\+\w+:|"git":|\{ git = /.test(JSON.stringify([lines, pyproject, lock?.text])),
    isPackage,
    hasSourceFolder: has(folder, "src/"),
    version: await pythonVersion(files, folder, settings.version, metadata["requires-python"]),
    start: await findStart(
      request,
      folder,
      { ...metadata, scripts: metadata.scripts ?? setup.scripts },
      isPackage,
      names,
    ),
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
  const remedy =
    "Run `uv lock` or `poetry lock`, export a requirements.txt, or write a Dockerfile for the dockerfile builder."
  const other = Object.entries(OTHER_LOCKS).find(
    ([name]) => present(name).length > 0 && (name !== "Pipfile" || lists.length === 0),
  )
  if (other && requirements.length === 0) {
    throw new InputError(
      `The python builder does not read ${present(other[0])}, and would install other versions than it holds.\nRun \`${other[1]}\`, and commit that file.`,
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
    Object.keys(
      Object.assign(
        {},
        tool?.poetry?.["dev-dependencies"],
        ...Object.values(tool?.poetry?.group ?? {}).map((group) => group.dependencies),
      ),
    ),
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
