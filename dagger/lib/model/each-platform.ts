import pMap from "p-map"
import { isExecFailure, messageOf, type PlatformFailure, PlatformFailures } from "./errors.js"
import { reportStage } from "./progress.js"

export interface Job {
  project: string
  platform: string
}

const OUTPUT_LINES = 100

/** Works through all the jobs, a few at a time, even after one fails, so that one run shows every failure. */
export async function eachPlatform<Item extends Job, Result>(
  jobs: Item[],
  concurrency: number,
  work: (job: Item) => Promise<Result>,
): Promise<Result[]> {
  const failures = new Map<Item, PlatformFailure>()
  for (const { project, platform } of jobs) reportStage(project, platform, "waiting")
  const results = await pMap(
    jobs,
    (job) =>
      work(job).catch((error) => {
        reportStage(job.project, job.platform, "failed")
        failures.set(job, labelled(error, job))
      }),
    { concurrency },
  )
  if (failures.size === 0) return results as Result[]

  const severalProjects = new Set(jobs.map(({ project }) => project)).size > 1
  const sharing = new Map<string, string[]>()
  for (const job of jobs.filter((job) => failures.has(job))) {
    const text = explain(failures.get(job), concurrency)
    sharing.set(text, [...(sharing.get(text) ?? []), severalProjects ? `${job.project} ${job.platform}` : job.platform])
  }
  const paragraphs = [...sharing].map(([text, names]) => `${names.join(", ")}: ${text}`)
  throw new PlatformFailures([...failures.values()], paragraphs.join("\n\n"))
}

/** Platforms may share one error, so each gets a copy that names it. */
function labelled(error: unknown, { project, platform }: Job): PlatformFailure {
  const original = error instanceof Error ? error : new Error(String(error))
  const own = Object.setPrototypeOf(
    new Error(original.message, { cause: original.cause }),
    Object.getPrototypeOf(original),
  )
  return Object.assign(own, original, { stack: original.stack, project, platform })
}

export function explain(error: unknown, concurrency: number): string {
  if (!isExecFailure(error)) return withEmulatorHint(messageOf(error))
  const lines = [error.stdout, error.stderr].flatMap((text) => text.split("\n"))
  // Progress lines differ by chance between platforms. They are dropped so that equal errors can be shown once.
  const output = lines.filter(
    (line) => line.trim() && !/^(go: downloading |\s+(Blocking|Download(ing|ed)|Compiling|Updating) )/.test(line),
  )
  const shown = output.length > OUTPUT_LINES ? ["…", ...output.slice(-OUTPUT_LINES)].join("\n") : output.join("\n")
  if (
    error.exitCode === 137 ||
    /signal: (killed|9, SIGKILL)|Killed signal terminated|runtime: out of memory/.test(shown)
  ) {
    const remedy =
      concurrency > 1
        ? `Run fewer compilers at once: --concurrency=${Math.floor(concurrency / 2)} (it is ${concurrency}).`
        : "It ran alone (--concurrency=1), so it needs more memory than the engine has."
    return [`the compiler was killed, most likely for lack of memory.`, shown, remedy].filter(Boolean).join("\n")
  }
  const details = error.place ? [error.place, shown].filter(Boolean).join("\n") : shown || error.message
  return withEmulatorHint(`the build failed with exit code ${error.exitCode}.\n${details}`)
}

function withEmulatorHint(text: string): string {
  if (!/exec format error/i.test(text)) return text
  return `${text}\nThe engine cannot run this platform's programs. Install QEMU's handlers; \`omniarch doctor\` gives the command.`
}
