// A release from start to end. `release`, at the bottom, has every step in order.

import type { AttestOptions, Claim } from "../model/claims.js"
import { type ImageSet, requireImages, secretsAmong } from "../model/image-set.js"
import type { Inputs } from "../model/inputs.js"
import { platformsWithoutImage } from "../model/project.js"
import { collectingWarnings } from "../model/warnings.js"
import { kebab } from "../model/words.js"
import { type Access, withRegistries } from "../release/access.js"
import { encodingOf } from "../release/encoding.js"
import { LoginCheck } from "../release/login-check.js"
import { type Published, parseFormat, renderPublished } from "../release/published.js"
import { planRepositories, type Subject, type TagOptions } from "../release/repositories.js"
import { announceIfSettled } from "../release/settled.js"
import { reporting, shipmentOf } from "../release/shipment.js"
import { checkGuardedTags, publishedOf, rehearseTags, setTags } from "../release/tagging.js"
import { loadProjects } from "../settings/load.js"
import { destinationOf } from "../settings/project.js"
import { releasedBy } from "../settings/release-tag.js"
import { withoutSecretFiles } from "../settings/secret-files.js"
import { gate } from "../testing/gate.js"
import type { Attesting } from "./attesting.js"
import { buildProjects } from "./build.js"

export interface PublishOptions extends TagOptions {
  mediaTypes: string
  compression?: string
  skipTests: boolean
  dryRun: boolean
  access: Access
  attesting?: AttestOptions
}

export function publishProjects(inputs: Inputs, options: PublishOptions, format: string): Promise<string> {
  return collectingWarnings(async () => {
    const reportFormat = parseFormat(format)
    // Opening cosign's key is slow by design, so it starts first. `release` reports its failure.
    const started = options.attesting?.signKey && startAttesting(options)
    started?.catch(() => {})
    const projects = releasedBy(
      await loadProjects(
        await withoutSecretFiles(
          inputs,
          secretsOf(options).map(({ secret }) => secret),
        ),
        { willBuild: true },
      ),
    )
    const subjects = projects.map((project) => {
      requireImages(platformsWithoutImage(project))
      const platforms = project.targets.map(({ platform }) => platform)
      return { project: project.name, destination: destinationOf(project, inputs.flags), platforms }
    })
    const releases = await release(
      subjects,
      options,
      () => buildProjects(projects, inputs.flags),
      reportFormat,
      started,
    )
    return releases.map((published) => renderPublished(published, format)).join("\n")
  })
}

export async function publishImages(set: ImageSet, options: PublishOptions): Promise<Published & { summary: string }> {
  requireImages(set.withoutImage)
  const subject = { ...set, platforms: set.variants.map(({ platform }) => platform) }
  const [published] = await collectingWarnings(() => release([subject], options, async () => [set]), set.warnings)
  return { ...(published as Published), summary: renderPublished(published as Published, "json") }
}

function secretsOf({ access: { password, dockerConfig }, attesting = {} }: PublishOptions) {
  const { signKey, signKeyPassword, identityToken } = attesting
  return secretsAmong({ password, dockerConfig, signKey, signKeyPassword, identityToken })
}

/** The flags that make a release attest or sign. Without any, that code is not loaded. */
function attestingAskedFor({ attest, runUrl, ...signing }: AttestOptions, subjects: Subject[]): string[] {
  const flags = Object.entries(signing).flatMap(([name, value]) => (value ? `--${kebab(name)}` : []))
  const bySettings = attest === undefined && subjects.some(({ destination }) => destination.attest)
  return [...(attest ? ["--attest"] : bySettings ? ["the setting `attest`"] : []), ...flags.slice(0, 1)]
}

async function startAttesting({ attesting = {}, dryRun }: PublishOptions): Promise<Attesting> {
  return (await import("./attesting.js")).startAttesting(attesting, dryRun)
}

/** Without a `scan` section nothing is scanned, and no scanner's code is loaded. */
async function scanIfAsked(sets: ImageSet[], reportFormat: string): Promise<Claim[]> {
  const gated = sets.filter(({ scanning }) => scanning.settings)
  return gated.length > 0 ? (await import("./scan.js")).scanGate(gated, reportFormat) : []
}

/** `build` gives one set for each subject. It starts only when nothing is known to stand in the way. */
async function release(
  subjects: Subject[],
  options: PublishOptions,
  build: () => Promise<ImageSet[]>,
  reportFormat = "text",
  started?: Promise<Attesting>,
): Promise<Published[]> {
  const { dryRun } = options

  // 1. Validate.
  const encoding = encodingOf(options)
  const planned = planRepositories(subjects, options)
  const hosts = planned.map(({ host }) => host)
  // What was asked for that the engine cannot do alone, such as "--sign-key".
  const needs = attestingAskedFor(options.attesting ?? {}, subjects)

  return withRegistries(hosts, options.access, async (registries) => {
    // 2. Check the login, and the signing key.
    const login = new LoginCheck(planned, registries, needs)
    const [attesting] = await Promise.all([
      started ?? (needs.length > 0 ? startAttesting(options) : undefined),
      login.beforeBuild(dryRun),
    ])

    // 3. Build.
    const sets = await login.duringBuild(build(), dryRun)

    // 4. Test. Every gate belongs here, before anything is pushed.
    for (const { project, variants, secrets: own } of sets) {
      const secrets = [...own, ...secretsOf(options)]
      if (secrets.length > 0) await (await import("../image/leaks.js")).requireNoSecrets(project, variants, secrets)
    }
    const report = options.skipTests ? undefined : await gate(sets, reportFormat)
    const found = await scanIfAsked(sets, reportFormat)
    const claims = (await attesting?.claims(sets, report, found)) ?? []

    // 5. Read the guarded tags.
    const bySubject = new Map(subjects.map((subject, index) => [subject, sets[index] as ImageSet]))
    const shipment = await shipmentOf({ planned, sets: bySubject, registries, encoding }, login, dryRun)
    await checkGuardedTags(shipment.deliveries)

    const push = async () => {
      // 6. Push by digest, and write the index.
      await shipment.pushByDigest()
      const pushed = await shipment.writeIndexes()

      // 7. Attach signatures and attestations, while no tag points to the images yet.
      await attesting?.attach(pushed, claims)

      // 8. Tag.
      return { pushed, outcome: await setTags(shipment.deliveries) }
    }
    const { pushed, outcome } = dryRun
      ? { pushed: [], outcome: await rehearseTags(shipment.deliveries) }
      : await reporting(subjects, push)
    const releases = subjects.map((subject) => publishedOf(subject, shipment.deliveries, outcome))
    // Tests, scans and signatures are never taken on trust from an earlier run.
    const isChecked = sets.some(({ suite, scanning }) => (suite.spec && !options.skipTests) || scanning.settings)
    if (!isChecked && !attesting) announceIfSettled(releases, pushed)
    return releases
  })
}
