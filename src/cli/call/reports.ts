// --report=FILE.
import { lstatSync, mkdirSync, rmSync, writeFileSync } from "node:fs"
import { dirname, extname } from "node:path"
import { type Report, renderReport } from "../../../dagger/entry.js"
import { flagValue, type Request } from "../input/parse.js"
import { tell } from "../progress/terminal.js"

const FORMATS: Record<string, string> = { ".xml": "junit", ".json": "json" }

/** Clears the way before any work, and returns what writes the report. */
export function reportWriter(request: Request): (report?: Report) => void {
  const path = flagValue(request, "report")
  if (!path) return () => {}
  const format = FORMATS[extname(path).toLowerCase()] ?? flagValue(request, "format") ?? "text"
  // An earlier run's report must not pass for this one's.
  if (lstatSync(path, { throwIfNoEntry: false })?.isFile()) rmSync(path)
  mkdirSync(dirname(path), { recursive: true })
  return (report) => {
    if (report) writeFileSync(path, `${renderReport(report, format).trimEnd()}\n`)
    else tell(`No tests ran, so there is no report for ${path}.`)
  }
}
