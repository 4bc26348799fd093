// Decides from the evidence whether an image is verified, and what is known of each platform.

import * as z from "zod"
import { NOT_RUN, PREDICATE_TYPES } from "../../model/claims.js"
import { printable } from "../../model/errors.js"
import type { PlatformVerdict, TestRun, Verdict } from "../../model/verdict.js"
import type { Evidence, Said } from "./evidence.js"

export interface Examined {
  platform: string
  digest: string
  evidence: Evidence
  /** The image's own labels, which a signature on its digest covers. */
  labels: Record<string, string>
}

const isSignature = ({ predicateType }: Said) => predicateType === PREDICATE_TYPES.signature

/** Throws unless the root is signed. An index names each platform by digest, so its signature covers them all. */
export function requireSignature(image: string, { said, refusals, misplaced }: Evidence, signer: string): Said {
  requireInPlace(image, misplaced)
  const signature = said.find(isSignature)
  if (signature) return signature
  const types = [...new Set(said.map(({ predicateType }) => predicateType))]
  const reasons = [
    ...(types.length > 0 ? [`That signer attested ${types.join(", ")}, but an attestation is not a signature.`] : []),
    ...[...new Set(refusals)].map((reason) => `A signature was found, but ${reason}.`),
  ]
  const lines =
    reasons.length > 0 ? reasons : ["It has no signature at all. Publish it with --sign-key or --identity-token."]
  throw new Error([`${image} is not signed by ${signer}.`, ...lines].map(printable).join("\n"))
}

export function requireInPlace(image: string, [first]: Evidence["misplaced"]): void {
  if (!first) return
  throw new Error(
    printable(`${image} carries a signed statement about another digest, ${first.about}.`) +
      `\nIt was copied from that image. Find out who did that, and then delete ${first.place}.`,
  )
}

export function platformVerdict(
  { platform, digest, evidence, labels }: Examined,
  root: Evidence,
  signature: Said,
): PlatformVerdict {
  const own = evidence.said.find(isSignature)
  const { signatory } = own ?? signature
  const all = [...evidence.said, ...root.said]
  const source = predicatesOf(all, PREDICATE_TYPES.provenance, provenanceSchema)
    .flatMap(({ buildDefinition }) => buildDefinition.resolvedDependencies)
    .find((resource) => resource.digest?.gitCommit)
  return {
    platform,
    digest,
    signedBy: signatory.name,
    issuer: signatory.issuer,
    signedItself: !!own,
    commit: source?.digest?.gitCommit ?? labels["org.opencontainers.image.revision"] ?? signatory.commit,
    source: source?.uri?.replace(/^git\+/, "") ?? labels["org.opencontainers.image.source"],
    tests: predicatesOf(evidence.said, PREDICATE_TYPES.tests, testResultSchema).map(testRunOf),
    attestations: [...new Set(all.filter((one) => !isSignature(one)).map((one) => one.predicateType))].sort(),
  }
}

/** One signed failure outweighs any pass. */
export function requirePassedTests({ image, platforms }: Verdict, unrunnable: string[]): void {
  const problems = platforms.flatMap(({ platform, tests }) => {
    if (tests.some(({ result, failed }) => result === "FAILED" || failed.length > 0))
      return `${platform}: its tests failed.`
    const passed = tests.filter(({ result }) => result === "PASSED")
    if (unrunnable.includes(platform) || passed.some(({ execution }) => execution !== NOT_RUN)) return []
    return `${platform}: ${passed.length > 0 ? "none of its tests ran the image" : "there is no signed result of passed tests"}.`
  })
  if (problems.length === 0) return
  const remedy =
    "Give each platform a test in tests.yaml that runs the image, and publish with --attest and without --skip-tests."
  throw new Error(
    [`${image} is signed, but not tested on every platform.`, ...problems, remedy].map(printable).join("\n"),
  )
}

function predicatesOf<Schema extends z.ZodType>(said: Said[], type: string, schema: Schema): z.output<Schema>[] {
  return said.flatMap(
    ({ predicateType, predicate }) => (predicateType === type && schema.safeParse(predicate).data) || [],
  )
}

const digests = z.record(z.string(), z.string()).optional()

const provenanceSchema = z.object({
  buildDefinition: z.object({
    resolvedDependencies: z.array(z.object({ uri: z.string().optional(), digest: digests })),
  }),
})

const testResultSchema = z.object({
  result: z.string(),
  passedTests: z.array(z.string()).default([]),
  failedTests: z.array(z.string()).default([]),
  configuration: z
    .array(
      z.object({
        digest: digests,
        annotations: z
          .object({ execution: z.string(), ran: z.array(z.string()), skipped: z.number() })
          .partial()
          .optional(),
      }),
    )
    .catch([]),
})

function testRunOf({
  result,
  passedTests,
  failedTests,
  configuration: [spec],
}: z.output<typeof testResultSchema>): TestRun {
  const sha256 = spec?.digest?.sha256
  return {
    result,
    passed: passedTests,
    failed: failedTests,
    ...spec?.annotations,
    specDigest: sha256 && `sha256:${sha256}`,
  }
}
