// Runs the module's code in this process, doing what Dagger does for it in a module's own.

import { existsSync, realpathSync } from "node:fs"
import { tmpdir } from "node:os"
import { basename, dirname, join, relative, resolve } from "node:path"
import type { File, Secret } from "@dagger.io/dagger"
import { type Directory, dag } from "@dagger.io/dagger"
import { literalPattern, Omniarch, setHostEnvironment, type Withheld, within } from "../../dagger/entry.js"
import { defaultCacheDir } from "../engine/index.js"
import { describeBuildkit } from "../engine/oci/dockerfile/programs.js"
import { packageRoot } from "../package.js"
import { type Parameter, SIGNATURES } from "../signatures.js"
import { offerHostGo } from "./host-go/offer.js"
import { lookedUpHere } from "./own-secrets.js"
import { storedLogin } from "./registries/logins.js"
import { registrySettings } from "./registries/settings.js"
import { joinsSession } from "./session.js"
import { leave, reach } from "./tunnels.js"

export type Arguments = Record<string, unknown>

export interface Host {
  /** Whether the engine is the embedded one. */
  embedded: boolean
  /** The source's path on this machine, when that is known. */
  folder?: string
}

export function fillInHostEnvironment(embedded: boolean): void {
  setHostEnvironment({
    moduleFolder: (include) => dag.host().directory(join(packageRoot(), "dagger"), { include }),
    scratch: tmpdir(),
    load: (path) => dag.host().file(path),
    reach,
    leave,
    storedLogin,
    registrySettings,
    buildkit: embedded ? () => describeBuildkit(defaultCacheDir()) : undefined,
  })
}

export async function createModule(given: Arguments, { embedded, folder }: Host): Promise<Omniarch> {
  fillInHostEnvironment(embedded)
  const toolchain = given.toolchain ?? (embedded ? await offerHostGo(folder) : undefined)
  const sourceDate = given.sourceDate ?? process.env.SOURCE_DATE_EPOCH
  const completed = { ...given, toolchain, sourceDate }
  return Reflect.construct(Omniarch, await inOrder(SIGNATURES.objects.Omniarch.parameters, completed))
}

/** Calls a function of one of the module's objects, or reads a field. */
export async function callMember(object: object, type: string, name: string, given: Arguments): Promise<unknown> {
  const member = SIGNATURES.objects[type]?.members.find((candidate) => candidate.name === name)
  const found = Reflect.get(object, name)
  return !member || member.isField ? found : Reflect.apply(found, object, await inOrder(member.parameters, given))
}

/** All of a function's arguments by name, as Dagger would fill them in. */
export async function withDefaults(type: string, name: string, given: Arguments): Promise<Arguments> {
  const { parameters = [] } = SIGNATURES.objects[type]?.members.find((member) => member.name === name) ?? {}
  const values = await inOrder(parameters, given)
  const known = parameters.map((parameter, index) => [parameter.name, values[index] ?? parameter.default])
  return { fallbackImage: given.fallbackImage, ...Object.fromEntries(known) }
}

function inOrder(parameters: Parameter[], given: Arguments): Promise<unknown[]> {
  return Promise.all(
    parameters.map(({ name, type, list }) => {
      const value = given[name]
      if (type !== "Secret" || !value || !joinsSession()) return value
      return list ? Promise.all((value as Secret[]).map(lookedUpHere)) : lookedUpHere(value as Secret)
    }),
  )
}

/** A folder of this machine, without its history, its .env, our cache and the `others`, if it holds them. */
export function hostFolder(path: string, others: string[] = []): Promise<Directory> {
  const root = realpathSync(path)
  const exclude = [".git", ...patternsFor([join(root, ".env"), defaultCacheDir(), ...others], root)]
  // Dagger reads a folder once a session unless told not to, and then once a request unless the result is pinned.
  return dag.host().directory(root, { exclude, noCache: true }).sync()
}

/** What `hostFolder` leaves out and a Dockerfile may ask for. `envFile` is the .env that gave flags their defaults. */
export function withheldFrom(path: string, secrets: string[] = [], envFile?: string): Withheld {
  const root = realpathSync(path)
  const dotenvs = patternsFor([join(root, ".env"), envFile ?? []].flat(), root)
  const only = (include: string[]) => dag.host().directory(root, { include, noCache: true })
  return {
    git: only([".git"]),
    dotenv: dotenvs.length > 0 ? only(dotenvs) : undefined,
    dotenvIsSecret: patternsFor(secrets, root).some((secret) => dotenvs.includes(secret)),
  }
}

/** Patterns for those of the files that exist inside `root`. */
function patternsFor(files: string[], root: string): string[] {
  const inside = files
    .filter((file) => existsSync(file))
    // For a link, both it and what it points to.
    .flatMap((file) => [join(realpathSync(dirname(resolve(file))), basename(file)), realpathSync(file)])
    .flatMap((file) => within(".", relative(root, file)) ?? [])
    .filter((file) => file !== ".")
  return [...new Set(inside.map(literalPattern))]
}

/** A file of this machine, as it is now. The path is made absolute, since the engine's folder may not be ours. */
export function hostFile(path: string): Promise<File> {
  return dag.host().file(resolve(path), { noCache: true }).sync()
}
