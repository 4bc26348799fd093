// Times Omniarch beside a running BuildKit with a Dockerfile, for the parts that are not about Go.
import { rmSync } from "node:fs"
import { join } from "node:path"
import { startBuildkit } from "../scripts/loopback/buildkit.js"
import { execute, seconds } from "./measure.js"
import { write } from "./project.js"
import { OMNIARCH } from "./tools.js"
import type { Bench } from "./workloads.js"

export interface Contest {
  name: string
  folder: string
  dockerfile: string
  architectures: string[]
  ourFlags?: string[]
  theirFlags?: string[]
  /** Runs before each round. Both images must then have `text` in a file that `path` matches. */
  change(round: number): Promise<{ path: string; text: string }>
}

export type Run = (
  contest: Contest,
  rounds: number,
) => Promise<{ ours: number[]; theirs: number[]; megabytes: number[] }>

/** One of the tests' stand-in bases. */
export async function pushBase({ registry }: Bench, name: string): Promise<string> {
  return String(await execute({ command: ["npx", "tsx", "test/support/push-runtime.ts", registry, name] })).trim()
}

export async function besideBuildkit<Result>(
  bench: Bench,
  name: string,
  use: (run: Run, home: string) => Promise<Result>,
) {
  const home = join(bench.home, name)
  // A kept cache would hold the results of these very rounds.
  rmSync(home, { recursive: true, force: true })
  const daemon = await startBuildkit(join(home, "bk"))
  const run: Run = async (
    { name, folder, dockerfile, architectures, ourFlags = [], theirFlags = [], change },
    rounds,
  ) => {
    const dockerfileFolder = join(home, `${name}-dockerfile`)
    write(join(dockerfileFolder, "Dockerfile"), dockerfile)
    const platforms = architectures.map((arch) => `linux/${arch}`).join()
    const [ourImage, theirImage] = [`${bench.registry}/${name}-ours`, `${bench.registry}/${name}-theirs`]
    const contenders = [
      {
        image: ourImage,
        command: [
          ...OMNIARCH,
          "publish",
          "--skip-tests",
          `--platforms=${platforms}`,
          `--image=${ourImage}`,
          ...ourFlags,
        ],
      },
      {
        image: theirImage,
        command: [
          ...[
            daemon.buildctl,
            `--addr=${daemon.address}`,
            "build",
            "--frontend=dockerfile.v0",
            "--progress=quiet",
            ...theirFlags,
          ],
          ...["--local=context=.", `--local=dockerfile=${dockerfileFolder}`, `--opt=platform=${platforms}`],
          `--output=type=image,name=${theirImage},push=true`,
        ],
      },
    ].map((contender) => ({ ...contender, times: [] as number[], bytes: 0 }))

    for (let round = 0; round <= rounds; round++) {
      const expected = await change(round)
      for (const contender of round % 2 ? contenders : [...contenders].reverse()) {
        const { image, command, times } = contender
        await execute({ command: ["sync"] })
        times.push(
          await seconds(() => execute({ command, cwd: folder, env: { OMNIARCH_CACHE_DIR: join(home, "omniarch") } })),
        )
        // A round under emulation takes minutes.
        console.error(`${image} for ${architectures}, round ${round}: ${times.at(-1)?.toFixed(1)} s`)
        for (const arch of architectures) contender.bytes = await requireShipped(image, arch, expected, bench.registry)
      }
    }
    // The first round fills the caches.
    const [ours = [], theirs = []] = contenders.map(({ times }) => times.slice(1))
    return { ours, theirs, megabytes: contenders.map(({ bytes }) => bytes / 1e6) }
  }
  return use(run, home).finally(() => daemon.stop())
}

/** Returns the size of the layers above the base's one. */
async function requireShipped(
  image: string,
  arch: string,
  { path, text }: { path: string; text: string },
  registry: string,
) {
  const command = ["skopeo", "inspect", "--tls-verify=false", `--override-arch=${arch}`, `docker://${image}`]
  const digests: string[] = JSON.parse(String(await execute({ command }))).Layers.slice(1)
  const own = digests.map((digest) => `http://${registry}/v2/${image.slice(registry.length + 1)}/blobs/${digest}`)
  const sizeOf = async (address: string) =>
    Number((await fetch(address, { method: "HEAD" })).headers.get("content-length"))
  for (const address of own.toReversed()) {
    const script = 'curl -s "$0" | tar --wildcards -xzOf - "$1" 2>/dev/null; true'
    if (String(await execute({ command: ["sh", "-c", script, address, path] })).includes(text))
      return (await Promise.all(own.map(sizeOf))).reduce((sum, size) => sum + size, 0)
  }
  throw new Error(`${image} for ${arch} lacks ${text} in ${path}.`)
}
