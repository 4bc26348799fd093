// Finds or starts the engine that a run talks to.
import { InputError } from "../../dagger/entry.js"
import { startEngine } from "../engine/index.js"

export interface Session {
  port: number
  token: string
  /** The embedded engine shares this machine, so it can use the host's Go. */
  embedded: boolean
  /** Known when this process started the engine. */
  cacheDir?: string
  /** A quicker way to an engine that this process started. It gives the GraphQL response. */
  query?(query: string): Promise<unknown>
  /** Lets the process end while the engine runs; it then stops by itself. */
  unref(): void
  stop(): Promise<void>
}

/** Joins the session of `dagger run` or `omniarch run`, else starts the embedded engine. */
export async function openSession(options: Parameters<typeof startEngine>[0]): Promise<Session> {
  const { DAGGER_SESSION_PORT: port, DAGGER_SESSION_TOKEN: token, OMNIARCH_SESSION_PORT: ours } = process.env
  if (!port) return { ...(await startEngine(options)), embedded: true }
  if (!token) throw new InputError("DAGGER_SESSION_PORT is set, but DAGGER_SESSION_TOKEN is not. Set both, or neither.")
  return { port: Number(port), token, embedded: ours === port, unref() {}, async stop() {} }
}

/** What a Dagger SDK, or Omniarch itself, needs to join a session. */
export function sessionVariables({ port, token, embedded }: Session): Record<string, string> {
  return {
    DAGGER_SESSION_PORT: String(port),
    DAGGER_SESSION_TOKEN: token,
    OMNIARCH_SESSION_PORT: embedded ? String(port) : "",
  }
}

/** Whether the engine was started by another process, as under `dagger run`. */
export function joinsSession(): boolean {
  return Boolean(process.env.DAGGER_SESSION_PORT)
}
