// Puts dependencies and an application on a base, each as a layer of its own.

import { type Container, type Directory, dag, ExistsType } from "@dagger.io/dagger"
import { exists } from "../../image/exists.js"
import { ownerIn, runsAsRoot } from "../../image/user.js"
import { withVariables } from "../../image/variables.js"
import { asset } from "../../model/assets.js"
import { InputError } from "../../model/errors.js"
import { INIT } from "../../model/init-program.js"
import type { Target } from "../../model/platforms.js"
import { warn } from "../../model/warnings.js"
import { type Start, USUAL_PORT } from "./command.js"
import { findProgram } from "./system.js"

const USER = "65532:65532"
const HOME = "/home/nonroot"
const ACCOUNTS = { "etc/passwd": `nonroot:x:${USER}:nonroot:${HOME}:/sbin/nologin`, "etc/group": "nonroot:x:65532:" }

export const LAYER = "/layer"

/** Lines for sh. After `resetTimes`, `find -newer ${EPOCH}` shows what has been written since. */
export const EPOCH = "/tmp/epoch"
export const MARK_EPOCH = `TZ=UTC0 touch -t 197001010000.00 ${EPOCH}`
export const resetTimes = (folder: string) =>
  `${MARK_EPOCH}; find ${folder} -newer ${EPOCH} -exec touch -h -r ${EPOCH} {} +`

/**
 * Makes a tree, which starts at the image's root, fit to be a layer: readable by any user, and the same whenever it is
 * built. Dagger's `withTimestamps` would fail on the links in it. `first` and `last` are lines for sh, which run before and after the owners are set.
 */
export function sealed(toolchain: Container, tree: Directory, first = ":", last = ":"): Directory {
  const script = `${first}; chown -hR 0:0 ${LAYER}; chmod -R a+rX,go-w ${LAYER}; ${last}; ${resetTimes(LAYER)}`
  return toolchain.withMountedDirectory(LAYER, tree).withExec(["sh", "-ec", script]).directory(LAYER)
}

export interface Contents {
  /** From the one that changes least to the one that changes most. */
  layers: Directory[]
  workdir: string
  env: Record<string, string | undefined>
  start: Start
}

export async function composeImage(base: Container, target: Target, contents: Contents): Promise<Container> {
  const start = dag.directory().withFile(INIT, asset(`inits/${target.arch}`), { permissions: 0o755 })
  const needsUser = await runsAsRoot(base)
  const system = (needsUser ? await withAccount(start, base) : start).withTimestamps(0)
  const image = [system, ...contents.layers].reduce((next, layer) => next.withDirectory("/", layer), base)
  const { env, needsPort, origin, written, args } = contents.start
  const port = needsPort && !(await base.envVariable("PORT")) ? { PORT: String(USUAL_PORT) } : {}
  // Servers such as gunicorn cannot start without a folder for temporary files.
  const hasTmp = (await base.rootfs().exists("tmp")) && (await base.stat("/tmp").permissions()) & 0o002
  const temporary = needsUser && !hasTmp ? { TMPDIR: HOME } : {}
  const lacksShell = written && !(await findProgram(base, "sh"))
  if (lacksShell)
    warn(`The base has no sh to fill in the variables of ${origin}, such as $PORT. Write their values instead.`)
  return (needsUser ? image.withUser(USER) : image)
    .with(withVariables({ ...temporary, ...contents.env, ...port, ...env }))
    .withWorkdir(contents.workdir)
    .withEntrypoint([INIT, ...(lacksShell ? written : args)])
}

/** The numbers of the user that `composeImage` leaves the image with. */
export async function ownerOn(base: Container): Promise<string> {
  return (await runsAsRoot(base)) ? USER : ownerIn(base)
}

/** Adds the user and its home folder. Node and Python can throw for an unlisted user, and libraries write there. */
async function withAccount(layer: Directory, base: Container): Promise<Directory> {
  let tree = layer
    .withNewDirectory("home", { permissions: 0o755 })
    .withDirectory(HOME, dag.directory(), { owner: USER })
  for (const [path, line] of Object.entries(ACCOUNTS)) {
    const text = (await exists(base, path, ExistsType.RegularType)) ? await base.file(`/${path}`).contents() : ""
    if (!/^[^:]*:[^:]*:65532:/m.test(text)) tree = tree.withNewFile(path, `${`${text.trimEnd()}\n${line}`.trim()}\n`)
  }
  return tree
}

export function requireLinux({ os, platform }: Target, builder: string): void {
  if (os !== "linux")
    throw new InputError(`${platform}: the ${builder} builder makes only Linux images. Drop the platform.`)
}
