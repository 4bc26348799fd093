// From a failure to a patch: check, try the mechanical remedies, then the agent, and check again after each change.
import type { Directory } from "@dagger.io/dagger"
import { type Agent, agentOf, installAgent, runAgent } from "../fix/agent.js"
import { amend, type Draft, openDraft, Refused, visible } from "../fix/draft.js"
import { needsGitHeader, renderPatch } from "../fix/patch.js"
import { rulesFor } from "../fix/protected.js"
import { applyRemedy, remediesFor } from "../fix/remedies.js"
import { type Attempt, attemptLine, notFixed, reportForAgent, type Verdict } from "../fix/report.js"
import type { Rules } from "../fix/rules.js"
import { secretForms } from "../fix/secrets.js"
import { InputError, messageOf } from "../model/errors.js"
import { concurrencyOf, type Inputs } from "../model/inputs.js"
import { note } from "../model/progress.js"
import type { LoadedProject } from "../model/project.js"
import { milliseconds } from "../model/quantities.js"
import type { Result } from "../model/report.js"
import { collectingWarnings } from "../model/warnings.js"
import type { Settings } from "../settings/config.js"
import { loadProjects } from "../settings/load.js"
import { namedSecrets } from "../settings/named.js"
import { runLinters } from "../testing/run/language.js"
import { buildProjects } from "./build.js"
import { scanSets } from "./scan.js"
import { testEverything } from "./test.js"

/** A raised module may bring in another that is vulnerable, so the remedies get a few rounds. */
const MECHANICAL_ROUNDS = 3
const REFUSED = "the change is refused."

/** The state of one `fix`. */
interface Work {
  /** Without the agents' secrets, which the build has no use for. */
  inputs: Inputs
  rules: Rules
  draft: Draft
  verdict: Verdict
  /** What passed at first has to be there, and pass, at the end. */
  first: Verdict
  attempts: Attempt[]
}

export function fixProjects(given: Inputs): Promise<string> {
  return collectingWarnings(async () => {
    const [projects, secrets] = await Promise.all([loadProjects(given), namedSecrets(given)])
    const agents = projects.map(({ settings }) => agentOf(settings.fix, secrets))
    const agentIds = projects.flatMap(({ settings }) => Object.values(settings.fix?.secrets ?? {}))
    const kept = secrets.filter(({ id }) => !agentIds.includes(id))
    const flags = { ...given.flags, secretId: kept.map(({ id }) => id) }
    const inputs = { ...given, flags, secrets: kept.map(({ secret }) => secret) }
    const values = await Promise.all(secrets.map(({ secret }) => secret.plaintext()))
    const rules = await rulesFor(projects, inputs, secretForms(values))

    const verdict = await check(inputs)
    if (verdict.passed) return finish([], "Everything passes, so there is nothing to fix.")
    const draft = await openDraft(inputs.source, excludedByAll(projects), values)
    const work: Work = { inputs, rules, draft, verdict, first: verdict, attempts: [] }
    await tryRemedies(work)
    if (!work.verdict.passed) {
      const agent = agents.find((one, index) => one && hasFailed(work.verdict, projects[index]?.name))
      if (!agent)
        throw notFixed(work.verdict, work.attempts, "For what is left, name an agent under `fix` in omniarch.yaml.")
      await tryAgent(work, agent)
    }
    return finish(work.draft.changes, "Everything passes with this patch.")
  })
}

function finish(changes: Draft["changes"], message: string): string {
  note(message)
  if (changes.some(needsGitHeader))
    note("If the source is a subfolder of a repository, apply it with --directory=FOLDER.")
  return renderPatch(changes)
}

async function check(inputs: Inputs): Promise<Verdict> {
  const projects = await loadProjects(inputs)
  const linted = await runLinters(projects, concurrencyOf(inputs.flags))
  const tested = await testEverything(inputs)
  const results = [...linted, ...tested.results]
  const failed = results.filter(({ status }) => status === "failed")
  const gated = failed.some(({ kind }) => kind === "build") ? [] : projects.filter(({ settings }) => settings.scan)
  const scan = gated.length > 0 ? await scanSets(await buildProjects(gated)) : undefined
  return { passed: failed.length === 0 && scan?.passed !== false, results, notes: tested.notes, scan }
}

