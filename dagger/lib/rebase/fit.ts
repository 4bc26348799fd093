// Refuses a rebase where the release's own layers may depend on the old base.
import { posix } from "node:path"
import { type Container, ExistsType } from "@dagger.io/dagger"
import { nodeVersionIn } from "../builders/node/version.js"
import { findInterpreter } from "../builders/python/interpreter.js"
import { libcTitle, systemOf } from "../builders/runtime/system.js"
import { loadBase } from "../image/base.js"
import { inspectFile } from "../image/executable.js"
import { exists, textIn } from "../image/exists.js"
import { apk } from "../image/packages/apk.js"
import { apt } from "../image/packages/apt.js"
import { INIT } from "../model/init-program.js"
import type { Target } from "../model/platforms.js"
import { CannotRebase } from "./refusal.js"
import type { Surveyed } from "./survey.js"

export const HAS_PACKAGES =
  "It has system packages of its own, which were installed for the old base.\nBuild the release again from its source, which also updates those."

/** The old base is pulled only for a program that uses its interpreter or its libraries. */
export async function requireFit(
  { target, oldBase }: Surveyed,
  base: Container,
  image: Container,
  address: string,
): Promise<void> {
  const refusal = (problem: string) => new CannotRebase(`${address} cannot be rebased. ${problem}`)
  for (const { database } of [apt, apk]) {
    if ((await textIn(image, database)) === (await textIn(base, database))) continue
    throw refusal(HAS_PACKAGES)
  }
  if (!oldBase || !(await usesItsBase(image))) return
  const old = (await loadBase({ kind: "address", address: oldBase.address }, target)).container
  const [before, now] = await Promise.all([runtimeOf(old, target), runtimeOf(base, target)])
  for (const key of ["Node", "Python", "library"] as const) {
    if (before[key] && before[key] !== now[key])
      throw refusal(
        `Its base had ${before[key]}, and the new one has ${now[key] ?? "none"}.\nBuild the release again from its source, or give a --base that is like the old one.`,
      )
  }
}

/** False only for a static program. */
async function usesItsBase(image: Container): Promise<boolean> {
  const [program = ""] = await image.entrypoint()
  if (program === INIT || !posix.isAbsolute(program) || !(await exists(image, program, ExistsType.RegularType)))
    return true
  const found = await inspectFile(image.file(program))
  return found.kind !== "binary" || Boolean(found.interpreter)
}

async function runtimeOf(base: Container, target: Target) {
  const [node, python, system] = await Promise.all([
    nodeVersionIn(base),
    findInterpreter(base),
    systemOf(base, target).catch(() => undefined),
  ])
  return {
    Node: node && `Node ${node.split(".")[0]}`,
    Python: python && `Python 3.${python.minor} at ${python.path}`,
    library: system && libcTitle(system.libc),
  }
}
