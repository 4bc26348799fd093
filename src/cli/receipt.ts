// A publish leaves a receipt: the files that it read, and what the registry holds afterwards. While all of that is
// unchanged, the same command has nothing to do, and answers without starting the engine.
import { subscribe } from "node:diagnostics_channel"
import { readFileSync, realpathSync, renameSync, statSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { dag } from "@dagger.io/dagger"
import { contains, isStillPublished, PROGRESS_CHANNEL, type ProgressEvent } from "../../dagger/entry.js"
import { layoutOf } from "../engine/cache/layout.js"
import { keyOf } from "../engine/hash.js"
import { allStillHold, defaultCacheDir, type Readings } from "../engine/index.js"
import { attempt } from "../host/errors.js"
import { select } from "../library/embedded-fields.js"
import { findGo } from "../library/host-go/installation.js"
import { fillInSurroundings } from "../library/module.js"
import { joinsSession } from "../library/session.js"
import { packageRoot } from "../package.js"
import type { Request } from "./input/parse.js"
import { print, tell } from "./progress/terminal.js"

interface Receipt {
  /** Stands for the command, its flags and all else outside the files that could change the image. */
  key: string
  readings: Readings
  references: string[]
  warnings: string[]
  output: string
}

/** Other flags ask for a file or a check of their own, or bring in a secret. */
const PLAIN_FLAGS = /^(image|tag|floatingTags|platformTags|byDigest|mediaTypes|compression|skipTests|format)$/
const VARIABLES_THAT_COUNT = /^(OMNIARCH_\w+|SOURCE_DATE_EPOCH|GO[A-Z]+)$/

/** Each source folder has one receipt, of its last publish. Undefined for a request that can have none. */
function pathFor({ general, project, steps }: Request): string | undefined {
  const [{ command, values = {} } = {}, another] = steps
  const isPlain = Object.entries(values).every(([name, value]) => value === undefined || PLAIN_FLAGS.test(name))
  if (command?.name !== "publish" || another || !isPlain || project.noCache || general.verbose || joinsSession())
    return undefined
  const source = attempt(() => realpathSync(String(project.source ?? ".")))
  return source && join(layoutOf(defaultCacheDir()).digests, `receipt-${keyOf(source)}`)
}

async function keyFor({ project, steps, envFile }: Request): Promise<string> {
  const go = await findGo()
  const variables = Object.entries(process.env).filter(([name]) => VARIABLES_THAT_COUNT.test(name))
  const installedAt = (name: string) => statSync(join(packageRoot(), `dist/${name}.bundle.cjs`)).ctimeMs
  const omniarch = [installedAt("command"), installedAt("engine"), process.version]
  return keyOf(
    omniarch,
    process.cwd(),
    project,
    steps[0]?.values,
    envFile,
    variables.sort(),
    go,
    go?.setting("GOFLAGS"),
  )
}

/** Prints the last result and returns true, if the receipt still holds. On any doubt, the publish runs in full. */
export async function answerFromReceipt(request: Request): Promise<boolean> {
  const path = pathFor(request)
  const receipt = path && attempt(() => JSON.parse(readFileSync(path, "utf8")) as Receipt)
  // The files come before the key, which is slower to make, so this may be another release's kind of receipt.
  if (!receipt || !attempt(() => allStillHold(receipt.readings))) return false
  if (receipt.key !== (await keyFor(request))) return false
  fillInSurroundings(true)
  if (!(await isStillPublished(receipt.references).catch(() => false))) return false
  for (const warning of receipt.warnings) tell(warning)
  tell("Nothing has changed since the last publish, and the registry still has that image.")
  print(receipt.output)
  return true
}

/** Call this before the publish, and what it returns after. The files in `scratch` are the run's own. */
export async function startReceipt(request: Request, scratch: string): Promise<(output: string) => Promise<void>> {
  const path = pathFor(request)
  if (!path) return async () => {}
  const key = await keyFor(request)
  let settled: Pick<Receipt, "references" | "warnings"> | undefined
  let asked: Promise<Readings | undefined> | undefined
  subscribe(PROGRESS_CHANNEL, (message) => {
    const event = message as ProgressEvent
    // The images are complete by then, and the list can be fetched while the registry works.
    if (event.type === "stage" && event.stage === "pushing") asked ??= readingsOutside(scratch).catch(() => undefined)
    if (event.type === "settled") settled = event
  })
  return async (output) => {
    const readings = settled && (await asked)
    if (!settled || !readings) return
    const receipt: Receipt = { key, readings, references: settled.references, warnings: settled.warnings, output }
    // A receipt that cannot be kept only costs time.
    attempt(() => {
      writeFileSync(`${path}.${process.pid}`, JSON.stringify(receipt))
      renameSync(`${path}.${process.pid}`, path)
    })
  }
}

async function readingsOutside(folder: string): Promise<Readings | undefined> {
  const scratch = realpathSync(folder)
  const text = await select(dag, "embeddedReadings").execute<string | null>()
  if (!text) return undefined
  const { files, links } = JSON.parse(text) as Readings
  return {
    // What changed last is the likeliest to change again, so it is checked first.
    files: files.filter(([path]) => !contains(scratch, path)).sort((a, b) => b[4] - a[4]),
    links: links.filter(([, real]) => !contains(scratch, real)),
  }
}
