// The contenders. All compile with the host's Go, link with the same flags, and have their own caches.

import { mkdirSync, readFileSync } from "node:fs"
import { join, resolve } from "node:path"
import { gunzipSync } from "node:zlib"
import pMap from "p-map"
import { goVariables } from "../dagger/lib/builders/shared/platform-values.js"
import { parseTarget, slugOf } from "../dagger/lib/model/platforms.js"
import { releasedProgram } from "../scripts/outside-tools.js"
import { execute } from "./measure.js"
import { write } from "./project.js"
import type { Bench, Workload } from "./workloads.js"

export interface Tool {
  name: string
  /** The names of its own processes, as opposed to the compiler's. */
  processes: RegExp
  /** Runs before each round, outside the clock. */
  prepare?(work: Workload): Promise<unknown>
  /** Builds the project for the platforms and, if it can, pushes the image. */
  ship(work: Workload): Promise<unknown>
  /** What was last shipped for a platform, as bytes that hold the binary. */
  shipped(platform: string): Promise<Buffer>
}

export const OMNIARCH = [process.execPath, resolve("bin/omniarch.js")]
const STRIP = "-s -w"
const GO_FLAGS = ["-trimpath", "-buildvcs=false", `-ldflags=${STRIP}`]
const AT_ONCE = 2

/** skopeo, not the tool itself, says what the registry holds. */
export async function topLayer({ registry }: Bench, repository: string, platform: string): Promise<Buffer> {
  const { arch, variant = "" } = parseTarget(platform)
  const choice = [`--override-arch=${arch}`, `--override-variant=${variant}`]
  const command = ["skopeo", "inspect", "--tls-verify=false", ...choice, `docker://${registry}/${repository}`]
  const { Layers } = JSON.parse(String(await execute({ command })))
  const response = await fetch(`http://${registry}/v2/${repository}/blobs/${Layers.at(-1)}`)
  return gunzipSync(await response.arrayBuffer())
}

/** These settings keep a project's own version flags out, so that every tool links the same program. */
export function settingsFile({ home }: Bench, settings = {}): string {
  const path = join(home, "omniarch.yaml")
  write(path, JSON.stringify({ builder: "go", go: { ldflags: [STRIP] }, ...settings }))
  return path
}

export function omniarch(bench: Bench, settings = {}, flags: string[] = [], name = "omniarch"): Tool {
  const env = { OMNIARCH_CACHE_DIR: join(bench.home, name), GOMODCACHE: bench.modules }
  const config = settingsFile(bench, settings)
  const command = [...OMNIARCH, "publish", `--config=${config}`, `--image=${bench.registry}/${name}`, ...flags]
  return {
    name,
    processes: /^(node|omniarch)/,
    ship: ({ folder, main, platforms }) =>
      execute({ command: [...command, `--main=${main}`, `--platforms=${platforms}`], cwd: folder, env }),
    shipped: (platform) => topLayer(bench, name, platform),
  }
}

export function goBuild({ home, modules }: Bench, atOnce = AT_ONCE, GOFLAGS = ""): Tool {
  const binary = (platform: string) => join(home, `go-out-${atOnce}`, slugOf(parseTarget(platform)))
  const compile = ({ folder, main }: Workload, platform: string) => {
    const caches = { GOCACHE: join(home, `go-cache-${atOnce}`), GOMODCACHE: modules }
    const env = { ...caches, GOFLAGS, CGO_ENABLED: "0", ...goVariables(parseTarget(platform)) }
    return execute({ command: ["go", "build", ...GO_FLAGS, "-o", binary(platform), main], cwd: folder, env })
  }
  return {
    name: atOnce === AT_ONCE ? "go build" : `go build ${GOFLAGS}, ${atOnce} at a time`,
    processes: /^go$/,
    ship: (work) => pMap(work.platforms, (platform) => compile(work, platform), { concurrency: atOnce }),
    shipped: async (platform) => readFileSync(binary(platform)),
  }
}

