// One CI job. It plans, and then tests, publishes, pushes one platform's image (a part), or merges such parts.

import { appendFileSync, statSync } from "node:fs"
import { resolve } from "node:path"
import { ALL_PLATFORMS, InputError, type PrintedRelease, quoted } from "../../dagger/entry.js"
import { Caller } from "./caller.js"
import { CommandFailure, flag } from "./command.js"
import { imagesFor, type Login, loginFor, type Plan, partAddress, repositoriesOf } from "./destination.js"
import { describeChanges, proposeFix, writeSarif } from "./findings.js"
import { argsFor, hasFlag, type Inputs } from "./inputs.js"
import { prepareMachine } from "./machine.js"
import { codeSpan } from "./markdown.js"
import { restoreAhead, withSavedCache } from "./saved-cache/index.js"
import { requireScript, runScript } from "./script.js"
import { attestingFlags } from "./signing.js"
import type { System } from "./systems.js"

/** Results are kept in fields as they arrive, so that the summary can show them even if the job then fails. */
export class Job {
  readonly published: PrintedRelease[] = []
  readonly pushes: boolean
  readonly refName: string
  /** The SARIF file, once it is written. */
  sarif?: string
  /** What `fix` found, in Markdown. */
  fix?: string
  /** How a proposal changes the published images, in Markdown. */
  diff?: string
  private readonly caller: Caller
  private readonly attesting: string[]

  /** The command appends its platform table to `tableFile`. */
  constructor(
    readonly inputs: Inputs,
    private readonly system: System,
    private readonly tableFile: string,
  ) {
    this.pushes = inputs.push === "auto" ? !system.isProposal : inputs.push === "true"
    this.refName = inputs.refName ?? system.refName
    this.caller = new Caller(inputs, system, tableFile)
    // Only a job that pushes must be able to sign. A pull request from a fork gets no secrets, and must still pass.
    this.attesting = this.pushes && inputs.command !== "plan" ? attestingFlags(inputs, system) : []
  }

  get plan(): Plan | undefined {
    return this.caller.plan
  }

  /** A git tag such as api/v1.2.3 releases one project, and this job may be for another. */
  get isForAnotherProject(): boolean {
    return this.pushes && Boolean(this.plan?.projects.every(({ tagOwner }) => tagOwner))
  }

  async run(): Promise<void> {
    const { command, script, source, images, tags, args, savedCache } = this.inputs
    if (!statSync(source, { throwIfNoEntry: false })?.isDirectory()) {
      throw new InputError(`source: there is no folder ${quoted(source)}. Check the repository out first.`)
    }
    if (script) return this.runScript(script)
    if (command === "rebase") return this.rebase()
    const planned = ["plan", ...flag("image", images), ...flag("tag", tags), "--format=json", ...argsFor("plan", args)]
    const onlyPlans = command === "plan" || (command === "merge" && !this.pushes)
    const [printed] = await Promise.all([this.caller.call(planned), onlyPlans || restoreAhead(savedCache)])
    const plan: Plan = JSON.parse(printed)
    this.caller.plan = plan
    if (onlyPlans || this.isForAnotherProject) return
    await prepareMachine(this.inputs, this.pushes, plan)
    await withSavedCache(savedCache, () => this.work(command, plan))
  }

  private async runScript(script: string): Promise<void> {
    const { inputs, system, pushes, attesting, tableFile } = this
    requireScript(inputs)
    // Only the script knows its platforms and what it runs on them.
    const platforms =
      inputs.platforms.length > 0 && !inputs.platforms.includes("all") ? inputs.platforms : ALL_PLATFORMS
    const runs = { build: [], spec: platforms, unitTests: [], unitGate: [] }
    const plan = { projects: [{ name: script, platforms, tags: [], runs }], matrix: { include: [] } }
    await Promise.all([prepareMachine({ ...inputs, args: [] }, pushes, plan), restoreAhead(inputs.savedCache)])
    const onReleases = (releases: PrintedRelease[]) => this.published.push(...releases)
    await withSavedCache(inputs.savedCache, () =>
      runScript({
        inputs: { ...inputs, script },
        system,
        pushes,
        stamp: this.caller.stamp,
        attesting,
        tableFile,
        onReleases,
      }),
    )
  }

  private async work(command: "publish" | "part" | "merge", plan: Plan): Promise<void> {
    const { sarif, fix } = this.inputs
    try {
      // The scan comes first, so that its file exists even if the findings then stop the release.
      if (sarif) await writeSarif(this.caller, this.inputs, sarif)
      this.sarif = sarif
      await (this.pushes ? this[command](plan, imagesFor(this.inputs, this.system, plan)) : this.test(plan))
    } catch (error) {
      // Exit code 1 means that the work failed. Code 2 means a wrong input, which no patch can mend.
      const canMend = error instanceof CommandFailure && error.exitCode === 1 && this.system.mayFix
      if (fix && canMend) this.fix = await proposeFix(this.caller, this.inputs)
      throw error
    }
  }

  private async test(plan: Plan): Promise<void> {
    const { skipUnchanged, args } = this.inputs
    const earlier = this.publishedImages(plan)
    const skipping =
      skipUnchanged && earlier ? ["--skip-unchanged", ...flag("image", earlier.images), ...earlier.login.flags] : []
    const words = ["test", "--all-gates", ...skipping, ...this.reportFlags(), ...argsFor("test", args)]
    const secrets = earlier?.login.variables
    process.stdout.write(await this.caller.call(words, skipping.length > 0 ? { secrets } : {}))
    if (earlier && this.system.isProposal) this.diff = await describeChanges(this.caller, this.inputs, earlier)
  }

