import type { Report } from "../model/report.js"
import { type Published, renderPublished } from "../release/published.js"

/** What a function that tests or publishes gives. Dagger's caller gets the text, and the command and the library all of it. */
export interface Answer {
  text: string
  report?: Report
  releases?: Published[]
}

/** The fields of the public `Release`, for the only project. */
export function releaseFrom({ releases: [published] = [] }: Answer) {
  const { ref, digest, tags, platforms, warnings, kept } = published as Published
  return { ref, digest, tags, platforms, warnings, kept, summary: renderPublished(published as Published, "json") }
}
