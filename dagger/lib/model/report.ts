export interface Report {
  /** False if any test failed. */
  passed: boolean
  results: Result[]
  /** Remarks on what was missing, such as a project having no test spec. */
  notes: string[]
}

/** One test on one platform. */
export interface Result {
  project: string
  platform: string
  kind: "build" | "unit" | "spec" | "check" | "lint" | "scan"
  test: string
  status: "passed" | "failed" | "skipped"
  seconds: number
  /** True if it started a program of the image that is to be pushed. */
  ranImage?: boolean
  /** Why it was skipped. */
  reason?: string
  failure?: Failure
}

export interface Failure {
  /** `inspect`, `service db` or `step 2 (its description)`. */
  step?: string
  command?: string
  /** What was expected and found, one problem a line. */
  expectation: string
  /** The end of the output, file or response that was judged. */
  output?: string
  /** The test's own services that had exited or printed something. */
  services?: ServiceState[]
}

export interface ServiceState {
  name: string
  /** Absent while it runs. */
  exitCode?: number
  /** The end of its stdout and stderr. */
  output: string
}

export const BUILT_IN_CHECKS = { kind: "build", test: "build and built-in checks" } as const

export function count(results: Result[], wanted: Result["status"]): number {
  return results.filter(({ status }) => status === wanted).length
}

/** Such as "3 passed, 1 failed". */
export function tally(results: Result[]): string {
  const counts = (["passed", "failed", "skipped"] as const).map((status) => [count(results, status), status])
  return counts.flatMap(([number, status]) => (number ? `${number} ${status}` : [])).join(", ")
}

export function groupBy<Item>(items: Item[], keyOf: (item: Item) => unknown): [Item, ...Item[]][] {
  const groups = new Map<string, [Item, ...Item[]]>()
  for (const item of items) {
    const key = JSON.stringify(keyOf(item))
    if (!groups.get(key)?.push(item)) groups.set(key, [item])
  }
  return [...groups.values()]
}

/** The report of the gates that ran before a failure, so that the command can still write it. */
export function reportIn(error: unknown): Report | undefined {
  return error instanceof Error ? Reflect.get(error, "report") : undefined
}