  /** Undefined where they cannot be known or read, as in a fork's pull request. */
  private publishedImages(plan: Plan): { images: string[]; login: Login } | undefined {
    try {
      const images = imagesFor(this.inputs, this.system, plan)
      return { images, login: this.loginForAll(plan, images) }
    } catch (error) {
      if (error instanceof InputError) return undefined
      throw error
    }
  }

  private loginForAll(plan: Plan, images: string[]): Login {
    const repositories = plan.projects.flatMap(({ name }) => repositoriesOf(name, images, plan))
    return loginFor(repositories, repositories, this.inputs, this.system)
  }

  private async rebase(): Promise<void> {
    const { inputs, system } = this
    const plan: Plan = JSON.parse(
      await this.caller.call([
        "plan",
        ...flag("image", inputs.images),
        "--format=json",
        ...argsFor("plan", inputs.args),
      ]),
    )
    this.caller.plan = plan
    await prepareMachine(inputs, true, plan)
    const images = imagesFor(inputs, system, plan)
    const login = this.loginForAll(plan, images)
    // Without a key, a release is signed under its tag's name, and this job runs for a branch.
    const isKeyless =
      this.attesting.some((one) => one.startsWith("--identity-token-url")) && !hasFlag(inputs.args, "issuer")
    const trust = (isKeyless && system.ownReleases) || []
    const mode = this.pushes
      ? ["--format=json", ...this.attesting, ...trust, ...flag("tag", inputs.tags)]
      : ["--dry-run"]
    const words = [
      "rebase",
      ...flag("from", images[0]),
      ...flag("image", images.length > 1 ? images : []),
      ...login.flags,
      ...mode,
      ...this.reportFlags(),
      ...argsFor("rebase", inputs.args),
    ]
    const printed = await this.caller.call(words, { secrets: login.variables })
    if (this.pushes && printed.trim()) this.record(printed)
    else process.stdout.write(printed)
  }

  private async publish(plan: Plan, images: string[]): Promise<void> {
    const login = this.loginForAll(plan, images)
    const skipping = this.inputs.skipUnchanged ? ["--skip-unchanged"] : []
    const words = [...this.publishWords(images, login, ...flag("tag", this.inputs.tags)), ...skipping, "--format=json"]
    this.record(await this.caller.call(words, { secrets: login.variables }))
  }

  private async part(plan: Plan, images: string[]): Promise<void> {
    for (const part of plan.matrix.include) {
      const repositories = repositoriesOf(part.name, images, plan)
      const address = partAddress(part, repositories, this.inputs, this.system)
      const login = loginFor([address], repositories, this.inputs, this.system)
      const words = [...this.publishWords([address], login, "--by-digest"), "--format=json"]
      const options = { secrets: login.variables, project: part.project, platforms: [part.platform] }
      this.record(await this.caller.call(words, options))
    }
  }

  private async merge(plan: Plan, images: string[]): Promise<void> {
    for (const { name } of plan.projects) {
      const parts = plan.matrix.include.filter((part) => part.name === name)
      const repositories = repositoriesOf(name, images, plan)
      const addresses = parts.map((part) => partAddress(part, repositories, this.inputs, this.system))
      const reading = loginFor(addresses, repositories, this.inputs, this.system)
      const pushing = loginFor(repositories, repositories, this.inputs, this.system)
      // The tests are skipped, because each runner has tested its own part.
      const publish = this.publishWords(images, pushing, ...flag("tag", this.inputs.tags), "--skip-tests")
      const isEmbedded = this.inputs.engine === "embedded"
      // `dagger call` has no --format here, so it is asked for the release's `summary`, which is the same JSON.
      const result = isEmbedded ? "--format=json" : "summary"
      const words = ["merge", ...flag("addresses", addresses), ...reading.flags, ...publish, result]
      // The table that each call appends does not name its project, so a heading goes before it.
      if (isEmbedded && plan.projects.length > 1) appendFileSync(this.tableFile, `Project ${codeSpan(name)}\n`)
      const secrets = { ...reading.variables, ...pushing.variables }
      this.record(await this.caller.call(words, { secrets, project: parts[0]?.project }))
    }
  }

  /** The workflow's `args` input comes last, so that it overrides `defaults`. */
  private publishWords(images: string[], login: Login, ...defaults: string[]): string[] {
    const flags = [...flag("image", images), ...login.flags, ...this.attesting, ...this.reportFlags()]
    return ["publish", ...flags, ...defaults, ...argsFor("publish", this.inputs.args)]
  }

  /** The flags for the summary and the report. `dagger call` only prints a result, so it can write neither file. */
  private reportFlags(): string[] {
    const { engine, report } = this.inputs
    return engine === "dagger" ? [] : [`--summary=${this.tableFile}`, ...flag("report", report && resolve(report))]
  }

  private record(printed: string): void {
    const lines = printed.trim().split("\n")
    const releases = lines.map((line): PrintedRelease => JSON.parse(line))
    for (const { ref } of releases) console.log(ref)
    this.published.push(...releases)
  }
}
