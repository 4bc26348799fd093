// Follows the module's progress: one live line a platform on a terminal, plain lines anywhere else.

import { subscribe, unsubscribe } from "node:diagnostics_channel"
import {
  aligned,
  PROGRESS_CHANNEL,
  type ProgressEvent,
  type Published,
  printable,
  type Stage,
} from "../../../dagger/entry.js"
import { formatTime, type PlatformRow, textTable } from "./table.js"
import { type Colour, isTerminal, paint, redraw, tell } from "./terminal.js"

const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"
const FRAME_MILLISECONDS = 100

const isBusy = (stage: Stage) => ["building", "checking", "testing", "pushing"].includes(stage)

function colourOf(stage: Stage): Colour {
  if (stage === "failed") return "red"
  return stage === "waiting" ? "dim" : isBusy(stage) ? "cyan" : "green"
}

interface Line extends PlatformRow {
  since: number
}

export class Board {
  readonly live = isTerminal(process.stderr)
  private readonly lines = new Map<string, Line>()
  private readonly timer = this.live ? setInterval(() => this.draw(), FRAME_MILLISECONDS) : undefined
  private readonly listener = (event: unknown) => this.record(event as ProgressEvent)

  /** `opening` says what is going on until the first platform starts. */
  constructor(private readonly opening?: string) {
    subscribe(PROGRESS_CHANNEL, this.listener)
  }

  get rows(): PlatformRow[] {
    return [...this.lines.values()]
  }

  addReleases(releases: Published[]): void {
    for (const { project, images } of releases) {
      for (const { platform, digest, size } of images)
        Object.assign(this.lines.get(`${project} ${platform}`) ?? {}, { digest, size })
    }
  }

  /** After a failure, no platform is still at work. */
  failUnfinished(): void {
    for (const { project, platform, stage } of this.rows) {
      if (isBusy(stage)) this.record({ type: "stage", project, platform, stage: "failed" })
    }
  }

  /** Takes the live lines away. */
  close(): void {
    unsubscribe(PROGRESS_CHANNEL, this.listener)
    clearInterval(this.timer)
    if (this.live) redraw([])
  }

  showTable(): void {
    const stages = this.rows.map(({ stage }) => stage)
    const lines = textTable(this.rows, process.stderr.columns || undefined).map((line, index) => {
      const stage = stages[index - 1]
      return stage ? highlighted(line, stage) : paint(line, "dim")
    })
    redraw([], [...lines, ""])
  }

  private record(event: ProgressEvent): void {
    if (event.type === "note") {
      tell(event.text)
      return
    }
    const { project, platform, stage, detail } = event
    const key = `${project} ${platform}`
    const now = performance.now()
    const line = this.lines.get(key) ?? { project, platform, stage, milliseconds: 0, since: now }
    const isNews = stage !== line.stage && stage !== "waiting" && stage !== "checking"
    const tests = (!isBusy(stage) && detail) || line.tests
    this.lines.set(key, Object.assign(line, { milliseconds: elapsed(line, now), since: now, stage, tests }))
    if (this.live || !isNews) return
    const time = isBusy(stage) ? "" : ` (${formatTime(line.milliseconds)})`
    tell(`${this.nameOf(line)} ${stage}${detail ? `: ${detail}` : ""}${time}`)
  }

  private nameOf({ project, platform }: PlatformRow): string {
    return this.rows.some((row) => row.project !== project) ? `${project} ${platform}` : platform
  }

  private draw(): void {
    const now = performance.now()
    const columns = process.stderr.columns || 80
    const room = Math.max(2, (process.stderr.rows || 24) - 2)
    const all = [...this.lines.values()]
    // The cursor cannot go back to a line that has scrolled away.
    const busyFirst = () => all.toSorted((a, b) => Number(isBusy(b.stage)) - Number(isBusy(a.stage)))
    const shown = all.length > room ? busyFirst().slice(0, room - 1) : all
    const spinner = SPINNER.charAt((now / FRAME_MILLISECONDS) % SPINNER.length)
    if (all.length === 0 && this.opening) {
      redraw([`${spinner} ${this.opening}  ${formatTime(now)}`])
      return
    }
    const texts = aligned(
      shown.map((line) => [
        `${isBusy(line.stage) ? spinner : MARKS[colourOf(line.stage)]} ${printable(this.nameOf(line))}`,
        line.stage.padEnd("building".length),
        line.stage === "waiting" ? "" : formatTime(elapsed(line, now)).padStart(6),
        printable(line.tests ?? ""),
      ]),
    )
    const lines = shown.map(({ stage }, index) => highlighted(texts[index]?.slice(0, columns - 1) ?? "", stage))
    redraw(all.length > shown.length ? [...lines, `  and ${all.length - shown.length} more`] : lines)
  }
}

const MARKS: Partial<Record<Colour, string>> = { red: "✘", green: "✔", dim: "·" }

function elapsed({ stage, milliseconds, since }: Line, now: number): number {
  return milliseconds + (isBusy(stage) ? now - since : 0)
}

function highlighted(line: string, stage: Stage): string {
  return line.replace(`  ${stage}`, () => `  ${paint(stage, colourOf(stage))}`)
}
