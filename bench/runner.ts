// A CI job on a new runner: restore the saved cache, ship a commit with one edit, and save the cache again.
import { randomBytes } from "node:crypto"
import { cpSync, existsSync, mkdirSync, statSync } from "node:fs"
import { join } from "node:path"
import { execute, ratios, spread } from "./measure.js"
import { race, requireLikePrograms, type Table, workloadsOf } from "./scenarios.js"
import { ko, omniarch, pushBase, settingsFile, type Tool } from "./tools.js"
import { type Bench, fileNameFor, THREE, type Workload } from "./workloads.js"

/** As actions/cache packs it. */
const TAR = ["tar", "--posix", "--use-compress-program=zstd -T0 --long=30"]
const ACTION_PARTS = ["bin", "ci", "dagger/assets", "dagger.json", "dist", "examples/hello", "package.json", "scripts"]

/** `tool` keeps what it wants saved in `disk`/saved. All else on the runner is new in each round. */
function onNewRunner(tool: Tool, disk: string, archive: string): Tool {
  const [saved, folder] = [join(disk, "saved"), join(disk, "checkout")]
  return {
    ...tool,
    async prepare(work) {
      if (existsSync(disk)) await execute({ command: ["sh", "-c", 'chmod -R u+w "$0" && rm -r "$0"', disk] })
      mkdirSync(saved, { recursive: true })
      cpSync(work.folder, folder, { recursive: true, verbatimSymlinks: true })
      await tool.prepare?.(work)
    },
    async ship(work) {
      if (existsSync(archive)) await execute({ command: [...TAR, "-xf", archive, "-C", saved] })
      await tool.ship({ ...work, folder })
      await execute({ command: [...TAR, "-cf", archive, "-C", saved, "."] })
    },
  }
}

/** The script that the action runs, from a copy of Omniarch as the action builds and caches it. */
function ciScript(bench: Bench, disk: string): Tool {
  const prepare = async () => {
    const options = { recursive: true, filter: (path: string) => !path.endsWith(".cache") }
    for (const part of ACTION_PARTS) cpSync(part, join(disk, "action", part), options)
    const env = { OMNIARCH_CACHE_DIR: join(disk, "first-job") }
    await execute({ command: ["sh", join(disk, "action/ci/prepare.sh"), "precompile"], env })
  }
  const ship = ({ folder, main, platforms }: Workload) => {
    const github = {
      ACTIONS: "true",
      EVENT_NAME: "push",
      REF: "refs/heads/latest",
      REPOSITORY: "acme/app",
      RUN_ID: "1",
    }
    const inputs = {
      IMAGE: `${bench.registry}/omniarch`,
      PLATFORMS: platforms.join(),
      ARGS: `--config=${settingsFile(bench)}\n--main=${main}`,
      SAVED_CACHE: join(disk, "saved"),
      TAGS: "latest",
    }
    const env = {
      ...Object.fromEntries(Object.entries(github).map(([name, value]) => [`GITHUB_${name}`, value])),
      ...Object.fromEntries(Object.entries(inputs).map(([name, value]) => [`OMNIARCH_CI_${name}`, value])),
      GITHUB_SERVER_URL: "https://github.com",
      GITHUB_SHA: randomBytes(20).toString("hex"),
      GITHUB_OUTPUT: join(disk, "outputs"),
      OMNIARCH_CACHE_DIR: join(disk, "cache"),
      GOMODCACHE: join(disk, "modules"),
    }
    return execute({ command: ["sh", join(disk, "action/ci/job.sh")], cwd: folder, env })
  }
  return { ...omniarch(bench), prepare, ship }
}

export async function runner(bench: Bench, rounds: number): Promise<Table> {
  const base = await pushBase(bench, THREE)
  const table = [["", "omniarch", "its saved cache", "ko", "its saved cache", "omniarch ÷ ko"]]
  for (const work of await workloadsOf(bench)) {
    const [ours, theirs] = [join(bench.home, "runner-omniarch"), join(bench.home, "runner-ko")]
    const archiveOf = (disk: string) => `${disk}-${fileNameFor(work.name)}.tar.zst`
    const koCaches = { ...bench, home: join(theirs, "saved"), modules: join(theirs, "saved/modules") }
    const tools = [
      onNewRunner(ciScript(bench, ours), ours, archiveOf(ours)),
      onNewRunner(await ko(bench, base, { caches: koCaches }), theirs, archiveOf(theirs)),
    ]
    await race(tools, work, 1, "edit")
    await requireLikePrograms(tools, work)
    const [ourTimes = [], theirTimes = []] = await race(tools, work, rounds, "edit")
    const size = (disk: string) => `${(statSync(archiveOf(disk)).size / 1e6).toFixed(0)} MB`
    const ratio = spread(ratios(ourTimes, theirTimes), "×")
    table.push([work.name, spread(ourTimes, " s"), size(ours), spread(theirTimes, " s"), size(theirs), ratio])
  }
  return table
}
