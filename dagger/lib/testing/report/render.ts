import { oneOf } from "../../model/errors.js"
import type { Report } from "../../model/report.js"
import { junitReport } from "./junit.js"
import { textReport } from "./text.js"

const RENDERERS = { text: textReport, json: terminalSafeJson, junit: junitReport }

export function reportFormat(format: string): keyof typeof RENDERERS {
  return oneOf("format", format, ["text", "json", "junit"])
}

export function renderReport(report: Report, format: string): string {
  return RENDERERS[reportFormat(format)](report)
}

/** JSON leaves DEL and the C1 controls as they are, and a terminal acts on some of them. */
export function terminalSafeJson(report: object): string {
  return JSON.stringify(report).replace(/\p{Cc}/gu, (control) => `\\u00${control.charCodeAt(0).toString(16)}`)
}
