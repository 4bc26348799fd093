import { pullFor, serves } from "../../image/lower-variants.js"
import { pullFailure } from "../../image/pull-failure.js"
import { pulledName } from "../../image/pulled-name.js"
import { findTarget, type Target } from "../../model/platforms.js"
import type { Change } from "./rewrite.js"
import type { Stage, StageGraph } from "./stages.js"

export interface Bases {
  /** The FROM lines whose lower variant the engine would not find by itself. */
  changes: Change[]
  /** An earlier stage may only hold files, so one for another platform is allowed. This is the remedy if the program turns out wrong. */
  suspicion?: string
  /** The image's base, as `name:tag@digest`. */
  reference?: string
}

/** Engines fall back to another platform's image without a word, so each FROM is looked at before the build. */
export async function checkBases(file: string, { lineage, needed }: StageGraph, target: Target): Promise<Bases> {
  const stages = needed.filter(({ base, parent }) => base && base !== "scratch" && !parent)
  const checks = stages.map((stage) => checkBase(file, stage, stage === lineage[0], target))
  // They run side by side, but the failure that is shown is always that of the first line.
  await Promise.allSettled(checks)
  const results = await Promise.all(checks)
  return {
    changes: results.flatMap(({ changes }) => changes),
    suspicion: results.find(({ suspicion }) => suspicion)?.suspicion,
    reference: results.find(({ reference }) => reference)?.reference,
  }
}

async function checkBase(file: string, stage: Stage, isFinal: boolean, target: Target): Promise<Bases> {
  const wanted = stage.platform ? (findTarget(stage.platform) ?? (isFinal ? target : undefined)) : target
  // A stage for a platform that we make no images for, such as wasi/wasm, is the engine's to judge.
  if (!wanted) return { changes: [] }
  const subject = `${file}:${stage.from.line}: ${stage.base}`
  if (isFinal && !serves(wanted.platform, target)) {
    throw new Error(
      `${subject} is the image's base, and is fixed to ${wanted.platform}.\nRemove --platform from this FROM.`,
    )
  }
  const remedy = `Choose a base that has ${wanted.platform}, give it a Dockerfile of its own (*.${target.hub}), or drop the platform.`
  const { container, asked, found } = await pullFor(stage.base, wanted).catch((cause) => {
    throw pullFailure(subject, cause, `has no image for ${wanted.platform}.\n${remedy}`)
  })
  const suspicion = serves(found, wanted) ? undefined : `${subject} is for ${found}, not ${wanted.platform}.\n${remedy}`
  if (suspicion && isFinal) throw new Error(suspicion)
  return {
    changes: asked === wanted.platform ? [] : [{ instruction: stage.from, flags: [`--platform=${asked}`] }],
    suspicion,
    reference: isFinal ? await pulledName(stage.base, container) : undefined,
  }
}
