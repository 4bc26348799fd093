// `npm run bench`. It prints figures and fails only if a tool ships the wrong image.

import { mkdirSync, mkdtempSync, rmSync } from "node:fs"
import { cpus, tmpdir, totalmem } from "node:os"
import { join, resolve } from "node:path"
import { parseArgs } from "node:util"
import { oneOf } from "../dagger/lib/model/errors.js"
import { startRegistry } from "../scripts/loopback/registry.js"
import { django, next } from "./apps.js"
import { calls } from "./calls.js"
import { dockerfile } from "./dockerfile.js"
import { headline } from "./headline.js"
import { library } from "./library.js"
import { execute, ignoreRunningProcesses } from "./measure.js"
import { packages } from "./packages.js"
import { release } from "./release.js"
import { runner } from "./runner.js"
import { runtimes } from "./runtimes.js"
import { growth, overhead, speed, type Table } from "./scenarios.js"
import { signing } from "./signing.js"
import { stamping } from "./stamping.js"
import { unchanged } from "./unchanged.js"

const PARTS = {
  headline,
  library,
  speed,
  stamping,
  runner,
  growth,
  overhead,
  calls,
  dockerfile,
  signing,
  runtimes,
  next,
  django,
  packages,
  unchanged,
  release,
}
const NAMES = Object.keys(PARTS) as (keyof typeof PARTS)[]

const { values } = parseArgs({
  options: {
    only: { type: "string", multiple: true, default: [...NAMES] },
    // A Go checkout, as PATH, PATH:MAIN or PATH:MAIN:EDITED. Without one, `speed` builds a generated project.
    project: { type: "string", multiple: true, default: [] },
    rounds: { type: "string", default: "7" },
    // For tuning: the caches in this folder are kept, so that the next run need not fill them again.
    keep: { type: "string" },
  },
})
const chosen = values.only.map((name) => oneOf("--only", name, NAMES))
const rounds = Number(values.rounds)
if (!Number.isInteger(rounds) || rounds < 1)
  throw new Error(`--rounds is ${values.rounds}. Give a whole number, 1 or more.`)

function markdown([heading = [], ...rows]: Table): string {
  return [heading, heading.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n")
}

const home = values.keep ? resolve(values.keep) : mkdtempSync(join(tmpdir(), "omniarch-bench-"))
mkdirSync(home, { recursive: true })
const registry = await startRegistry()
const bench = { home, registry: registry.host, modules: join(home, "modules"), projects: values.project }
try {
  ignoreRunningProcesses()
  const go = String(await execute({ command: ["go", "env", "GOVERSION"] })).trim()
  const machine = `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`
  console.log(`${machine}; Node ${process.version}, ${go}. Medians of ${rounds} rounds (least–most).`)
  for (const name of chosen) {
    console.error(`\nMeasuring ${name}…`)
    console.log(`\n${markdown(await PARTS[name](bench, rounds))}`)
  }
} finally {
  await registry.stop()
  // Go makes its module cache read-only.
  if (!values.keep) await execute({ command: ["chmod", "-R", "u+w", home] })
  if (!values.keep) rmSync(home, { recursive: true, force: true })
}
