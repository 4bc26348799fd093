// Runs the install scripts that a target needs, and as few as possible under emulation.

import { readFile } from "node:fs/promises"
import { join, posix } from "node:path"
import { type Container, type Directory, ExistsType, ReturnType } from "@dagger.io/dagger"
import { join as shellLine } from "shlex"
import { exists } from "../../image/exists.js"
import { withVariables } from "../../image/variables.js"
import { buildPlatform } from "../../model/platforms.js"
import { withLocalCopy } from "../../model/source/local-copy.js"
import { literalPattern } from "../../model/source/paths.js"
import { warn } from "../../model/warnings.js"
import { finishBuild } from "../runtime/containers.js"
import { EPOCH, MARK_EPOCH, resetTimes } from "../runtime/image.js"
import { namesProcessor, titleOf } from "../runtime/native-code.js"
import type { RuntimeSettings } from "../runtime/settings.js"
import { APP } from "../runtime/source.js"
import { entriesUnder } from "../runtime/survey.js"
import { findProgram } from "../runtime/system.js"
import { quietly } from "./managers/manager.js"
import { type Installed, installScripts } from "./packages.js"

const SCRIPT_HOME = "/tmp/home"
/** A script that writes more files than this has unpacked something. */
const MOST_PORTABLE_FILES = 200

function scriptLines(found: Installed): string {
  const prefix = `--prefix=${posix.join(APP, found.folder)}`
  // `npm exec` runs in the current folder, and `npm run-script` tells scripts that the current folder is the project.
  const line = (args: string[]) =>
    `(cd ${shellLine([args[0] === "exec" ? posix.join(APP, found.folder) : APP])} && ${shellLine(["npm", prefix, ...args])})`
  return installScripts(found).map(line).join(" && ")
}

/**
 * Runs a package's scripts on the build platform. Most only print a notice or write some JavaScript, and then the
 * tree is returned. Undefined if they failed, or wrote anything that may depend on the processor.
 */
export async function tryNatively(
  found: Installed,
  tree: Directory,
  toolchain: Container,
): Promise<Directory | undefined> {
  const script = [
    `mkdir ${SCRIPT_HOME}; ${MARK_EPOCH}`,
    `{ export HOME=${SCRIPT_HOME}; ${scriptLines(found)}; } >&2 || exit 1`,
    `find . ! -type d -newer ${EPOCH}; find ${SCRIPT_HOME} -type f -size +2048; ${resetTimes(APP)}`,
  ].join("\n")
  const trial = toolchain
    .withMountedDirectory(APP, tree)
    .withWorkdir(APP)
    .withExec(["sh", "-ec", script], { expect: ReturnType.Any })
  if ((await trial.exitCode()) !== 0) return undefined
  const written = (await trial.stdout()).split("\n").filter(Boolean)
  if (written.some((path) => path.startsWith(SCRIPT_HOME))) {
    warn(
      `${titleOf(found)} downloads into the home folder, which the image does not get. Set \`base\` to an image that has what it needs.`,
    )
  }
  const changed = written.filter((path) => path.startsWith("./")).map((path) => path.slice(2))
  const after = trial.directory(APP)
  // It may still have deleted or renamed files.
  if (changed.length === 0) return after
  if (changed.length > MOST_PORTABLE_FILES) return undefined
  return (await withLocalCopy(after.filter({ include: changed.map(literalPattern) }), isPortable)) ? after : undefined
}

async function isPortable(folder: string): Promise<boolean> {
  const { arch } = await buildPlatform()
  for (const { path, isFile } of await entriesUnder(folder, ".")) {
    const text = isFile ? path + (await readFile(join(folder, path), "latin1")) : "\0"
    if (text.includes("\0") || namesProcessor(text, arch)) return false
  }
  return true
}

/** What node-gyp leaves beside an addon, which is large and differs from one build to the next. */
const GYP_LEFTOVERS =
  "build/Release/obj build/Release/obj.target build/Release/.deps build/Release/*.a build/node_gyp_bins"

export async function runInTarget(found: Installed, tree: Directory, builder: Container): Promise<Directory> {
  if (!(await findProgram(builder, "npm"))) {
    throw new Error(
      `${titleOf(found)} has to be built, and the base has no npm. Set \`node.buildBase\` to a full Node image.`,
    )
  }
  const tidy = found.usesGyp ? `cd ${shellLine([found.folder])}; rm -rf ${GYP_LEFTOVERS}` : ""
  const step = (await withHeaders(builder))
    .with(quietly)
    .withMountedDirectory(APP, tree)
    .withWorkdir(APP)
    .withExec(["sh", "-ec", `${scriptLines(found)} || exit 1\n${tidy}`])
  return (await finishBuild(step, titleOf(found), "node")).directory(APP)
}

/** Of `node.env`, what says where scripts download from. The rest may change with each commit, and would install all anew. */
export function withMirrors({ env = {} }: RuntimeSettings) {
  return withVariables(Object.fromEntries(Object.entries(env).filter(([name]) => /MIRROR|DOWNLOAD|BINAR/i.test(name))))
}

/** Install scripts run before the source is there, so that an edit does not repeat them. */
export async function looksForProject(found: Installed, tree: Directory, toolchain: Container): Promise<boolean> {
  const search = toolchain
    .withMountedDirectory(APP, tree.directory(found.folder))
    .withExec(["grep", "-rq", "INIT_CWD", APP], { expect: ReturnType.Any })
  return (await search.exitCode()) === 0
}

/** Has node-gyp use the headers that came with Node, which it would otherwise download. */
export async function withHeaders(container: Container): Promise<Container> {
  const prefix = posix.resolve((await findProgram(container, "node")) ?? "/", "../..")
  const hasHeaders = await exists(container, posix.join(prefix, "include/node/node.h"), ExistsType.RegularType)
  return hasHeaders ? container.withEnvVariable("npm_config_nodedir", prefix).withEnvVariable("JOBS", "max") : container
}
