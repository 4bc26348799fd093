// The engine's process. See launch.ts for how it is started.
import { mkdirSync, realpathSync } from "node:fs"
import { setTimeout as sleep } from "node:timers/promises"
import { Executor } from "./api/executor.js"
import { watchGrowth } from "./cache/growth.js"
import { sweepRuns } from "./cache/leftovers.js"
import { prune } from "./cache/prune.js"
import { answerCalls, caller, post } from "./channel.js"
import { attempt, InputError } from "./errors.js"
import type { EngineCall, ParentCall, Query } from "./launch.js"
import { lazy } from "./lazy.js"
import { runGateway } from "./services/gateway.js"
import { Session } from "./session.js"
import { Store } from "./store.js"

/** How long a step that is still fetching its inputs may hold up the end. */
const PATIENCE_MS = 2000

/** What is left to do at the end, in order. */
let windUp: (() => unknown)[] = []
let executor: Executor

function openStore(cacheDir: string): Store {
  attempt(() => mkdirSync(cacheDir, { recursive: true }))
  // runc refuses a root that is reached through a link.
  return new Store(attempt(() => realpathSync(cacheDir)) ?? cacheDir)
}

async function answer(call: EngineCall | Query) {
  if ("query" in call) return { value: await executor.respond(call.query) }
  const store = openStore(call.cacheDir)
  if ("maxBytes" in call) {
    windUp = [() => store.close()]
    return { value: await prune(store, call.maxBytes) }
  }
  const askParent = caller<ParentCall>(process)
  const readSecret = (uri: string) =>
    askParent({ secret: uri }).then(
      ({ value }) => Buffer.from(value as string, "base64"),
      (error) => Promise.reject(new InputError(error.message)),
    )
  const session = new Session(call, store, (line) => post(process, { line }), readSecret)
  const pruneIfDue = watchGrowth(store, call.sizeBound)
  const swept = sleep(0)
    .then(() => sweepRuns(store))
    .catch(() => {})
  windUp = [
    () => Promise.race([session.stop(), sleep(PATIENCE_MS)]),
    () => session.snapshots.digests.save(),
    () => swept,
    () => pruneIfDue(session.volumes.anyUsed),
    () => store.close(),
  ]
  executor = new Executor(session)
  return { value: call.unlisted ? 0 : await (await import("./api/server.js")).serve(executor, call.token) }
}

function runEngine(): void {
  process.umask(0o022)
  const finish = lazy(async () => {
    // Whatever fails here, the next run clears up.
    for (const step of windUp) await (async () => step())().catch(() => {})
    // This leaves after the last lines of the log.
    await post(process, { tidy: true })
    // As the first process of its namespace, the engine takes every other one with it.
    process.exit()
  })
  for (const event of ["disconnect", "SIGINT", "SIGTERM", "SIGHUP"]) process.on(event, finish)
  process.on("message", ({ stop }: { stop?: true }) => stop && finish())
  // A failure that nobody waits for any more, such as one of several that were asked for together.
  process.on("unhandledRejection", () => {})
  process.stderr.on("error", () => {})
  answerCalls(process, answer)
}

if (process.argv[2] === "gateway") runGateway()
else runEngine()
