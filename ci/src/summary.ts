// The job's summary, in Markdown.
import type { Job } from "./job.js"
import { codeBlock, codeSpan } from "./markdown.js"

const FAILURE_LINES = 60

/** `table` is the command's own, if it wrote one. There is no `job` when the inputs were refused. */
export function summaryOf(job: Job | undefined, table: string, failure: string | undefined): string {
  const outcome = failure === undefined && job ? outcomeOf(job) : "failed"
  const tags = job?.published.flatMap(({ digest, tags }) => tags.map((tag) => `${tag}@${digest}`)) ?? []
  const paragraphs = [
    `### Omniarch: ${outcome}`,
    job && `Ref: ${codeSpan(job.refName)}`,
    table.trim() || (job && plannedTable(job, failure === undefined ? outcome : "see the log")),
    tags.length > 0 && codeBlock(tags),
    failure && codeBlock(failure.trim().split("\n").slice(-FAILURE_LINES)),
    job?.diff,
    job?.fix,
  ]
  return `${paragraphs.filter(Boolean).join("\n\n")}\n\n`
}

function outcomeOf({ inputs: { command, script }, published, pushes, isForAnotherProject }: Job): string {
  if (command === "plan") return "planned"
  if (command === "rebase") return published.length > 0 ? "rebased" : "nothing was rebased"
  if (isForAnotherProject) return "the git tag releases another project"
  if (pushes && script && published.length === 0) return "the script pushed nothing"
  if (pushes) return command === "part" ? "part pushed" : "published"
  return command === "merge" ? "nothing to merge" : "tested, not pushed"
}

/** For when the command gave no table: it never started building, or it ran on the Dagger engine. */
function plannedTable({ plan }: Job, result: string): string {
  const rows = plan?.projects.flatMap(({ name, platforms }) =>
    platforms.map((platform) => `| ${codeSpan(name).replaceAll("|", "\\|")} | ${platform} | ${result} |`),
  )
  return rows ? ["| Project | Platform | Result |", "| --- | --- | --- |", ...rows].join("\n") : ""
}
