import { oneOf } from "../model/errors.js"
import { type ImageSet, requireFilled } from "../model/image-set.js"
import type { Inputs } from "../model/inputs.js"
import { note } from "../model/progress.js"
import type { Result } from "../model/report.js"
import { collectingWarnings, warn, warningsSoFar } from "../model/warnings.js"
import { claimsOf } from "../scan/claim.js"
import { isKnownAs, type Scan, type ScanReport } from "../scan/findings.js"
import { scanImages } from "../scan/images.js"
import { sarifOf } from "../scan/sarif.js"
import { scanTable } from "../scan/table.js"
import { loadProjects } from "../settings/load.js"
import { terminalSafeJson } from "../testing/report/render.js"
import { buildProjects } from "./build.js"
import type { Findings } from "./gate.js"

const FORMATS = ["text", "json", "sarif"] as const

export function scanProjects(inputs: Inputs, format: string, fail: boolean): Promise<string> {
  return reportOn(async () => buildProjects(await loadProjects(inputs)), format, fail)
}

export function scanBuilt(set: ImageSet, format: string, fail: boolean): Promise<string> {
  requireFilled(set)
  return reportOn(async () => [set], format, fail)
}

/** A finding that stops the release fails its platform's result. */
export async function scanGate(gated: ImageSet[]): Promise<Findings> {
  const report = await scanSets(gated)
  const tableOf = (scans: Scan[]) => scanTable({ ...report, scans, notes: [] }, { brief: true })
  if (report.passed) note(tableOf(report.scans))
  const results = report.scans.map((scan): Result => {
    const subject = {
      project: scan.project,
      platform: scan.platform,
      kind: "scan",
      test: "known vulnerabilities",
      seconds: 0,
    } as const
    const isBlocked = scan.findings.some(({ status }) => status === "blocking")
    return isBlocked
      ? { ...subject, status: "failed", failure: { expectation: tableOf([scan]) } }
      : { ...subject, status: "passed" }
  })
  const explain = (format: string) =>
    format === "json" ? render(report, "json") : `${tableOf(report.scans)}\nNothing was published.`
  return { results, claims: report.scans.flatMap(claimsOf), explain }
}

export async function scanSets(sets: ImageSet[]): Promise<ScanReport> {
  const earlier = warningsSoFar()
  const scans: Scan[] = []
  for (const set of sets) {
    note(`${set.project}: scanning for known vulnerabilities`)
    const own = await scanImages(set)
    warnOfOddities(set, own)
    scans.push(...own)
  }
  const passed = scans.every(({ findings }) => findings.every(({ status }) => status !== "blocking"))
  return { passed, scans, notes: warningsSoFar().filter((text) => !earlier.includes(text)) }
}

function reportOn(build: () => Promise<ImageSet[]>, asked: string, fail: boolean): Promise<string> {
  return collectingWarnings(async () => {
    const format = oneOf("format", asked === "table" ? "text" : asked, FORMATS)
    const report = await scanSets(await build())
    if (fail && !report.passed) throw new Error(render(report, format))
    return render(report, format)
  })
}

function render(report: ScanReport, format: (typeof FORMATS)[number]): string {
  if (format === "text") return scanTable(report)
  return terminalSafeJson(format === "sarif" ? sarifOf(report) : report)
}

function warnOfOddities({ project, scanning, sbom, variants }: ImageSet, scans: Scan[]): void {
  if (sbom.scanner === "none") warn(`${project}: \`sbom.scanner\` is none, so a base's packages are not scanned.`)
  const isPlaceholder = (scan: Scan) => variants.some((one) => one.platform === scan.platform && one.unrunnable)
  if (scans.some((scan) => scan.tools.length === 0 && !isPlaceholder(scan))) {
    warn(`${project} has no Go binary and no package that a scanner knows, so the scan says nothing about it.`)
  }
  const findings = scans.flatMap((scan) => scan.findings)
  for (const id of Object.keys(scanning.settings?.accept ?? {})) {
    if (findings.some((finding) => isKnownAs(finding, id))) continue
    warn(
      `${project}: ${id} is under \`scan.accept\`, but was not found on these platforms. It may be time to remove it.`,
    )
  }
}
