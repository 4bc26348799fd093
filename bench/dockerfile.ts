// A Dockerfile project, published by Omniarch and by a BuildKit that is already running.
import { chmodSync, copyFileSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { startBuildkit } from "../scripts/loopback/buildkit.js"
import { buildkitFolder } from "../scripts/outside-tools.js"
import { execute, ratios, seconds, spread } from "./measure.js"
import { write } from "./project.js"
import { race, type Table } from "./scenarios.js"
import { buildkit, goDockerfile, OMNIARCH, pushBase, type Tool, topLayer } from "./tools.js"
import { type Bench, generated, type Workload } from "./workloads.js"

const PLATFORMS = ["linux/amd64", "linux/arm64"]

/** Its steps do next to nothing, so that only the tools' own work shows. A 30 MB layer stands for dependencies. */
const idleDockerfile = (shell: string, base: string, note: string) => `FROM --platform=$BUILDPLATFORM ${shell} AS build
RUN ["/busybox", "sh", "-c", "/busybox head -c 30000000 /dev/urandom >/dependencies"]
COPY page /
ARG TARGETARCH
RUN ["/busybox", "sh", "-c", "echo $TARGETARCH ${note} | /busybox cat /page - >/built"]
FROM ${base}
COPY --from=build /dependencies /
COPY --from=build /built /
`

function withBuildctl(bench: Bench, { buildctl, address }: { buildctl: string; address: string }, name: string): Tool {
  const output = `--output=type=image,name=${bench.registry}/${name},push=true`
  const command = [buildctl, `--addr=${address}`, "build", "--frontend=dockerfile.v0", "--progress=quiet", output]
  const inputs = ["--local=context=.", "--local=dockerfile=."]
  return {
    name: "BuildKit",
    processes: /^buildctl$/,
    ship: ({ folder, platforms }) =>
      execute({ command: [...command, ...inputs, `--opt=platform=${platforms}`], cwd: folder }),
    shipped: (platform) => topLayer(bench, name, platform),
  }
}

/** Its buildkitd is a script that counts the starts. */
async function withOmniarch(bench: Bench): Promise<Tool & { starts(): number }> {
  const [programs, bin] = [await buildkitFolder(), join(bench.home, "counting")]
  write(join(bin, "starts"), "")
  write(join(bin, "buildkitd"), `#!/bin/sh\necho >>"$(dirname "$0")/starts"\nexec '${programs}/buildkitd' "$@"\n`)
  chmodSync(join(bin, "buildkitd"), 0o755)
  const env = { OMNIARCH_CACHE_DIR: join(bench.home, "omniarch"), PATH: `${bin}:${programs}:${process.env.PATH}` }
  const command = [...OMNIARCH, "publish", `--image=${bench.registry}/dockerfile`]
  return {
    name: "omniarch",
    processes: /^(node|omniarch)/,
    ship: ({ folder, platforms }) => execute({ command: [...command, `--platforms=${platforms}`], cwd: folder, env }),
    shipped: (platform) => topLayer(bench, "dockerfile", platform),
    starts: () => readFileSync(join(bin, "starts")).length,
  }
}

/** From its launch until it listens, with the state that the last start left. */
async function startTime({ home }: Bench): Promise<number> {
  let stop = async () => {}
  const time = await seconds(async () => ({ stop } = await startBuildkit(join(home, "bk-start"))))
  await stop()
  return time
}

/** Each round times a start too, because the machine's speed drifts from one minute to the next. */
async function raceWithStarts(bench: Bench, tools: Tool[], work: Workload, rounds: number, change: "edit" | "none") {
  const [own, theirs, starts]: [number[], number[], number[]] = [[], [], []]
  for (let round = 0; round < rounds; round++) {
    const [first = [], second = []] = await race(tools, work, 1, change)
    own.push(...first)
    theirs.push(...second)
    starts.push(await startTime(bench))
  }
  return { own, theirs, starts }
}

/** A Go program that is compiled in a stage of its own, with a cache mount. */
function compiling(bench: Bench, base: string): Workload {
  const work = generated(bench, 1, PLATFORMS, "dockerfile-go")
  write(join(work.folder, "Dockerfile"), goDockerfile(bench, base, work.main))
  write(join(work.folder, "omniarch.yaml"), "builder: dockerfile\n")
  return { ...work, name: "Compiles Go" }
}

async function idle(bench: Bench, base: string, pushShell: Tool): Promise<Workload> {
  const [folder, shell] = [join(bench.home, "dockerfile-idle"), join(bench.home, "shell")]
  const edit = (note: string) =>
    write(join(folder, "Dockerfile"), idleDockerfile(`${bench.registry}/shell`, base, note))
  const work = { name: "Idle steps", folder, main: "", platforms: PLATFORMS, edit }
  write(join(folder, "page"), "")
  write(join(shell, "Dockerfile"), "FROM scratch\nCOPY busybox /\n")
  copyFileSync("/bin/busybox", join(shell, "busybox"))
  await pushShell.ship({ ...work, folder: shell })
  return work
}

export async function dockerfile(bench: Bench, rounds: number): Promise<Table> {
  const [ours, base] = [await withOmniarch(bench), await pushBase(bench, PLATFORMS)]
  // The first start makes the state, and so does not count.
  await startTime(bench)
  const daemon = await startBuildkit(join(bench.home, "bk-dockerfile"))
  try {
    await buildkit(bench, base, [daemon.buildctl, `--addr=${daemon.address}`])
    const tools = [ours, withBuildctl(bench, daemon, "plain")]
    const table = [["Dockerfile", "Change", "omniarch", "running BuildKit", "its start", "omniarch ÷ both", "Starts"]]
    for (const work of [compiling(bench, base), await idle(bench, base, withBuildctl(bench, daemon, "shell"))]) {
      await race(tools, work, 1, "edit")
      for (const change of ["edit", "none"] as const) {
        const before = ours.starts()
        const { own, theirs, starts } = await raceWithStarts(bench, tools, work, rounds, change)
        const both = theirs.map((time, round) => time + (starts[round] ?? Number.NaN))
        const times = [own, theirs, starts].map((each) => spread(each, " s"))
        const started = `${ours.starts() - before} in ${rounds} runs`
        table.push([work.name, change, ...times, spread(ratios(own, both), "×"), started])
      }
    }
    return table
  } finally {
    await daemon.stop()
  }
}