async function tryRemedies(work: Work): Promise<void> {
  for (let round = 0; round < MECHANICAL_ROUNDS && !work.verdict.passed; round++) {
    const { draft, verdict } = work
    for (const project of await loadProjects({ ...work.inputs, source: draft.source })) {
      for (const remedy of await remediesFor(project, verdict.results, verdict.scan?.scans ?? [])) {
        const { title } = remedy
        const { before, after, problem, output } = await applyRemedy(remedy)
        const outcome = before ? await adopt(work, before, after) : `it failed. ${problem}`
        record(work, { title, outcome, output })
        // The formatter's check can then never pass, so an agent would work in vain.
        if (remedy.isFormatter && outcome.startsWith(REFUSED)) {
          throw notFixed(verdict, work.attempts, "Run the formatter yourself, and then `fix` again.")
        }
      }
    }
    if (work.draft === draft) return
    await recheck(work, draft)
  }
}

async function tryAgent(work: Work, agent: Agent): Promise<void> {
  const box = await installAgent(agent)
  let remaining = milliseconds(agent.timeout)
  for (let count = 1; count <= agent.tries && remaining > 0; count++) {
    const { draft } = work
    const title = `Agent, try ${count} of ${agent.tries}`
    note(`${title}: running`)
    const copy = visible(draft)
    const run = await runAgent(agent, box, copy, reportForAgent(work.verdict, work.attempts), remaining)
    remaining -= run.milliseconds
    if (run.problem) {
      record(work, { title, outcome: run.problem, output: run.output })
      throw notFixed(work.verdict, work.attempts, "The agent did not finish. Check `fix.run` and `fix.timeout`.")
    }
    const outcome = await adopt(work, copy, visible(draft, run.edited))
    const ending = run.exitCode === "0" ? "" : ` It exited with code ${run.exitCode}.`
    record(work, { title, outcome: outcome + ending, output: run.output })
    if (work.draft !== draft && (await recheck(work, draft))) await tryRemedies(work)
    if (work.verdict.passed) return
  }
  const limit = remaining > 0 ? "tries (`fix.tries`)" : "time (`fix.timeout`)"
  throw notFixed(work.verdict, work.attempts, `The agent has used up its ${limit}.`)
}

/** Adds a change to the draft unless it is refused, and says which. */
async function adopt(work: Work, before: Directory, after: Directory): Promise<string> {
  try {
    const { draft } = work
    work.draft = await amend(draft, before, after, work.rules)
    if (work.draft === draft) return "it changed nothing."
    return `the patch now touches ${
      work.draft.changes
        .map(({ path }) => path)
        .slice(0, 10)
        .join(", ") || "nothing"
    }.`
  } catch (error) {
    if (error instanceof Refused) return `${REFUSED} ${error.message}`
    throw error
  }
}

/** Checks the draft. One that is no longer a valid project, or that has lost a check, goes back to `earlier`. */
async function recheck(work: Work, earlier: Draft): Promise<boolean> {
  let problem: string
  try {
    const verdict = await check({ ...work.inputs, source: work.draft.source })
    const lost = verdict.passed ? lostCheck(work.first.results, verdict.results) : undefined
    if (!lost) {
      work.verdict = verdict
      return true
    }
    problem = `${lost.test} no longer runs on ${lost.platform}.`
  } catch (error) {
    if (!((error instanceof AggregateError ? error.errors[0] : error) instanceof InputError)) throw error
    problem = messageOf(error)
  }
  work.draft = earlier
  record(work, { title: "Checking", outcome: `${REFUSED} ${problem}` })
  return false
}

/** A failure to build, or to list the tests, stands for checks that have no name yet. */
function lostCheck(first: Result[], last: Result[]): Result | undefined {
  const isSame = (one: Result, other: Result) =>
    one.kind === other.kind && one.platform === other.platform && one.test === other.test
  return first
    .filter(
      ({ kind, test, status }) => status !== "skipped" && kind !== "build" && !["unit tests", "lint"].includes(test),
    )
    .find((result) => !last.some((other) => isSame(result, other) && other.status === "passed"))
}

function record(work: Work, attempt: Attempt): void {
  work.attempts.push(attempt)
  note(attemptLine(attempt))
}

function hasFailed({ results, scan }: Verdict, name: string | undefined): boolean {
  const blocked = scan?.scans.filter(({ findings }) => findings.some(({ status }) => status === "blocking")) ?? []
  return [...results.filter(({ status }) => status === "failed"), ...blocked].some(({ project }) => project === name)
}

/** What no project's build may see, the agent may not see either. */
function excludedByAll(projects: LoadedProject<Settings>[]): string[] {
  const [first = [], ...others] = projects.map(({ settings }) => settings.exclude ?? [])
  return first.filter((pattern) => others.every((list) => list.includes(pattern)))
}
