// Each refusal says what was expected, what was found and the remedy. The caller adds the platform.

import { posix } from "node:path"
import { type Container, ExistsType, type File } from "@dagger.io/dagger"
import { quoted } from "../model/errors.js"
import type { Target } from "../model/platforms.js"
import { warn } from "../model/warnings.js"
import { DEFAULT_PATH } from "./base.js"
import { type Executable, inspectFile } from "./executable.js"
import { exists } from "./exists.js"
import { misplacedTool } from "./tool-image.js"
import { runsAsRoot } from "./user.js"

export interface Subject {
  target: Target
  /** Absent for a platform that gets a binary and no image. */
  image?: Container
  /** What to do about a binary for another processor; it depends on who compiled it. */
  remedy: string
  libraryRemedy?: string
}

type ImageSubject = Subject & { image: Container }

const LIBRARY_REMEDY = "Link it statically, or set `base` to an image with that C library, such as debian:stable-slim."

/** The kernel follows a script's interpreter this many times. */
const INTERPRETER_DEPTH = 5

const LAUNCHERS = /(^|\/)(env|omniarch-init|tini(-static)?|dumb-init|catatonit|gosu|su-exec|setpriv|nice|nohup)$/
const LAUNCHER_WORDS = 4

/** Emulation runs a binary of any architecture, so only its header shows that it is the wrong one. */
export async function checkProgram(file: File, name: string, subject: Subject, depth = 0): Promise<Executable> {
  const { target, image, remedy } = subject
  const found = await inspectFile(file)
  if (found.kind === "unknown") {
    throw new Error(
      `${name} is neither a binary nor a script with a #! line.\nPoint to the program itself. For a file that a runtime starts, such as a jar, set \`container.entrypoint\`.`,
    )
  }
  if (found.kind === "script") {
    if (image) await checkScript(found, name, { ...subject, image }, depth)
  } else if (found.os !== target.os || found.arch !== target.arch) {
    const wanted = `${target.os === "linux" ? "" : `${target.os} `}${target.title} (${target.arch})`
    const system = found.os === "linux" && target.os !== "linux" ? "Linux " : ""
    throw new Error(`${name} is a binary for ${system}${found.title}, but this platform needs ${wanted}.\n${remedy}`)
  } else if (image && found.interpreter && !(await isFile(image, found.interpreter))) {
    throw new Error(
      `${name} is linked dynamically and needs ${found.interpreter}, which the image lacks.\n` +
        (subject.libraryRemedy ?? LIBRARY_REMEDY),
    )
  }
  return found
}

/** Checks what the image starts, following PATH, links and scripts. Returns its path, if it is a binary. */
export async function checkEntrypoint(subject: ImageSubject): Promise<string | undefined> {
  const { image, target } = subject
  const [program, ...args] = (await Promise.all([image.entrypoint(), image.defaultArgs()])).flat()
  if (!program) {
    const tool = await misplacedTool(image, target)
    if (tool) await checkProgram(image.file(tool), tool, subject)
    return undefined
  }
  const started = await checkCommand(program, "The entrypoint", subject, 0)
  const [option, script = ""] = args
  if (option !== "-c" || !/sh$/.test(program)) {
    if (!started || LAUNCHERS.test(program)) await checkLaunched(args, subject)
    return started
  }

  // A Dockerfile's shell form hides the real program behind `sh -c`.
  const first = /^\s*(?:exec\s+)?([\w./+-]+)(\s|$)/.exec(script)?.[1]
  const inner = first && (await findProgram(image, first))
  if (!inner) return started
  // A shell also runs files with no #! line.
  if ((await inspectFile(image.file(inner))).kind === "unknown") return undefined
  return checkCommand(inner, "The command", subject, 0)
}

/** An entrypoint script or a launcher starts one of its arguments: the first that is a binary, past other launchers. */
async function checkLaunched(args: string[], subject: ImageSubject): Promise<void> {
  const { image } = subject
  for (const word of args.filter((word) => /^[\w./][\w./+-]*$/.test(word)).slice(0, LAUNCHER_WORDS)) {
    const path = await findProgram(image, word)
    if (!path || (await inspectFile(image.file(path))).kind !== "binary") continue
    await checkProgram(image.file(path), path, subject)
    if (!LAUNCHERS.test(word)) return
  }
}

async function checkCommand(program: string, role: string, subject: ImageSubject, depth: number) {
  const path = await findProgram(subject.image, program)
  if (!path) {
    const remedy = program.endsWith("\r")
      ? "The script has Windows line endings. Save it with LF."
      : "Add it to the image, as with `container.packages`, or correct the name."
    throw new Error(`${role} is ${quoted(program)}, which is not a file in the image or on its PATH.\n${remedy}`)
  }
  const [found, permissions] = await Promise.all([
    checkProgram(subject.image.file(path), path, subject, depth),
    subject.image.stat(path).permissions(),
  ])
  if ((permissions & 0o111) === 0) {
    throw new Error(`${path} has mode ${permissions.toString(8)}, so it cannot start.\nMake it executable (chmod +x).`)
  }
  // Only a warning, because Dagger does not tell who owns a file.
  if ((permissions & 0o001) === 0 && !(await runsAsRoot(subject.image))) {
    warn(
      `${subject.target.platform}: ${path} has mode ${permissions.toString(8)}, so the image starts only if its user ` +
        "owns the file. If not, use COPY --chmod=755.",
    )
  }
  return found.kind === "binary" ? path : undefined
}

async function checkScript(
  { interpreter, argument }: Executable & { kind: "script" },
  name: string,
  subject: ImageSubject,
  depth: number,
): Promise<void> {
  if (depth >= INTERPRETER_DEPTH) {
    throw new Error(`${name} is a script whose interpreters are scripts without end.\nName a binary on its #! line.`)
  }
  const throughEnv =
    posix.basename(interpreter) === "env" && argument.split(/[ \t]+/).find((word) => /^[^-=][^=]*$/.test(word))
  for (const program of throughEnv ? [interpreter, throughEnv] : [interpreter]) {
    await checkCommand(program, `The interpreter of ${name}`, subject, depth + 1)
  }
}

async function findProgram(image: Container, program: string): Promise<string | undefined> {
  const folders = program.includes("/") ? [""] : ((await image.envVariable("PATH")) || DEFAULT_PATH).split(":")
  const workdir = program.startsWith("/") ? "/" : await image.workdir()
  const candidates = folders.map((folder) => posix.resolve("/", workdir ?? "", folder, program))
  const present = await Promise.all(candidates.map((path) => isFile(image, path)))
  return candidates[present.indexOf(true)]
}

function isFile(image: Container, path: string): Promise<boolean> {
  return exists(image, path, ExistsType.RegularType)
}
