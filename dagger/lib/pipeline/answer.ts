import type { Report } from "../model/report.js"
import type { GateResult } from "../model/values.js"
import { type Published, renderPublished } from "../release/published.js"

/** What a function that tests or publishes gives. Dagger's caller gets the text, and the command and the library all of it. */
export interface Answer {
  text: string
  report?: Report
  releases?: Published[]
}

/** The fields of the public `Release`. */
export function releaseFrom({ releases = [], report }: Answer, index = 0) {
  const published = releases[index] as Published
  const { project, ref, digest, tags, platforms, warnings, kept, images } = published
  const results = gateResults(report).filter((result) => result.project === project)
  return {
    project,
    ref,
    digest,
    tags,
    platforms,
    warnings,
    kept,
    images,
    results,
    summary: renderPublished(published, "json"),
  }
}

/** Dagger's objects have no optional fields. */
export function gateResults(report: Report | undefined): GateResult[] {
  return (report?.results ?? []).map(({ ranImage = false, reason, failure, ...rest }) => {
    const told = [reason, failure?.step, failure?.command, failure?.expectation, failure?.output]
    return { ...rest, ranImage, message: told.filter(Boolean).join("\n") }
  })
}