/** ko's own cache of layers spares it most work when nothing has changed, but slows it after an edit. */
export async function ko(
  bench: Bench,
  base: string,
  { caches = bench, keepsLayers = false, GOFLAGS = "", sbom = "none" } = {},
): Promise<Tool> {
  const repository = sbom === "none" ? "ko" : "ko-sbom"
  const config = join(bench.home, "ko.yaml")
  // ko adds -trimpath by itself, and then ignores `defaultFlags`.
  write(config, JSON.stringify({ defaultBaseImage: base, defaultLdflags: [STRIP] }))
  const env = {
    KO_CONFIG_PATH: config,
    KO_DOCKER_REPO: `${bench.registry}/${repository}`,
    KOCACHE: keepsLayers ? join(caches.home, "ko-cache") : "",
    GOCACHE: join(caches.home, "ko-go-cache"),
    GOMODCACHE: caches.modules,
    GOFLAGS,
  }
  const command = [await releasedProgram("ko"), "build", "--bare", `--sbom=${sbom}`, `--jobs=${AT_ONCE}`]
  return {
    name: `ko ${GOFLAGS}`.trim(),
    processes: /^ko$/,
    ship: ({ folder, main, platforms }) =>
      execute({ command: [...command, `--platform=${platforms}`, main], cwd: folder, env }),
    shipped: (platform) => topLayer(bench, repository, platform),
  }
}

/** A BuildKit that is running already, with the cross-compiling Dockerfile that Docker's guide recommends. */
export async function buildkit(bench: Bench, base: string, buildctl: string[]): Promise<Tool> {
  const home = join(bench.home, "dockerfiles")
  const build = (name: string, dockerfile: string, options: string[]) => {
    write(join(home, name, "Dockerfile"), dockerfile)
    const input = ["--frontend=dockerfile.v0", `--local=dockerfile=${join(home, name)}`, "--progress=quiet"]
    const output = `--output=type=image,name=${bench.registry}/${name},push=true,registry.insecure=true`
    return execute({ command: [...buildctl, "build", ...input, ...options, output] })
  }
  const goRoot = String(await execute({ command: ["go", "env", "GOROOT"] })).trim()
  const downloads = join(bench.modules, "cache/download")
  mkdirSync(downloads, { recursive: true })
  await build("golang", "FROM scratch\nCOPY . /usr/local/go\nCOPY --from=proxy . /proxy\n", [
    `--local=context=${goRoot}`,
    `--local=proxy=${downloads}`,
    "--opt=context:proxy=local:proxy",
  ])
  return {
    name: "BuildKit",
    processes: /^buildctl$/,
    ship: ({ folder, main, platforms }) =>
      build("buildkit", goDockerfile(bench, base, main), [`--local=context=${folder}`, `--opt=platform=${platforms}`]),
    shipped: (platform) => topLayer(bench, "buildkit", platform),
  }
}

/** For the golang image that `buildkit` pushes. It has no shell to turn v7 into 7, which is Go's default for ARM anyway. */
export function goDockerfile(bench: Bench, base: string, main: string): string {
  return `FROM --platform=$BUILDPLATFORM ${bench.registry}/golang AS build
ARG TARGETARCH
ENV GOARCH=$TARGETARCH CGO_ENABLED=0 GOCACHE=/cache GOTMPDIR=/tmp GOMODCACHE=/modules GOPROXY=file:///proxy
WORKDIR /src
RUN --mount=target=. --mount=type=cache,target=/cache --mount=type=cache,target=/modules --mount=type=tmpfs,target=/tmp \\
  ${JSON.stringify(["/usr/local/go/bin/go", "build", ...GO_FLAGS, "-o", "/server", main])}
FROM ${base}
COPY --from=build /server /server
ENTRYPOINT ["/server"]
`
}

/** Omniarch's own base layer under a 3 KB placeholder, so that the other tools' images carry the same weight. */
export async function pushBase({ home, registry }: Bench, platforms: string[]): Promise<string> {
  const cwd = join(home, "base")
  write(join(cwd, "omniarch.yaml"), JSON.stringify({ platforms, unavailable: platforms }))
  write(join(cwd, "go.mod"), "module base\n")
  write(join(cwd, "main.go"), "package main\n")
  const env = { OMNIARCH_CACHE_DIR: join(home, "base-cache") }
  await execute({ command: [...OMNIARCH, "publish", `--image=${registry}/base`], cwd, env })
  return `${registry}/base:latest`
}
