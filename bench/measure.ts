import { spawn } from "node:child_process"
import { readdirSync, readFileSync } from "node:fs"

export interface Step {
  command: string[]
  cwd?: string
  env?: Record<string, string>
}

/** Runs a step, which must succeed, and returns its stdout. */
export function execute({ command: [program = "", ...args], cwd, env }: Step): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    // With extra certificates, which few machines have, every start of Node takes several times as long.
    const variables = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...env }
    const child = spawn(program, args, { cwd, env: variables, stdio: ["ignore", "pipe", "pipe"] })
    const stdout: Buffer[] = []
    const stderr: Buffer[] = []
    child.stdout.on("data", (chunk) => stdout.push(chunk))
    child.stderr.on("data", (chunk) => stderr.push(chunk))
    child.on("error", reject).on("close", (code) => {
      if (code === 0) resolve(Buffer.concat(stdout))
      else reject(new Error(`${program} ${args.join(" ")} exited with ${code}:\n${Buffer.concat(stderr)}`))
    })
  })
}

export async function seconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now()
  await work()
  return (performance.now() - start) / 1000
}

export interface Memory {
  /** The tool's own processes together, each at its peak. */
  ownMb: number
  /** The most that the whole process tree held at once, compilers included. */
  totalMb: number
}

/** Sampling takes processor time, so a run that measures memory is never timed. */
export async function peakMemory(own: RegExp, work: () => Promise<unknown>): Promise<Memory> {
  const memory = { ownMb: 0, totalMb: 0 }
  const timer = setInterval(() => {
    const statuses = descendants(process.pid)
      .filter(runsItsOwnProgram)
      .map((pid) => readProc(`${pid}/status`))
    const sum = (chosen: string[], field: string) =>
      chosen.reduce(
        (total, status) => total + Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)?.[1] ?? 0) / 1024,
        0,
      )
    const ownStatuses = statuses.filter((status) => own.test(/^Name:\s+(.*)/.exec(status)?.[1] ?? ""))
    memory.ownMb = Math.max(memory.ownMb, sum(ownStatuses, "VmHWM"))
    memory.totalMb = Math.max(memory.totalMb, sum(statuses, "VmRSS"))
  }, 10)
  await work().finally(() => clearInterval(timer))
  return memory
}

const FORKED_WITHOUT_EXEC = 0x40

/** Between fork and exec a child has its parent's name and pages, which would count twice. */
function runsItsOwnProgram(pid: number): boolean {
  const flags = Number(readProc(`${pid}/stat`).split(") ").at(-1)?.split(" ")[6])
  return (flags & FORKED_WITHOUT_EXEC) === 0
}

/** Processes that outlive a run, such as the registry, are left out of its memory. */
const bystanders = new Set<number>()

function descendants(root: number): number[] {
  const parents = readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .map((name) => [Number(name), Number(/\) \S (\d+)/.exec(readProc(`${name}/stat`))?.[1])] as const)
  const family = new Set([root])
  for (const member of family) {
    for (const [pid, parent] of parents) if (parent === member && !bystanders.has(pid)) family.add(pid)
  }
  return [...family].slice(1)
}

export function ignoreRunningProcesses(): void {
  for (const pid of descendants(process.pid)) bystanders.add(pid)
}

function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "utf8")
  } catch {
    // The process ended between the listing and the read.
    return ""
  }
}

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2
}

/** The median, and with several values the least and the most. */
export function spread(values: number[], unit: string): string {
  const range = values.length > 1 ? ` (${Math.min(...values).toFixed(2)}–${Math.max(...values).toFixed(2)})` : ""
  return `${median(values).toFixed(2)}${unit}${range}`
}

/** Ratios are taken round by round, so that a slow moment of the machine hits both sides. */
export function ratios(ours: number[], theirs: number[]): number[] {
  return ours.map((value, round) => value / (theirs[round] ?? Number.NaN))
}
