// A container that runs in the background, with an address of its own on the session's network.
import { readFileSync } from "node:fs"
import type { Server } from "node:net"
import { constants } from "node:os"
import type { Container } from "../container.js"
import { attempt } from "../errors.js"
import { keyOf, uniqueName } from "../hash.js"
import { lazy } from "../lazy.js"
import { Output } from "../run/output.js"
import { overlaysOf } from "../run/overlays.js"
import type { Runc } from "../run/runc.js"
import { recipeOf, withSandbox } from "../run/sandbox.js"
import { commandFailure } from "../run/step.js"
import type { Session } from "../session.js"
import { untilReady } from "./readiness.js"
import type { Lease, Port, Service } from "./service.js"

const GRACE_MS = 10_000
const LOGGED_LINES = 50

export class ContainerService implements Service {
  readonly address: string
  readonly ports: Port[]
  readonly overlays = lazy(() => overlaysOf(this.session.snapshots, this.container))
  readonly key = lazy(async () => keyOf(this.args, this.ports, await recipeOf(this.container, await this.overlays())))
  private current?: Run

  constructor(
    readonly session: Session,
    readonly container: Container,
    readonly args: string[],
    readonly hostname = uniqueName(),
  ) {
    this.address = session.network.newAddress()
    this.ports = container.ports
  }

  lease(): Lease {
    if (!this.current || this.current.isEnding) this.current = new Run(this, this.current?.ended)
    const run = this.current
    run.leases++
    return { ready: run.ready, release: async () => (--run.leases === 0 ? run.stop(true) : undefined) }
  }

  async stop(kill: boolean): Promise<void> {
    await this.current?.stop(kill)
  }

  serve(server: Server, port: number): Promise<void> {
    return this.session.network.forward(server, { host: this.address, port })
  }
}

/** One life of a service. */
class Run {
  leases = 0
  isEnding = false
  readonly ready: Promise<void>
  /** Never rejects. */
  readonly ended: Promise<void>
  private readonly killer = new AbortController()
  private runc?: Runc
  private isReady = false

  constructor(
    private readonly service: ContainerService,
    previous?: Promise<void>,
  ) {
    const { session } = service
    const kill = () => void this.stop(true)
    session.signal.addEventListener("abort", kill)
    let becomeReady = () => {}
    let fail = (_: unknown) => {}
    this.ready = new Promise((resolve, reject) => {
      becomeReady = resolve
      fail = reject
    })
    // Building what the service runs may take long, and `stop` does not wait for it.
    const stopped = new Promise((resolve) => this.killer.signal.addEventListener("abort", resolve))
    this.ended = session
      .track(Promise.race([Promise.all([previous, service.overlays()]), stopped]).then(() => this.live(becomeReady)))
      .catch(fail)
      .finally(() => {
        this.isEnding = true
        session.signal.removeEventListener("abort", kill)
      })
  }

  async stop(kill: boolean): Promise<void> {
    const pid = this.isEnding ? undefined : this.runc?.pid()
    const gently = !kill && this.isReady && pid !== undefined && handlesTermination(pid)
    this.isEnding = true
    if (gently) attempt(() => process.kill(pid, "SIGTERM"))
    const abort = () => this.killer.abort(new Error("The service was stopped before it was ready."))
    const timer = gently ? setTimeout(abort, GRACE_MS) : void abort()
    await this.ended
    clearTimeout(timer)
  }

  /** Always ends in an error, which only counts if the service was not yet ready. */
  private async live(becomeReady: () => void): Promise<never> {
    const { session, container, args, address } = this.service
    const { signal } = this.killer
    signal.throwIfAborted()
    session.signal.throwIfAborted()
    const output = new Output(session.echo)
    const request = { container, args, overlays: await this.service.overlays(), identity: this.service, signal }
    const exitCode = await withSandbox(session, request, async (runc) => {
      this.runc = runc
      session.echo?.(`service: ${args.join(" ")}`)
      await session.network.setRunning(address, true)
      const exited = new AbortController()
      untilReady(container, runc, session.network, address, exited.signal).then(
        () => {
          this.isReady = !exited.signal.aborted && !this.isEnding
          if (this.isReady) becomeReady()
        },
        (error) => exited.signal.aborted || this.killer.abort(error),
      )
      return runc.run(output, "", signal).finally(() => {
        exited.abort()
        return session.network.setRunning(address, false)
      })
    })

    if (signal.aborted && !this.isReady) this.report("was stopped before it was ready", output)
    else if (this.isReady && !this.isEnding && exitCode !== 0) this.report(`exited with code ${exitCode}`, output)
    signal.throwIfAborted()
    if (exitCode === 0) throw new Error("service exited before healthcheck")
    throw commandFailure(container, { cmd: args, exitCode, stdout: output.stdout.text(), stderr: output.stderr.text() })
  }

  /** The command is left to the echo of its start: it may be a wrapper's, which the user never wrote. */
  private report(what: string, output: Output): void {
    const { session } = this.service
    const text = output.combined.text().trimEnd()
    session.log(`A service ${what}. ${text ? "Its output:" : "It printed nothing."}`)
    if (text) for (const line of text.split("\n").slice(-LOGGED_LINES)) session.log(`  ${line}`)
  }
}

/** The kernel drops a signal that a container's first process has no handler for. */
function handlesTermination(pid: number): boolean {
  const caught = /^SigCgt:\s*(\w+)/m.exec(attempt(() => readFileSync(`/proc/${pid}/status`, "utf8")) ?? "")?.[1]
  return (BigInt(`0x${caught ?? 0}`) & (1n << BigInt(constants.signals.SIGTERM - 1))) !== 0n
}
