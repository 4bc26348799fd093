import { NOT_RUN, PREDICATE_TYPES } from "../../model/claims.js"
import { printable } from "../../model/errors.js"
import type { PlatformVerdict, Verdict } from "../../model/verdict.js"

const TITLES: Record<string, string> = {
  [PREDICATE_TYPES.spdx]: "SBOM (SPDX)",
  [PREDICATE_TYPES.cyclonedx]: "SBOM (CycloneDX)",
  [PREDICATE_TYPES.provenance]: "provenance",
  [PREDICATE_TYPES.tests]: "test results",
}

export function renderVerdict(verdict: Verdict, format: string): string {
  if (format === "json") return JSON.stringify(verdict)
  const lines = [`${verdict.image} is verified.`, ...verdict.platforms.flatMap((one) => ["", ...platformLines(one)])]
  return lines.map(printable).join("\n")
}

function platformLines(verdict: PlatformVerdict): string[] {
  const { platform, digest, signedBy, issuer, signedItself, commit, source, tests, attestations } = verdict
  const runs = tests.map(({ result, passed, failed, execution, ran = passed, skipped }) => {
    const looked = ran.length > 0 ? passed.filter((name) => !ran.includes(name)) : []
    const notes = [
      execution === NOT_RUN ? "the image was not run" : execution,
      looked.length > 0 && `without running it: ${looked.join(", ")}`,
      skipped && `${skipped} skipped`,
    ]
      .filter(Boolean)
      .join(", ")
    const outcomes = [
      passed.length > 0 && `passed: ${passed.join(", ")}`,
      failed.length > 0 && `failed: ${failed.join(", ")}`,
    ]
    const named = outcomes.filter(Boolean).join("; ")
    return `${[(result !== "PASSED" || !named) && result, named].filter(Boolean).join(", ")}${notes && ` (${notes})`}`
  })
  return [
    `${platform}  ${digest}`,
    `  signed by  ${signedBy}${issuer ? ` of ${issuer}` : ""}${signedItself ? "" : ", through the index"}`,
    `  commit     ${commit ?? "not stated"}${source ? ` in ${source}` : ""}`,
    ...(runs.length > 0 ? runs : ["no signed results"]).map((run) => `  tests      ${run}`),
    `  attested   ${attestations.map((type) => TITLES[type] ?? type).join(", ") || "nothing"}`,
  ]
}
