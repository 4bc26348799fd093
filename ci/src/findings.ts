// What a job says besides passing or failing: a SARIF file of vulnerabilities, and a proposal's changes or its patch.

import { mkdirSync, rmSync, writeFileSync } from "node:fs"
import { dirname, relative, sep } from "node:path"
import type { Caller } from "./caller.js"
import { flag } from "./command.js"
import type { Login } from "./destination.js"
import { argsFor, type Inputs } from "./inputs.js"
import { verbatimBlock } from "./markdown.js"

/** GitHub drops a step's whole summary if it is over 1 MiB. */
const MOST_PATCH_BYTES = 900_000

/** A scan that fails leaves no file, so that a later step cannot upload an old one as a clean result. */
export async function writeSarif(caller: Caller, { args, source }: Inputs, path: string): Promise<void> {
  rmSync(path, { force: true })
  const sarif = await caller.call(["scan", "--format=sarif", ...argsFor("scan", args)])
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, fromRepositoryRoot(sarif, source))
}

/** `scan` names files from the project's folder, and a CI system looks for them from the repository's. */
export function fromRepositoryRoot(sarif: string, source: string): string {
  const folders = relative(".", source).split(sep).filter(Boolean).map(encodeURIComponent)
  const move = (key: string, value: { uri: string }) =>
    key === "artifactLocation" ? { ...value, uri: [...folders, value.uri].join("/") } : value
  return JSON.stringify(JSON.parse(sarif, move))
}

/** Undefined if there is no image to compare with yet. That is no reason to fail a proposal. */
export function describeChanges(
  caller: Caller,
  { args }: Inputs,
  { images, login }: { images: string[]; login: Login },
) {
  const words = ["diff", ...flag("from", images[0]), ...login.flags, "--format=markdown", ...argsFor("diff", args)]
  return caller.call(words, { secrets: login.variables }).then(
    (text) => `#### Changes since the last release\n\n${text.trim()}`,
    () => void console.log("There is no published image to compare with, so the summary shows no changes."),
  )
}

/** Runs `fix`, and returns what the summary says about it, in Markdown. */
export async function proposeFix(caller: Caller, { args }: Inputs): Promise<string> {
  console.log("Looking for a fix.")
  const patch = await caller.call(["fix", ...argsFor("fix", args)]).catch(() => undefined)
  return `#### Fix\n\n${describePatch(patch)}`
}

export function describePatch(patch: string | undefined): string {
  if (patch === undefined) return "No change was found with which everything passes. The log says what was tried."
  if (!patch.trim()) return "Everything passed on a second run, with no change. A test may be unreliable."
  const verdict = "With this patch, everything passes on every platform."
  if (Buffer.byteLength(patch) > MOST_PATCH_BYTES) {
    return `${verdict} It is too long to show, so run \`omniarch fix\` to get it.`
  }
  return `${verdict} Read it, then give it to \`git apply\` in the project's folder.\n\n${verbatimBlock("diff", patch)}`
}
