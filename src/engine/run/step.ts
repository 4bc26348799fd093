// `withExec`: runs a command once, and keeps what it printed and changed.
import { appendFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { readFile } from "node:fs/promises"
import { dirname, join } from "node:path"
import { runTool } from "../../host/tools.js"
import { findCapabilities } from "../capabilities.js"
import { type Container, changed, edited, type Mount, type StepResult } from "../container.js"
import { ExecError } from "../errors.js"
import { keyOf, uniqueName } from "../hash.js"
import { lazy } from "../lazy.js"
import { formatPlatform } from "../oci/platform.js"
import { readOpaque } from "../overlay-marks.js"
import type { Session } from "../session.js"
import { writeFile } from "../tree/changes.js"
import { fileAt } from "../tree/lookup.js"
import { EMPTY, type Snapshot } from "../tree/snapshot.js"
import { Output } from "./output.js"
import { type Overlay, overlaysOf, removeMountPoints } from "./overlays.js"
import { recipeOf, SYSTEM_MOUNT_POINTS, withSandbox } from "./sandbox.js"

export interface Command {
  args: string[]
  stdin: string
  redirect: { stdout: string; stderr: string }
  expect: "SUCCESS" | "FAILURE" | "ANY"
}

interface StepRecord {
  exitCode: number
  /** A step that is run again may write other bytes, so its layers are named for this run of it. */
  run: string
  /** The overlays that were written to, each with its opaque folders. */
  changes: { [overlay: string]: string[] }
}

const STREAMS = ["stdout", "stderr"] as const
const LOGGED_COMMAND = 200

export function withStep(session: Session, container: Container, command: Command): Container {
  const step = lazy(() => runOrRecall(session, container, command))
  const follow = (mount: Mount, index: number): Mount => {
    if (mount.type === "directory") return { ...mount, source: lazy(async () => (await step()).after(String(index))) }
    if (mount.type !== "file") return mount
    const source = async () => fileAt(await (await step()).after("files").root(), String(index)).node
    return { ...mount, source: lazy(async () => ({ ...(await mount.source()), node: await source() })) }
  }
  const rootfs = lazy(async () => (await step()).after("root"))
  let result = changed(container, { rootfs, mounts: container.mounts.map(follow), lastStep: step })
  for (const stream of STREAMS.filter((name) => command.redirect[name])) {
    result = edited(result, command.redirect[stream], async (before, path) => {
      const { node } = fileAt(await (await step()).after("redirected").root(), stream)
      return session.snapshots.change(await before(), (root) => writeFile(root, path, node))
    })
  }
  return result
}

async function runOrRecall(session: Session, container: Container, command: Command) {
  const overlays = await overlaysOf(session.snapshots, container)
  const key = keyOf(command, await recipeOf(container, overlays))
  const entry = await session.store.entry("step", key, (folder) =>
    session.track(run(session, container, command, overlays, folder)),
  )
  const record: StepRecord = JSON.parse(readFileSync(join(entry, "record"), "utf8"))
  const result: StepResult = { exitCode: record.exitCode, output: (stream) => readFile(join(entry, stream), "utf8") }
  const after = (name: string): Snapshot => {
    const before = overlays.find((overlay) => overlay.name === name)?.snapshot ?? EMPTY
    const layer = { key: keyOf("step", record.run, name), path: async () => join(entry, name) }
    return record.changes[name] ? session.snapshots.stack(before, layer, record.changes[name]) : before
  }
  return { ...result, after }
}

async function run(session: Session, container: Container, command: Command, overlays: Overlay[], folder: string) {
  const { args, stdin, redirect, expect } = command
  const { signal } = session
  const output = new Output(session.echo)
  const changes: StepRecord["changes"] = {}
  for (const stream of STREAMS.filter((name) => redirect[name])) {
    const path = join(folder, "redirected", stream)
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, "")
    output.copies[stream] = (chunk) => appendFileSync(path, chunk)
    changes.redirected = []
  }

  const exitCode = await withSandbox(session, { container, args, overlays, uppers: folder, signal }, (runc) => {
    session.echo?.(`exec: ${args.join(" ").replaceAll("\n", " ").slice(0, LOGGED_COMMAND)}`)
    return runc.run(output, stdin, signal)
  })
  signal.throwIfAborted()
  const [stdout, stderr] = [output.stdout.text(), output.stderr.text()]
  if (!isExpected(exitCode, expect) || cannotExecute(exitCode, stderr)) {
    throw commandFailure(container, { cmd: args, exitCode, stdout: stdout.trim(), stderr: stderr.trim() })
  }

  const targets = [...SYSTEM_MOUNT_POINTS, ...container.mounts.map(({ target }) => target)]
  await removeMountPoints(targets, container.mounts, overlays, folder)
  for (const { name } of overlays) {
    const upper = join(folder, name)
    if (readdirSync(upper).length > 0) changes[name] = await readAttributes(upper)
  }
  const record: StepRecord = { exitCode, run: uniqueName(), changes }
  const files = { stdout, stderr, combined: output.combined.text(), record: JSON.stringify(record) }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text)
}

/** Lists a layer's capabilities, and returns its opaque folders. Most layers have neither, which one run of tar shows. */
async function readAttributes(upper: string): Promise<string[]> {
  const wanted = ["--xattrs", "--xattrs-include=security.capability", "--xattrs-include=user.overlay.opaque"]
  // Writing to /dev/null, tar reads no contents.
  const listing = await runTool("tar", ["-cvvvf", "/dev/null", ...wanted, "-C", upper, "."])
  if (listing.includes(" security.capability\n")) await findCapabilities(upper)
  return listing.includes(" user.overlay.opaque\n") ? readOpaque(upper) : []
}

/** A death by signal is never an expected result. */
function isExpected(exitCode: number, expect: Command["expect"]): boolean {
  if (exitCode === 0) return expect !== "FAILURE"
  return expect !== "SUCCESS" && (exitCode < 128 || exitCode > 191)
}

/** This depends on the host's emulators, so it is never kept as a step's result. */
function cannotExecute(exitCode: number, stderr: string): boolean {
  return exitCode !== 0 && /^exec .*: exec format error\n?$/.test(stderr)
}

export function commandFailure({ image }: Container, details: ConstructorParameters<typeof ExecError>[1]): ExecError {
  const { cmd, exitCode, stderr } = details
  const hint = cannotExecute(exitCode, stderr)
    ? `\n${stderr.trim()}\nThis machine may lack an emulator for ${formatPlatform(image.platform)}: see \`omniarch doctor\`.`
    : ""
  const command = JSON.stringify(cmd.join(" ").slice(0, LOGGED_COMMAND))
  return new ExecError(`process ${command} did not complete successfully: exit code: ${exitCode}${hint}`, details)
}
