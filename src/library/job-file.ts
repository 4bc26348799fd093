// How a CI job and the script that it runs tell each other things: two files, named in the script's environment.
import { readFileSync } from "node:fs"
import type { Answer } from "../../dagger/entry.js"

export const JOB_VARIABLE = "OMNIARCH_JOB"

/** It holds no secret, only the names of variables. */
export interface JobFile {
  /** The job's flags for the constructor and for `publish`, as the command would have parsed them. */
  project: Record<string, unknown>
  publish: Record<string, unknown>
  /** False for a pull request. */
  pushes: boolean
  /** The repository's own image. */
  fallbackImage?: string
  logins: { host: string; username: string; variable: string }[]
  /** The file to which the script appends a line of JSON for each `JobResult`. */
  results: string
}

export type JobResult = Pick<Answer, "report" | "releases">

export function currentJob(): JobFile | undefined {
  const path = process.env[JOB_VARIABLE]
  return path ? JSON.parse(readFileSync(path, "utf8")) : undefined
}
