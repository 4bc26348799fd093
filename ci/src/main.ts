// The script behind the GitHub Action and the GitLab and Forgejo templates.
import { randomUUID } from "node:crypto"
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { InputError, messageOf } from "../../dagger/entry.js"
import { CommandFailure } from "./command.js"
import { readInputs, variableFor } from "./inputs.js"
import { Job } from "./job.js"
import { summaryOf } from "./summary.js"
import { detectSystem } from "./systems.js"

async function main(): Promise<void> {
  const system = detectSystem(process.env, process.env[variableFor("token")])
  const folder = mkdtempSync(join(tmpdir(), "omniarch-ci-"))
  const tableFile = join(folder, "table.md")
  writeFileSync(tableFile, "")
  // A compiler's or a test's output must not be able to give the runner orders.
  const resume = randomUUID()
  if (system.readsLog) console.log(`::stop-commands::${resume}`)

  let job: Job | undefined
  let failure: string | undefined
  try {
    job = new Job(readInputs(process.env), system, tableFile)
    await job.run()
  } catch (error) {
    failure = messageOf(error)
    fail(error)
  }
  if (system.readsLog) console.log(`\n::${resume}::`)
  system.writeSummary(summaryOf(job, readFileSync(tableFile, "utf8"), failure))
  rmSync(folder, { recursive: true })

  const published = job?.published ?? []
  system.writeOutputs({
    ref: published[0]?.ref ?? "",
    digest: published[0]?.digest ?? "",
    tags: published.flatMap(({ tags }) => tags).join("\n"),
    sarif: job?.sarif ?? "",
    matrix: job?.plan ? JSON.stringify(job.plan.matrix) : "",
  })
}

function fail(error: unknown): void {
  if (error instanceof CommandFailure) process.exitCode = error.exitCode
  else {
    console.log(messageOf(error))
    process.exitCode = error instanceof InputError ? 2 : 1
  }
}

main().catch(fail)
