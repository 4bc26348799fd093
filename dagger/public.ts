// What the library passes on to its users. Its declarations are made from the files that this one leads to.
export type { BuildContext } from "./lib/model/callback.js"
export type { CheckContext, Started, StartOptions } from "./lib/model/checks.js"
export { InputError, type PlatformFailure, PlatformFailures, TestsFailed } from "./lib/model/errors.js"
export type { Failure, Report, Result } from "./lib/model/report.js"
export type { BuildTarget, GateResult, ImageDiff, Plan, PlannedProject, PlatformImage } from "./lib/model/values.js"
export type { PlatformVerdict, Verdict } from "./lib/model/verdict.js"
export type { Finding, Scan, ScanReport } from "./lib/scan/findings.js"
