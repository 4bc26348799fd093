// A script that a CI job runs takes its defaults from the job, and tells it the results.
import { randomUUID } from "node:crypto"
import { appendFileSync } from "node:fs"
import { dag, type Secret } from "@dagger.io/dagger"
import { type Answer, NAMELESS_SECRET, reportIn } from "../../dagger/entry.js"
import { SIGNATURES } from "../signatures.js"
import { argumentsFor } from "./arguments.js"
import { currentJob, type JobFile, type JobResult } from "./job-file.js"
import type { Arguments } from "./module.js"

const SIGNING = /^(signKey|identityToken)/

/** The script's own options win, but a job that does not push makes every release a dry run. */
export async function withJobDefaults(name: string, given: Arguments, isSeveral = false): Promise<Arguments> {
  const job = currentJob()
  if (!job || !["Omniarch", "publish", "promote", "rebase", "merge", "verify"].includes(name)) return given
  const isSet = (value: unknown) => value !== undefined && !(Array.isArray(value) && value.length === 0)
  const own = Object.fromEntries(Object.entries(given).filter(([, value]) => isSet(value)))
  const dryRun = !job.pushes || own.dryRun
  const { parameters, members } = SIGNATURES.objects.Omniarch
  if (name === "Omniarch") return { ...(await argumentsFor(parameters, job.project, [])), ...own }
  own.dockerConfig ??= job.publish.dockerConfig ? dag.secret(String(job.publish.dockerConfig)) : loginsOf(job)
  if (name !== "publish") return { ...own, dryRun }
  const signsItself = Object.keys(own).some((key) => SIGNING.test(key))
  const flags = members
    .find((member) => member.name === name)
    ?.parameters.filter((one) => !(signsItself && SIGNING.test(one.name)))
  const fallbackImage = job.fallbackImage && `${job.fallbackImage}${isSeveral ? "/{project}" : ""}`
  return { ...(await argumentsFor(flags ?? [], job.publish, [])), fallbackImage, ...own, dryRun }
}

/** In the form of Docker's config, which gives each login to its own host alone. */
function loginsOf({ logins }: JobFile): Secret | undefined {
  const encoded = (text: string) => Buffer.from(text).toString("base64")
  const auths = logins.map(({ host, username, variable }) => [
    host,
    { auth: encoded(`${username}:${process.env[variable]?.trim()}`) },
  ])
  const text = JSON.stringify({ auths: Object.fromEntries(auths) })
  return logins.length > 0 ? dag.setSecret(NAMELESS_SECRET + randomUUID(), text) : undefined
}

export async function recorded<Result extends Answer | undefined>(work: Promise<Result>): Promise<Result> {
  const record = (result: JobResult) => {
    const job = currentJob()
    if (job && (result.report || result.releases)) appendFileSync(job.results, `${JSON.stringify(result)}\n`)
  }
  try {
    const answer = await work
    record({ report: answer?.report, releases: answer?.releases })
    return answer
  } catch (error) {
    record({ report: reportIn(error) })
    throw error
  }
}
