// https://github.com/in-toto/attestation/blob/main/spec/predicates/test-result.md
import { NOT_RUN } from "../model/claims.js"
import type { ImageSet } from "../model/image-set.js"
import { parseTarget, type Target } from "../model/platforms.js"
import { count, type Result } from "../model/report.js"

/** Undefined where no test passed. The gates have stopped the release if one failed. */
export function testResultOf(set: ImageSet, platform: string, results: Result[], engine: Target): object | undefined {
  const { spec } = set.suite
  const tests = results.filter(({ project, kind }) => project === set.project && kind !== "build" && kind !== "scan")
  const own = tests.filter((one) => one.platform === platform)
  // Unless they are emulated, the unit tests run once, on the engine's platform, and judge the source of every image.
  const isShared = (one: Result) => one.kind === "unit" && one.platform === engine.platform && one.status === "passed"
  const shared = own.some(({ kind }) => kind === "unit") ? [] : tests.filter(isShared)
  const passedTests = [
    ...shared.map(({ test }) => `${test} (on ${engine.platform})`),
    ...own.filter(({ status }) => status === "passed").map(({ test }) => test),
  ]
  if (passedTests.length === 0) return undefined
  const ran = own.filter(({ status, ranImage }) => status === "passed" && ranImage).map(({ test }) => test)
  const annotations = {
    platform,
    execution: ran.length === 0 ? NOT_RUN : isNative(parseTarget(platform), engine) ? "native" : "emulated",
    ran,
    enginePlatform: engine.platform,
    skipped: count(own, "skipped"),
  }
  const configuration = [{ name: spec?.name ?? "omniarch", digest: spec && { sha256: spec.sha256 }, annotations }]
  return { result: "PASSED", configuration, passedTests }
}

/** Only some arm64 processors run 32-bit Arm programs, so that is never claimed to be native. */
function isNative(target: Target, engine: Target): boolean {
  return target.arch === engine.arch || (target.arch === "386" && engine.arch === "amd64")
}
