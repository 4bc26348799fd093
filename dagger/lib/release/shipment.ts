// Chooses how a release gets to its registries: with the client, or by the engine alone.
import { reportStage, type Stage } from "../model/progress.js"
import { warn } from "../model/warnings.js"
import { encodingAdvice } from "./advice.js"
import { ClientShipment } from "./client-shipment.js"
import { type Cargo, pushingToEach, type Shipment } from "./delivery.js"
import { EngineDelivery } from "./engine-delivery.js"
import { type KnownPart, knownParts, seemsReleased } from "./known-parts.js"
import type { LoginCheck, Obstacle } from "./login-check.js"
import type { Subject } from "./repositories.js"

/** One obstacle sends the whole release by the engine, so that every registry still gets the same digest. */
export async function shipmentOf(cargo: Cargo, login: LoginCheck, dryRun: boolean): Promise<Shipment> {
  if (login.obstacle) return byEngine(cargo, login.obstacle)
  const { planned, sets, registries, encoding } = cargo
  const known = new Map<Subject, Promise<KnownPart | undefined>[]>()
  for (const [subject, set] of dryRun ? [] : sets) {
    const isRerun = async () => {
      const first = planned.find((repository) => repository.subject === subject)
      const digest = first && login.earlierDigest(first)
      return Boolean(first && digest && (await seemsReleased(first, registries.client(first.name), digest)))
    }
    // One project at a time, because Dagger may have to export each image.
    await Promise.all([...known.values()].flat())
    known.set(subject, knownParts(set, encoding, registries, isRerun))
  }
  const shipment = new ClientShipment(cargo, known)
  // The guard needs the whole image's digest. Without a guard, one platform is sent while others are compressed.
  if (planned.some(({ tags }) => tags.some(({ guard }) => guard))) await shipment.foreseen
  await login.beforePush((repository, digest) => shipment.differsFrom(repository, digest))
  return login.obstacle ? byEngine(cargo, login.obstacle) : shipment
}

function byEngine({ planned, sets, registries, encoding }: Cargo, { reason, remedy }: Obstacle): Shipment {
  const deliveries = planned.map(
    (one) => new EngineDelivery(one, registries.engine(one.name), sets.get(one.subject)?.variants ?? [], encoding),
  )
  const leftOut = [
    ...(planned.some(({ subject }) => subject.platforms.length > 1) ? ["the index gets no annotations"] : []),
    ...(planned.some(({ subject }) => subject.destination.date !== undefined)
      ? ["on Dagger the image's history keeps the clock"]
      : []),
    "each tag is a push of its own",
  ]
  return {
    deliveries,
    pushByDigest() {
      warn(`${reason}, so the engine pushes alone: ${leftOut.join(", and ")}.\n${remedy}`)
      return pushingToEach(
        deliveries,
        (delivery) => delivery.pushIfNeeded(),
        (error) => encodingAdvice(error, encoding),
      )
    },
    writeIndexes: async () => [],
  }
}

/** Shows every platform as being pushed while `push` runs. */
export async function reporting<Result>(subjects: Subject[], push: () => Promise<Result>): Promise<Result> {
  const report = (stage: Stage) => {
    for (const { project, platforms } of subjects) for (const one of platforms) reportStage(project, one, stage)
  }
  report("pushing")
  try {
    const result = await push()
    report("pushed")
    return result
  } catch (error) {
    report("failed")
    throw error
  }
}
