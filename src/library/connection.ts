// Connects the SDK's global client, `dag`, to an engine.
import { dag } from "@dagger.io/dagger"
import { sdkFile } from "./sdk/own-file.js"
import { openSession, type Session, sessionVariables } from "./session.js"

export interface ConnectionOptions {
  /** The embedded engine's cache. Default: OMNIARCH_CACHE_DIR, else the XDG cache. */
  cacheDir?: string
  /** Show each step and its output on stderr. */
  verbose?: boolean
}

interface Connected {
  embedded: boolean
  cacheDir?: string
}

interface GlobalConnection {
  setGQLClient(client: unknown): void
  resetClient(): void
}

type Disconnect = () => Promise<void>

let current: Promise<Connected> | undefined

/**
 * Runs `work` with `dag` connected: to the Dagger engine under `dagger run`, else to the embedded engine,
 * which stops when the work ends.
 */
export async function connection<Result>(
  work: () => Promise<Result>,
  options: ConnectionOptions = {},
): Promise<Result> {
  if (current || isConnected()) {
    await current
    return work()
  }
  const session = openWithLog(options)
  const connected = session.then(connectSdk)
  current = connected
  try {
    const { disconnect } = await connected
    try {
      return await work()
    } finally {
      await disconnect()
    }
  } finally {
    current = undefined
    await (await session).stop()
  }
}

/** Outside `connection`, the first use starts an engine that lasts as long as the script. */
export async function ensureConnection(): Promise<Connected> {
  // The script may be inside the SDK's own `connection`.
  if (!current && isConnected()) return { embedded: Boolean(process.env.OMNIARCH_SESSION_PORT) }
  current ??= openWithLog({}).then(async (session) => {
    const connected = await connectSdk(session)
    session.unref()
    return connected
  })
  return current
}

function openWithLog(options: ConnectionOptions): Promise<Session> {
  return openSession({ ...options, onLog: (line) => console.error(line) })
}

function isConnected(): boolean {
  try {
    return Boolean(dag.getGQLClient())
  } catch {
    return false
  }
}

async function connectSdk(session: Session): Promise<Connected & { disconnect: Disconnect }> {
  const disconnect = (session.embedded && (await connectClient(session))) || (await connectWholeSdk(session))
  return { embedded: session.embedded, cacheDir: session.cacheDir, disconnect }
}

/** The embedded engine takes no telemetry, which is half of what the SDK's own `connection` has to load. */
async function connectClient({ port, token }: Session): Promise<Disconnect | undefined> {
  const [holder, maker] = await Promise.all([
    sdkFile<{ globalConnection?: GlobalConnection }>("common/graphql/connection.js"),
    sdkFile<{ createGQLClient?(port: number, token: string): unknown }>("common/graphql/client.js"),
  ])
  const connection = holder?.globalConnection
  if (!connection || !maker?.createGQLClient) return undefined
  connection.setGQLClient(maker.createGQLClient(port, token))
  return async () => connection.resetClient()
}

/** The SDK takes a session only from the environment, and holds it for as long as a callback runs. */
async function connectWholeSdk(session: Session): Promise<Disconnect> {
  const sdk = await import("@dagger.io/dagger")
  const variables = sessionVariables(session)
  const before = Object.keys(variables).map((name) => [name, process.env[name]] as const)
  Object.assign(process.env, variables)
  try {
    return await new Promise<Disconnect>((resolve, reject) => {
      const hold = (release: () => void) =>
        resolve(() => {
          release()
          return closed
        })
      const closed: Promise<void> = sdk.connection(() => new Promise(hold)).catch(reject)
    })
  } finally {
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name]
      else process.env[name] = value
    }
  }
}
