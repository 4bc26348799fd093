// The steps of a release that sign and attest. Each loads its code only if it has something to do.
import type { Signer } from "../attest/signing/signer.js"
import type { AttestOptions, Claim } from "../model/claims.js"
import { InputError, messageOf } from "../model/errors.js"
import type { ImageSet } from "../model/image-set.js"
import type { Report } from "../model/report.js"
import { kebab } from "../model/words.js"
import type { FilledRepository } from "../release/handle.js"
import type { Subject } from "../release/repositories.js"

export type { Signer }

const SIGNING = ["signKey", "signKeyPassword", "identityToken", "identityTokenUrl", "fulcioUrl", "rekorUrl"] as const

/** Refuses a wrong key, password or token, so it belongs before the build. Undefined if nothing is to be signed. */
export async function openSigner(options: AttestOptions & { dryRun: boolean }): Promise<Signer | undefined> {
  for (const name of ["identityTokenUrl", "fulcioUrl", "rekorUrl", "runUrl"] as const)
    requireAddress(name, options[name])
  if (!SIGNING.some((name) => options[name])) return undefined
  return (await import("../attest/signing/open.js")).openSigner(options, options.dryRun)
}

/** What was asked for that the engine cannot push alone, as the user would call it. */
export function needsOfSigning(subjects: Subject[], options: AttestOptions): string[] {
  const flag = SIGNING.find((name) => options[name])
  const bySettings = options.attest === undefined && subjects.some(({ destination }) => destination.attest)
  return [
    ...(options.attest ? ["--attest"] : bySettings ? ["the setting `attest`"] : []),
    ...(flag ? [`--${kebab(flag)}`] : []),
  ]
}

/** For each project that attests: its SBOMs, test results and provenance, and the gates' own claims. */
export async function statementsAbout(
  sets: ImageSet[],
  report: Report | undefined,
  ofGates: Claim[],
  options: AttestOptions,
): Promise<Claim[]> {
  const claims: Claim[] = []
  for (const set of sets.filter(({ destination }) => options.attest ?? destination.attest)) {
    const { claimsAbout } = await import("../attest/claims.js")
    claims.push(
      ...(await claimsAbout(set, report, options.runUrl)),
      ...ofGates.filter(({ project }) => project === set.project),
    )
  }
  return claims
}

export async function attach(
  repositories: FilledRepository[],
  statements: Claim[],
  signer: Signer | undefined,
): Promise<void> {
  for (const { name, subject, image } of repositories) {
    const claims = statements.filter(({ project }) => project === subject.project)
    if (!image.attachable || (!signer && claims.length === 0)) continue
    const { attachTo } = await import("../attest/attach.js")
    await attachTo(image.attachable, { claims, signer, date: subject.destination.date }).catch((cause) => {
      const failure = `Could not ${signer ? "sign" : "attest"} ${name}@${image.digest}`
      throw new Error(`${failure}, so no tag was set. It is safe to run the release again.\n${messageOf(cause)}`, {
        cause,
      })
    })
  }
}

/** The value is not shown, because a mistaken one may well be a secret. */
function requireAddress(name: string, value: string | undefined): void {
  if (!value || (/^https?:\/\/[^\s/@]+([/?]\S*)?$/.test(value) && URL.canParse(value))) return
  throw new InputError(`--${kebab(name)} is not a web address. Give one that starts with https:// and holds no login.`)
}
