// The embedded engine, as its callers see it. This file only spawns, so it is light to import.

import { randomBytes } from "node:crypto"
import { readlinkSync } from "node:fs"
import { resolve } from "node:path"
import { isatty } from "node:tty"
import { defaultCacheDir, sizeBound } from "./cache/layout.js"
import { launch } from "./launch.js"
import { epoch } from "./oci/epoch.js"

export { defaultCacheDir }

export interface EngineOptions {
  /** Default: OMNIARCH_CACHE_DIR, else the XDG cache. */
  cacheDir?: string
  /** What relative host paths start from. Default: the current folder. */
  workdir?: string
  /** What `currentModule().source()` gives. */
  moduleSource?: string
  /** As on Dagger outside a module, a container's service can then be reached only through a tunnel. */
  tunnelsOnly?: boolean
  /** Opens no port, so that only `query` reaches the engine. */
  unlisted?: boolean
  /** Also pass each step that runs, and its output, to `onLog`. */
  verbose?: boolean
  onLog?(line: string): void
}

export interface Engine {
  port: number
  token: string
  cacheDir: string
  /** Gives a query's GraphQL response, in much less time than the port does. */
  query(query: string): Promise<unknown>
  /** Lets this process end while the engine runs; the engine then stops by itself. */
  unref(): void
  /** Kills what still runs, and waits until the engine has cleaned up. */
  stop(): Promise<void>
}

export async function startEngine({ onLog, ...options }: EngineOptions = {}): Promise<Engine> {
  // A wrong value would otherwise show only after the build.
  epoch()
  const cacheDir = resolve(options.cacheDir ?? defaultCacheDir())
  const token = randomBytes(24).toString("hex")
  const call = {
    ...options,
    cacheDir,
    workdir: resolve(options.workdir ?? "."),
    token,
    sizeBound: sizeBound(),
    terminal: terminalDevice(),
  }
  const { answer, ask, stop, unref } = await launch(call, onLog)
  return { port: answer as number, token, cacheDir, stop, unref, query: async (query) => (await ask({ query })).value }
}

const terminalDevice = () => (process.platform === "linux" && isatty(0) ? readlinkSync("/proc/self/fd/0") : undefined)

/** Removes what was used longest ago, until at most `maxBytes` is left. What a running engine uses always stays. */
export async function pruneCache({ cacheDir = defaultCacheDir(), maxBytes = 0 } = {}) {
  // In the engine's namespace, an ordinary user may remove files that belong to subordinate ids.
  const { answer, stop } = await launch({ cacheDir: resolve(cacheDir), maxBytes })
  await stop()
  return answer as { freedBytes: number; keptBytes: number }
}
