// The life of the engine's own BuildKit, and of its state.
import { randomUUID } from "node:crypto"
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import {
  buildkitFor,
  descendants,
  eventually,
  folderOf,
  inEngine,
  openEngine,
  ordinaryUser,
  processes,
  RANDOM,
  task,
} from "../../engine/support.js"
import { folder } from "../../support/folders.js"
import { run } from "../../support/process.js"
import { build, SHELL } from "./support.js"

const ONCE = `${SHELL}RUN ${RANDOM} >/once\n`
const once = (client, rest = "") =>
  build(client, ONCE + rest)
    .file("/once")
    .contents()
const daemonsOf = (pid) => descendants(pid).filter(({ command }) => /^[^\0]*buildkitd\0/.test(command))
const states = (cacheDir) => readdirSync(join(cacheDir, "v1/buildkit"))

test("it starts on first use and not for an unchanged build, and its steps are cached between runs", async () => {
  const cacheDir = folder()
  const counted = (rest) =>
    inEngine({ cacheDir }, async (client, { pid }) => {
      await client.version()
      return [daemonsOf(pid).length, await once(client, rest), daemonsOf(pid).length]
    })
  const [, value] = await counted("")
  expect(await counted("")).toEqual([0, value, 0])
  expect(await counted("RUN touch /edited")).toEqual([0, value, 1])
  expect(await counted("RUN touch /again")).toEqual([0, value, 1])
})

test.each([
  ["a normal end", {}, ({ stop }) => stop()],
  ["SIGKILL of the caller", ordinaryUser(), ({ pid }) => process.kill(pid, "SIGKILL")],
  ["SIGKILL of the engine", {}, ({ pid }) => process.kill(descendants(pid)[1].pid, "SIGKILL")],
])("a running step's secret is off the disk, and nothing but the cache is left after %s", async (_, user, end) => {
  const env = { HOME: folderOf(user), PATH: `${await buildkitFor(user)}:${process.env.PATH}` }
  const options = { user, env, cacheDir: folderOf(user) }
  const engine = await openEngine(options)
  const { dag, cacheDir, log, pid } = engine
  const [value, secret] = [await once(dag), randomUUID()]
  const step = 'RUN --mount=type=secret,id=s,env=S --mount=type=secret,id=s echo "running $S"; sleep 600'
  const pending = build(dag, ONCE + step, { secrets: [dag.setSecret("s", secret)] })
    .sync()
    .catch(() => {})
  await eventually(() => expect(log).toContain("running ***"))
  const started = descendants(pid)
  const commands = started.map(({ command }) => command).join("\n")
  expect(commands).not.toContain(secret)
  expect(await run("grep", ["-rl", "--devices=skip", secret, cacheDir])).toMatchObject({ stdout: "" })
  expect(readFileSync(`/proc/${daemonsOf(pid)[0].pid}/mounts`, "utf8")).toMatch(/ \/dev\/shm\/db overlay .*volatile/)
  const [, container] = /executor\/(\w{25})\0/.exec(commands)

  await end(engine)
  await pending
  const isOurs = (found) => started.some(({ pid, command }) => pid === found.pid && command === found.command)
  await eventually(() => expect(processes().filter(isOurs)).toEqual([]))
  expect(readFileSync("/proc/mounts", "utf8")).not.toContain(cacheDir)
  expect(await inEngine(options, (client) => once(client, "RUN touch /after"))).toBe(value)
  expect(await run("find", ["/sys/fs/cgroup", "-name", container])).toMatchObject({ stdout: "" })
  expect(await task("pruneCache", options)).toMatchObject({ keptBytes: 0 })
  expect(states(cacheDir)).toEqual([])
})

test("runs that overlap share a cache, and pruning spares the state of one that lives", async () => {
  const cacheDir = folder()
  const [first, second] = [await openEngine({ cacheDir }), await openEngine({ cacheDir })]
  const word = ({ dag }, text) => build(dag, `${SHELL}RUN echo ${text} >/word`).file("/word").contents()
  expect(await Promise.all([word(first, "a"), word(second, "b")])).toEqual(["a\n", "b\n"])
  await first.stop()
  await task("pruneCache", { cacheDir })
  expect(states(cacheDir)).toHaveLength(1)
  expect(await word(second, "c")).toBe("c\n")
})

test("the size bound holds for what only BuildKit has", async () => {
  const cacheDir = folder()
  const dockerfile = `${SHELL}RUN head -c 30000000 /dev/urandom >/large && touch /small\nFROM scratch\nCOPY --from=0 /small /`
  await inEngine({ cacheDir, env: { OMNIARCH_CACHE_MAX_SIZE: "10MB" } }, (client) => build(client, dockerfile).sync())
  expect(Number.parseInt((await run("du", ["-sm", cacheDir])).stdout, 10)).toBeLessThanOrEqual(10)
})
