// The Python in an image, found from its files, and a virtual environment for it.

import { posix } from "node:path"
import { type Container, type Directory, dag, ExistsType } from "@dagger.io/dagger"
import { exists } from "../../image/exists.js"
import { findProgram, pathsIn } from "../runtime/system.js"

export const VENV = "/opt/venv"
export const VENV_PYTHON = `${VENV}/bin/python`

export interface Interpreter {
  path: string
  /** The 13 of 3.13. */
  minor: number
}

export async function findInterpreter(image: Container): Promise<Interpreter | undefined> {
  const path = await findProgram(image, "python3")
  if (!path) return undefined
  const versioned = (await pathsIn(image, posix.dirname(path))).filter((other) => /\/python3\.\d+$/.test(other))
  // `python3` is a link to one of them.
  const sizes = await Promise.all([path, ...versioned].map((one) => sizeOf(image, one)))
  const same = versioned.find((_, index) => sizes[index + 1] === sizes[0])
  return same ? { path: same, minor: Number(posix.extname(same).slice(1)) } : undefined
}

async function sizeOf(image: Container, path: string): Promise<number | undefined> {
  return (await exists(image, path, ExistsType.RegularType)) ? image.file(path).size() : undefined
}

/** Written here and not by uv, which would have to run the interpreter. */
export function emptyEnvironment({ path, minor }: Interpreter): Directory {
  const settings = [
    `home = ${posix.dirname(path)}`,
    "implementation = CPython",
    `version_info = 3.${minor}`,
    "include-system-site-packages = false",
  ]
  return dag
    .directory()
    .withNewFile("pyvenv.cfg", `${settings.join("\n")}\n`)
    .withNewDirectory(`lib/python3.${minor}/site-packages`, { permissions: 0o755 })
    .withNewDirectory("bin", { permissions: 0o755 })
    .withSymlink("lib", "lib64")
    .withSymlink(path, "bin/python")
    .withSymlink("python", "bin/python3")
    .withSymlink("python", `bin/python3.${minor}`)
}

/** What a step has installed, without the parts of the environment that belong to the step's own Python. */
export function installedBy(step: Container): Directory {
  const exclude = [
    "pyvenv.cfg",
    ".lock",
    "lib64",
    "bin/python",
    "bin/python3",
    "bin/python3.[0-9]",
    "bin/python3.[0-9][0-9]",
    "**/__pycache__",
  ]
  return step.directory(VENV).filter({ exclude })
}
