// The module as Dagger runs it: under Bun, with a new process for each call, and with only its own pinned packages.
import { afterAll } from "vitest"
import { callFunction } from "../../scripts/dagger-runtime/call.js"
import { mountModule } from "../../scripts/dagger-runtime/mount.js"
import { startEngine } from "../../src/engine/index.js"
import { useEngine } from "./engine.js"
import { folder } from "./folders.js"
import { CACHE_DIR } from "./process.js"

/** For a test file. Its `dag` is connected to the same engine. */
export async function useModule(workdir) {
  const module = mountModule(folder())
  const engine = await startEngine({ cacheDir: CACHE_DIR, workdir, moduleSource: module })
  Object.assign(process.env, { DAGGER_SESSION_PORT: engine.port, DAGGER_SESSION_TOKEN: engine.token })
  afterAll(() => engine.stop())
  useEngine()
  return {
    module,
    call: (type, state, name, args = {}) => callFunction({ module, engine, workdir }, { type, state, name, args }),
  }
}
