// What the resolvers share, for the life of one engine.
import { setMaxListeners } from "node:events"
import { InputError } from "./errors.js"
import { lazy } from "./lazy.js"
import { Volumes } from "./run/volumes.js"
import type { Secret } from "./secrets.js"
import { Network } from "./services/network.js"
import type { Store } from "./store.js"
import { Snapshots } from "./tree/snapshot.js"

export interface Settings {
  workdir: string
  moduleSource?: string
  tunnelsOnly?: boolean
  verbose?: boolean
  /** The device of the caller's terminal, if it has one. */
  terminal?: string
  /** Why the engine has no namespaces of its own, if it has none. It can then only read files. */
  notIsolated?: string
}

export class Session {
  readonly workdir: string
  readonly moduleSource?: string
  readonly tunnelsOnly?: boolean
  readonly terminal?: string
  readonly rootless = process.env.OMNIARCH_ROOTLESS === "1"
  readonly snapshots: Snapshots
  readonly volumes: Volumes
  /** By digest, the first name that an image was pulled under. */
  readonly firstNames = new Map<string, string>()
  readonly network = new Network()
  /** By registry. As in Dagger, a login holds for the whole session. */
  readonly logins = new Map<string, { username: string; password: Secret }>()
  /** Defined when the caller wants to see each step and its output. */
  readonly echo?: (line: string) => Promise<void>
  private readonly stopping = new AbortController()
  readonly signal = this.stopping.signal
  private readonly running = new Set<Promise<unknown>>()

  constructor(
    private readonly settings: Settings,
    readonly store: Store,
    readonly log: (line: string) => Promise<void>,
    readonly readSecret: (uri: string) => Promise<Buffer>,
  ) {
    this.workdir = settings.workdir
    this.moduleSource = settings.moduleSource
    this.tunnelsOnly = settings.tunnelsOnly
    this.terminal = settings.terminal
    this.echo = settings.verbose ? log : undefined
    this.snapshots = new Snapshots(store)
    this.volumes = new Volumes(store)
    setMaxListeners(0, this.signal)
  }

  readonly images = lazy(async () => {
    this.requireIsolation()
    const { Images } = await import("./oci/index.js")
    return new Images(this.store, { notice: this.log, verbose: this.echo }, this)
  })

  requireIsolation(): void {
    if (this.settings.notIsolated) throw new InputError(this.settings.notIsolated)
  }

  /** For work that has to clean up after itself before the engine may end. */
  track<T>(work: Promise<T>): Promise<T> {
    this.running.add(work)
    return work.finally(() => this.running.delete(work))
  }

  /** Kills every step and service. */
  async stop(): Promise<void> {
    this.stopping.abort(new Error("The engine was stopped."))
    await Promise.allSettled(this.running)
  }
}
