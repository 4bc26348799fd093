// The user's own checks, each on the container that is about to be pushed.
import type { Container } from "@dagger.io/dagger"
import pMap from "p-map"
import { spellingsOf } from "../../builders/shared/platform-values.js"
import { holdsFilesOf } from "../../image/origin.js"
import { withinTime } from "../../model/callback.js"
import type { CodeCheck, ContainerCheck, UserCheck } from "../../model/checks.js"
import type { ImageSet, Variant } from "../../model/image-set.js"
import { oncePer } from "../../model/memo.js"
import { parseTarget, platformOf } from "../../model/platforms.js"
import { reportStage } from "../../model/progress.js"
import { type Result, tally } from "../../model/report.js"
import { deadlineIn } from "./deadline.js"
import { attempt } from "./failure.js"
import { sizeOfImage } from "./inspect.js"
import { withStarter } from "./starter.js"

const sizeOnce = oncePer(sizeOfImage)

export async function runChecks(sets: ImageSet[]): Promise<Result[]> {
  const jobs = sets.flatMap((set) =>
    set.variants.map((variant) => async () => {
      const own = set.checks.filter((check) => !("container" in check) || check.platform === variant.platform)
      if (own.length === 0) return []
      reportStage(set.project, variant.platform, "testing")
      const results = await pMap(own, (check) => runCheck(check, variant, set), { concurrency: 1 })
      reportStage(
        set.project,
        variant.platform,
        results.some(({ failure }) => failure) ? "failed" : "tested",
        tally(results),
      )
      return results
    }),
  )
  const concurrency = Math.max(...sets.map((set) => set.concurrency))
  return (await pMap(jobs, (job) => job(), { concurrency })).flat()
}

async function runCheck(check: UserCheck, variant: Variant, set: ImageSet): Promise<Result> {
  const { platform, unrunnable } = variant
  const subject = { project: set.project, platform, kind: "check", test: check.name } as const
  if ("judge" in check) {
    const reason =
      check.platforms && !check.platforms.includes(platform) ? `only for ${check.platforms.join(", ")}` : unrunnable
    if (reason) return { ...subject, status: "skipped", seconds: 0, reason }
  }
  let ranImage = false
  const result = await attempt(subject, async () => {
    ranImage = await ("judge" in check ? callCode(check, variant, set) : evaluate(check, variant))
  })
  return ranImage ? { ...result, ranImage } : result
}

/** Returns whether its last step ran among the image's own files. If in doubt, that is not claimed. */
async function evaluate({ container, timeout }: ContainerCheck, image: Variant): Promise<boolean> {
  await withinTime(timeout, () => container.sync())
  const ranThere = async () =>
    (await platformOf(container)) === image.platform &&
    (await container.exitCode()) === 0 &&
    holdsFilesOf(container.rootfs(), image.container.rootfs())
  return ranThere().catch(() => false)
}

/** Returns whether it ran the image. */
async function callCode({ judge, timeout }: CodeCheck, { platform, container }: Variant, { suite }: ImageSet) {
  const [target, size] = [spellingsOf(parseTarget(platform)), await sizeOnce(container)]
  let hasRun = false
  const image = watched(container, () => {
    hasRun = true
  })
  const started = await withStarter(container, suite, deadlineIn(timeout), async (start) => {
    const verdict = await withinTime(timeout, (signal) => judge({ image, target, size, start, signal }))
    if (verdict === false) throw new Error("The check returned false.")
  })
  return hasRun || started > 0
}

const RUNS = ["withExec", "asService"]
const LEAVES_THE_IMAGE = ["from", "withRootfs", "import_"]
const EVALUATES = ["sync", "stdout", "stderr", "combinedOutput", "exitCode", "contents", "entries", "export", "start"]

/** Calls `onRun` when the result of a command in this container arrives. Dagger runs none that nothing asks for. */
function watched<Lazy extends object = Container>(object: Lazy, onRun: () => void, hasCommand = false): Lazy {
  return new Proxy(object, {
    get(real, name: string, proxy) {
      const member = Reflect.get(real, name)
      if (typeof member !== "function" || name === "constructor" || LEAVES_THE_IMAGE.includes(name)) return member
      if (name === "with") return (change: (one: Lazy) => Lazy) => change(proxy)
      return (...args: unknown[]) => {
        const result = Reflect.apply(member, real, args)
        if (!(result instanceof Promise))
          return result?._ctx ? watched(result, onRun, hasCommand || RUNS.includes(name)) : result
        if (hasCommand && EVALUATES.includes(name)) result.then(onRun, () => {})
        return result
      }
    },
  })
}
