// Reads what planning needs from Dagger: the settings file, the listing of the source, and the test spec.

import { posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import { awaitedRecipe } from "../builders/own.js"
import { InputError, quoted } from "../model/errors.js"
import { parseYaml } from "../model/formats/yaml.js"
import type { Suite } from "../model/image-set.js"
import { type Flags, flagOrigin, type Inputs } from "../model/inputs.js"
import { oncePer } from "../model/memo.js"
import type { LoadedProject, Project, ProjectBasics } from "../model/project.js"
import type { Recipe } from "../model/recipe.js"
import { brokenLink, leadsToFile } from "../model/source/links.js"
import { readTextFile, type TextFile } from "../model/source/local-copy.js"
import { requireWithin } from "../model/source/paths.js"
import { listSource } from "../model/source/source-files.js"
import { quietly } from "../model/warnings.js"
import { checkSuite } from "../testing/spec/suite.js"
import type { Configs, Settings } from "./config.js"
import { CONFIG_NAMES, configSchema } from "./config.js"
import { readSettings } from "./in-code.js"
import { flagsFor, resolveSettings } from "./layers.js"
import { followLinks } from "./links.js"
import { chooseMaterials } from "./materials.js"
import { namedSecrets, namedServices } from "./named.js"
import { forTrial, type Planning, planProject, projectBasics } from "./project.js"
import { withReleaseTag } from "./release-tag.js"
import { scanningOf } from "./scanning.js"
import { withoutSecretFiles } from "./secret-files.js"

const SPEC_NAMES = ["tests.yaml", "tests.yml"]

export async function loadConfig({ config, source, settings }: Inputs): Promise<Configs> {
  const file = config ? await readTextFile(config, await config.name()) : await readOneOf(source, ".", CONFIG_NAMES)
  const code = settings === undefined ? undefined : readSettings(settings).config
  return { ...parseYaml(file ?? { name: "omniarch.yaml", text: "" }, configSchema), code }
}

export async function loadBasics(inputs: Inputs): Promise<ProjectBasics<Settings>[]> {
  const { flags } = inputs
  const parsed = await loadConfig(inputs)
  const chosen = resolveSettings(parsed, flags).map((resolved) => projectBasics(resolved, flags))
  const all = flags.project ? resolveSettings(parsed, { environment: flags.environment }) : chosen
  return chosen.map((one) => withReleaseTag(one, flags.refName, all))
}

export interface Loading {
  /** Leaves out the `before` steps. */
  runsNothing?: boolean
  /** The caller gives the programs or containers, so no builder need know the source. */
  isOwn?: boolean
}

export async function loadProjects(given: Inputs, loading: Loading = {}): Promise<LoadedProject<Settings>[]> {
  const inputs = await withoutSecretFiles(given, given.secrets)
  const [chosen, secrets] = await Promise.all([loadBasics(inputs), namedSecrets(inputs)])
  const secretIds = secrets.map(({ id }) => id)
  const listOnce = oncePer(listSource)
  const projects = await Promise.all(
    chosen.map(async (basics) => {
      const { exclude = [], before = [] } = basics.settings
      try {
        const visible = exclude.length > 0 ? inputs.source.filter({ exclude: [...exclude] }) : inputs.source
        const isUnfinished = before.length > 0 && loading.runsNothing
        const source =
          before.length > 0 && !isUnfinished
            ? await (await import("./workbench.js")).sourceAfterSteps(basics, inputs, visible, secrets)
            : visible
        const files = await listOnce(source)
        const plan = (which: ProjectBasics<Settings>, planning?: Planning) =>
          planProject(which, files, inputs.flags, secretIds, { isUnfinished, ...planning })
        const own = loading.isOwn ? awaitedRecipe(await detected(() => plan(forTrial(basics)))) : undefined
        let project = await plan(basics, { own })
        // A name that is detected is known only now, and the recipe holds the version.
        const named = withReleaseTag(basics, inputs.flags.refName, [], project.name)
        if (named.stamp.version !== basics.stamp.version) project = await plan(named, { own })
        const [materials, suite, addedFiles] = await Promise.all([
          chooseMaterials(project, inputs, source, secrets),
          loadSuite(project, inputs),
          followLinks({ source, files, project }),
        ])
        const alone = { ...inputs, flags: flagsFor(project, inputs.flags) }
        return { ...project, ...materials, suite, addedFiles, scanning: scanningOf(project, inputs), inputs: alone }
      } catch (error) {
        const known = error instanceof RangeError ? tooIntricate(error) : error
        throw basics.project && known instanceof InputError
          ? new InputError(`${basics.project}: ${known.message}`)
          : known
      }
    }),
  )
  requireOneTakerOfMain(projects, inputs.flags)
  return projects
}

/** So that the caller's own program gets the name and the platforms that a build would give it. */
function detected(plan: () => Promise<Project<Settings>>): Promise<Recipe | undefined> {
  return quietly(plan).then(
    ({ recipe }) => recipe,
    (error) => (error instanceof InputError ? undefined : Promise.reject(error)),
  )
}

/** Planning follows the project's own references, such as one package's to the next, until the stack ends. */
function tooIntricate({ message }: RangeError): InputError {
  return new InputError(
    `The project's files refer to each other too deeply, or expand to too much text (${message}). ` +
      "Simplify them, or leave out with `exclude` what the build does not need.",
  )
}

/** Otherwise several images would hold the same program. */
function requireOneTakerOfMain(projects: Project<Settings>[], flags: Flags): void {
  const origin = flagOrigin(flags, "main")
  const names = projects.filter((one) => flagsFor(one, flags).main).map(({ project }) => project)
  if (names.length < 2) return
  throw new InputError(
    `${origin} names one program, but would replace that of ${names.join(" and ")}. Choose one with --project, or drop it.`,
  )
}

export function onlyOne<One extends ProjectBasics<Settings>>(projects: One[]): One {
  const [only, another] = projects
  if (only && !another) return only
  throw new InputError(
    `There are several projects: ${projects.map(({ project }) => project).join(", ")}. Choose one with --project.`,
  )
}

export async function loadSuite(basics: ProjectBasics<Settings>, inputs: Inputs): Promise<Suite> {
  const spec = await readSpec(basics, inputs)
  const origin = inputs.tests ? flagOrigin(inputs.flags, "tests") : (basics.origins.get("tests")?.origin ?? "found")
  if (spec) basics.origins.set("tests", { key: "tests", value: spec.name, origin })
  const root = inputs.root ?? (basics.folder === "." ? inputs.source : inputs.source.directory(basics.folder))
  const suite = { spec, root, services: namedServices(inputs) }
  await checkSuite(suite)
  return suite
}

async function readSpec(
  { settings, folder }: ProjectBasics<Settings>,
  { tests, source }: Inputs,
): Promise<TextFile | undefined> {
  if (tests) return readTextFile(tests, await tests.name())
  if (!settings.tests) return readOneOf(source, folder, SPEC_NAMES)
  const path = requireWithin(folder, settings.tests, "tests")
  if (await source.exists(path)) return readTextFile(source.file(path), path)
  throw new InputError(`tests: there is no file ${quoted(path)}. Create it, or correct the path.`)
}

async function readOneOf(source: Directory, folder: string, names: string[]): Promise<TextFile | undefined> {
  const entries = await source.entries({ path: folder })
  const [path, another] = names.filter((name) => entries.includes(name)).map((name) => posix.join(folder, name))
  if (another) throw new InputError(`There are both ${path} and ${another}. Keep one.`)
  if (!path) return undefined
  return readTextFile(source.file(path), path).catch(async (error) => {
    throw (await leadsToFile(source, path)) ? error : brokenLink(path)
  })
}
