// The `before` steps. Each gets the source that the last one left, and the caller's own folder is never written.
import { posix } from "node:path"
import { type Container, type Directory, dag } from "@dagger.io/dagger"
import { findProgram } from "../builders/runtime/system.js"
import { withNetrc } from "../builders/shared/secrets.js"
import { pullFailure } from "../image/pull-failure.js"
import { withoutOldSteps } from "../model/caches.js"
import { explain } from "../model/each-platform.js"
import { InputError, quoted } from "../model/errors.js"
import { note } from "../model/progress.js"
import type { ProjectBasics } from "../model/project.js"
import type { BuildResources, Workbench } from "../model/recipe.js"
import { literalPattern, requireWithin } from "../model/source/paths.js"
import { listSource } from "../model/source/source-files.js"
import type { BeforeStep } from "./before-settings.js"
import type { Settings } from "./config.js"

const SOURCE = "/src"
const PLAIN_WORDS = /^[\w./-]+( +[\w@%+=:,./-]+)*$/

/** `toolchain` gives the project's own workbench on a source. */
export async function runBefore(
  basics: ProjectBasics<Settings>,
  resources: BuildResources,
  toolchain: (source: Directory) => Promise<Workbench>,
): Promise<Directory> {
  let { source } = resources
  for (const [index, step] of (basics.settings.before ?? []).entries()) {
    const title = `before[${index}]`
    note(`${title}: ${quoted([step.run ?? `node: ${step.node}`].flat().join(" "))}`)
    try {
      source = await runStep(step, basics, { ...resources, source }, toolchain)
    } catch (cause) {
      const text = `${basics.origins.get("before")?.origin}: ${title}: ${explain(cause, 1)}`
      throw cause instanceof InputError ? new InputError(text) : new Error(text, { cause })
    }
  }
  return source
}

async function runStep(
  { run, image, workdir, node }: BeforeStep,
  { folder: own, stamp }: ProjectBasics<Settings>,
  resources: BuildResources,
  toolchain: (source: Directory) => Promise<Workbench>,
): Promise<Directory> {
  const { source, secrets } = resources
  const folder = requireWithin(own, node ?? workdir ?? ".", node ? "node" : "workdir")
  if (folder !== "." && !(await source.exists(folder))) {
    throw new InputError(`There is no folder ${quoted(folder)}. Give its path from the project's folder.`)
  }
  let bench: Workbench
  if (node) {
    const { frontEndBench } = await import("../builders/node/front-end.js")
    const request = { files: await listSource(source), folder, stamp, secretIds: secrets.map(({ id }) => id) }
    bench = await frontEndBench({ ...request, image, builds: !run }, resources)
  } else {
    bench = image ? plainBench(await pull(image), resources, own) : await toolchain(source)
  }
  if (!run) return sourceLeftIn(bench.container, bench, source)
  const ready = secrets
    .reduce((next, { id, secret }) => next.withMountedSecret(`/run/secrets/${id}`, secret), bench.container)
    .with(withNetrc(secrets))
    .withWorkdir(posix.join(bench.path, posix.relative(bench.part?.folder ?? ".", folder)))
  return sourceLeftIn(ready.withExec(await wordsOf(run, bench.container)), bench, source)
}

export function plainBench(image: Container, resources: BuildResources, folder: string): Workbench {
  const container = image.withUser("0:0").with(withoutOldSteps(resources)).withMountedTemp("/tmp")
  return {
    container: container.withMountedDirectory(SOURCE, resources.source).withWorkdir(posix.join(SOURCE, folder)),
    path: SOURCE,
  }
}

function pull(address: string): Promise<Container> {
  const refuse = (cause: unknown) => Promise.reject(pullFailure(address, cause))
  return dag.container().from(address).sync().catch(refuse)
}

/** The host's Go comes without a shell, which `go generate ./...` does not need. */
async function wordsOf(run: string | string[], container: Container): Promise<string[]> {
  if (typeof run !== "string") return [...run]
  if (await findProgram(container, "sh")) return ["sh", "-ec", run]
  if (PLAIN_WORDS.test(run.trim())) return run.trim().split(/ +/)
  throw new InputError(
    `${quoted(run)} needs a shell, and this toolchain has none. Give the step an \`image\`, or a list of words.`,
  )
}

async function sourceLeftIn(finished: Container, { path, part }: Workbench, source: Directory): Promise<Directory> {
  if (!part) return finished.directory(path).sync()
  // The builder hides some files from its container. Those stay, so the result is laid over the source.
  const { folder, foreign, shown } = part
  const own = (tree: Directory) => tree.filter({ exclude: [...foreign] })
  const left = own(finished.directory(path))
  const [before, after] = await Promise.all([own(shown).glob("**/*"), left.glob("**/*")])
  const kept = new Set(after)
  const deleted = before.filter((name) => !kept.has(name)).map((name) => literalPattern(posix.join(folder, name, ".")))
  return source.filter({ exclude: deleted }).withDirectory(folder, left).sync()
}
