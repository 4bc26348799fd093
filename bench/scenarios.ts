import { randomInt, randomUUID } from "node:crypto"
import { existsSync } from "node:fs"
import { join } from "node:path"
import { NO_DEBUG_INFO } from "../dagger/lib/builders/go/debug-info.js"
import { ALL_PLATFORMS } from "../dagger/lib/model/platforms.js"
import { startBuildkit } from "../scripts/loopback/buildkit.js"
import { execute, ignoreRunningProcesses, peakMemory, ratios, seconds, spread } from "./measure.js"
import { write } from "./project.js"
import { buildkit, goBuild, ko, OMNIARCH, omniarch, pushBase, type Tool } from "./tools.js"
import { type Bench, checkout, generated, THREE, type Workload } from "./workloads.js"

/** Rows of a table; the first is its heading. */
export type Table = string[][]

function shuffled<Item>(items: Item[]): Item[] {
  const left = [...items]
  return items.flatMap(() => left.splice(randomInt(left.length), 1))
}

/** Each tool's seconds, round by round. The order is shuffled in each round. */
export async function race(
  tools: Tool[],
  work: Workload,
  rounds: number,
  change: "edit" | "none",
): Promise<number[][]> {
  const times = new Map(tools.map((tool) => [tool, [] as number[]]))
  for (let round = 0; round < rounds; round++) {
    const marker = randomUUID()
    if (change === "edit") work.edit(marker)
    for (const tool of shuffled(tools)) {
      await tool.prepare?.(work)
      // One tool's unwritten pages must not be flushed in another's time.
      await execute({ command: ["sync"] })
      times.get(tool)?.push(await seconds(() => tool.ship(work)))
      for (const platform of change === "edit" ? work.platforms : []) {
        if (!(await tool.shipped(platform)).includes(marker))
          throw new Error(`${tool.name}'s ${platform} lacks the edit.`)
      }
    }
  }
  return [...times.values()]
}

/** A tool that drops a flag links another program, and would be timed at other work. */
export async function requireLikePrograms(tools: Tool[], { platforms: [platform = ""] }: Workload): Promise<void> {
  const sizes = await Promise.all(tools.map(async (tool) => (await tool.shipped(platform)).length))
  if (Math.max(...sizes) < Math.min(...sizes) * 1.01) return
  throw new Error(
    `The programs differ in size: ${tools.map(({ name }, index) => `${name} ${sizes[index]}`).join(", ")}.`,
  )
}

function editMemory(tool: Tool, work: Workload) {
  work.edit(randomUUID())
  return peakMemory(tool.processes, () => tool.ship(work))
}

const megabytes = (value: number) => `${value.toFixed(0)} MB`

export async function workloadsOf(bench: Bench): Promise<Workload[]> {
  if (bench.projects.length === 0) return [generated(bench, 1)]
  return Promise.all(bench.projects.map((project) => checkout(bench, project)))
}

export async function speed(bench: Bench, rounds: number): Promise<Table> {
  const [base, workloads] = await Promise.all([pushBase(bench, THREE), workloadsOf(bench)])
  const daemon = await startBuildkit(join(bench.home, "buildkit"))
  try {
    ignoreRunningProcesses()
    const buildctl = [daemon.buildctl, `--addr=${daemon.address}`]
    const others = [
      goBuild(bench),
      goBuild(bench, THREE.length, NO_DEBUG_INFO),
      omniarch(bench),
      await buildkit(bench, base, buildctl),
    ]
    // Omniarch adds this flag by itself. ko does not, but a user can give it.
    const tuned = { GOFLAGS: NO_DEBUG_INFO, caches: { ...bench, home: join(bench.home, "tuned") } }
    const kos = (keepsLayers: boolean) =>
      Promise.all([{}, tuned].map((how) => ko(bench, base, { ...how, keepsLayers })))
    const tools = [...others, ...(await kos(false))]
    const whenUnchanged = [...others, ...(await kos(true))]
    const table = [["", "", "one-line edit", "÷ go build", "no change", "÷ go build"]]
    for (const work of workloads) {
      await race(tools, work, 1, "edit")
      await requireLikePrograms(tools, work)
      const afterEdits = await race(tools, work, rounds, "edit")
      await race(whenUnchanged, work, 1, "none")
      const scenarios = [afterEdits, await race(whenUnchanged, work, rounds, "none")]
      for (const [index, { name }] of tools.entries()) {
        const cells = scenarios.flatMap(({ 0: alone = [], [index]: times = [] }) => [
          spread(times, " s"),
          index > 0 ? spread(ratios(times, alone), "×") : "",
        ])
        table.push([index > 0 ? "" : work.name, name, ...cells])
      }
    }
    return table
  } finally {
    await daemon.stop()
  }
}

/** Small files that the compiler never reads, a hundred to a folder. */
function withDataFiles(bench: Bench, count: number): Workload {
  const work = generated(bench, 1, THREE, `data-${count}`)
  for (let index = 0; index < count; index++) {
    const path = join(work.folder, `data/${Math.floor(index / 100)}/${index}.json`)
    if (!existsSync(path)) write(path, `{"id": ${index}}`)
  }
  return work
}

/** `go build` alone is the measure of the work: if the ratio does not rise, our time grows no faster than that. */
export async function growth(bench: Bench, rounds: number): Promise<Table> {
  const ours = omniarch(bench)
  const tools = [ours, goBuild(bench)]
  const table = [["", "one-line edit", "÷ go build", "no change", "÷ go build", "own memory"]]
  const workloads = {
    "3 platforms": generated(bench, 1),
    "10× the Go files": generated(bench, 10),
    "8 platforms": generated(bench, 1, [...ALL_PLATFORMS]),
    "10,000 data files": withDataFiles(bench, 10_000),
    "100,000 data files": withDataFiles(bench, 100_000),
  }
  for (const [title, work] of Object.entries(workloads)) {
    await race(tools, work, 1, "edit")
    const scenarios = [await race(tools, work, rounds, "edit"), await race(tools, work, rounds, "none")]
    const cells = scenarios.flatMap(([times = [], alone = []]) => [
      spread(times, " s"),
      spread(ratios(times, alone), "×"),
    ])
    table.push([title, ...cells, megabytes((await editMemory(ours, work)).ownMb)])
  }
  return table
}

export async function overhead(bench: Bench, rounds: number): Promise<Table> {
  const starts: number[] = []
  for (let round = 0; round < rounds * 4; round++) {
    const bare = await seconds(() => execute({ command: [process.execPath, "-e", "0"] }))
    starts.push((await seconds(() => execute({ command: [...OMNIARCH, "--help"] }))) / bare)
  }

  const work = generated(bench, 1, THREE, "large")
  await execute({ command: ["dd", "if=/dev/urandom", "of=data", "bs=1M", "count=1024"], cwd: work.folder })
  const tool = omniarch(bench, { container: { files: { "/data": "data" } } })
  const { ownMb } = await peakMemory(tool.processes, () => tool.ship(work))
  return [
    ["", ""],
    ["omniarch --help ÷ node -e 0", spread(starts, "×")],
    ["own memory with a 1 GB layer", megabytes(ownMb)],
  ]
}
