// https://github.com/in-toto/attestation/blob/main/spec/predicates/test-result.md
import { NOT_RUN } from "../model/claims.js"
import type { ImageSet } from "../model/image-set.js"
import { parseTarget, type Target } from "../model/platforms.js"
import type { Result } from "../model/report.js"

/** Undefined where no test of the spec ran. The gate has stopped the release if one failed. */
export function testResultOf(set: ImageSet, platform: string, results: Result[], engine: Target): object | undefined {
  const { spec } = set.suite
  const own = results.filter((one) => one.project === set.project && one.platform === platform && one.kind === "spec")
  const passedTests = own.filter(({ status }) => status === "passed").map(({ test }) => test)
  if (!spec || passedTests.length === 0) return undefined
  const ran = own.filter(({ status, ranImage }) => status === "passed" && ranImage).map(({ test }) => test)
  const annotations = {
    platform,
    execution: ran.length === 0 ? NOT_RUN : isNative(parseTarget(platform), engine) ? "native" : "emulated",
    ran,
    enginePlatform: engine.platform,
    skipped: own.length - passedTests.length,
  }
  const configuration = [{ name: spec.name, digest: { sha256: spec.sha256 }, annotations }]
  return { result: "PASSED", configuration, passedTests }
}

/** Only some arm64 processors run 32-bit Arm programs, so that is never claimed to be native. */
function isNative(target: Target, engine: Target): boolean {
  return target.arch === engine.arch || (target.arch === "386" && engine.arch === "amd64")
}
