// Builds Dockerfiles with BuildKit. A whole result is kept in the store, so an unchanged build does not start it.
import { linkSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { namesIn, removeTree } from "../../cache/leftovers.js"
import { attempt, ExecError } from "../../errors.js"
import { keyOf, uniqueName } from "../../hash.js"
import { remember } from "../../lazy.js"
import type { Store } from "../../store.js"
import { encode } from "../encode.js"
import type { Layers } from "../layers/index.js"
import { HOST_PLATFORM, parsePlatform } from "../platform.js"
import type { Access, DockerfileBuild, Image, Lifetime, Log, Platform } from "../types.js"
import { type Base, LAYOUT_NAME, layOut, missingImages, platformName, type Request } from "./bases.js"
import { pairs, type Report, runBuildctl } from "./buildctl.js"
import { builderOf } from "./builder.js"
import { buildFailure } from "./failure.js"
import { LayerCache } from "./layer-cache.js"
import { frontendFlags, frontendOf, isDockersOwn, projectKey } from "./options.js"
import { VERSION } from "./programs.js"
import { loadResult, saveResult } from "./result.js"

/** What the last build of a like Dockerfile needed and made. It only saves work, so it may be wrong. */
interface Memo {
  images: Request[]
  result: string
}

interface Job extends DockerfileBuild {
  /** Grows as BuildKit asks for images. */
  bases: Base[]
  /** Whether BuildKit's own frontend stands in for the one in the `# syntax` line. */
  builtIn: boolean
  pull(request: Request): Promise<Base>
}

/** What an address holds may have changed by the next build. */
const DOWNLOAD = /^(\[.*?\] ADD (?!.*--checksum=).*)?((https?|git|ssh):\/\/|git@)/

export class Dockerfiles {
  private readonly builder
  private layerCache?: Promise<LayerCache>

  constructor(
    private readonly store: Store,
    private readonly layers: Layers,
    private readonly pull: (address: string, platform: Platform, access: Access) => Promise<Image>,
    private readonly log: Log,
    private readonly lifetime: Lifetime,
  ) {
    this.builder = builderOf(store, lifetime, log)
  }

  async build(build: DockerfileBuild): Promise<Image> {
    const pulls = new Map<string, Promise<Base>>()
    const pull = (request: Request) => remember(pulls, keyOf(request), () => this.pullBase(request, build.access))
    const memoFile = join(this.store.layout.digests, `dockerfile-${projectKey(build)}`)
    const memo: Memo = attempt(() => JSON.parse(readFileSync(memoFile, "utf8"))) ?? { images: [], result: "" }
    // An image that cannot be pulled is a fault only if BuildKit asks for it again.
    const bases = (await Promise.all(memo.images.map((request) => pull(request).catch(() => [])))).flat()
    const job = { ...build, bases, pull, builtIn: isDockersOwn(build) }
    const entry = this.store.find("buildkit", resultKey(job)) ?? (await this.produce(job, memo, memoFile))
    return loadResult(entry, job.bases, build, this.store, this.layers)
  }

  private async pullBase(request: Request, access: Access): Promise<Base> {
    const image = await this.pull(request.address, parsePlatform(request.platform), access)
    return { ...request, image, encoded: await encode([image], { mediaTypes: "oci" }, this.layers) }
  }

  private async produce(job: Job, memo: Memo, memoFile: string): Promise<string> {
    const [layout, memory] = [this.store.temp(), await this.store.secretTemp()]
    try {
      mkdirSync(join(layout, "blobs/sha256"), { recursive: true })
      // BuildKit sends only the layers that it does not find in place.
      const last = this.store.find("buildkit", memo.result)
      if (last) for (const name of namesIn(last)) linkSync(join(last, name), join(layout, "blobs/sha256", name))
      const secrets = job.secrets.map(({ id, value }, index) => {
        writeFileSync(join(memory, `${index}`), value)
        return `--secret=${pairs({ id, src: join(memory, `${index}`) })}`
      })
      const solve = (imports: string[], exports: string[]) => this.solve(job, layout, [...secrets, ...exports], imports)
      if (job.layerCache) this.layerCache ??= LayerCache.open(job.layerCache, this.lifetime.signal)
      const { steps } = await ((await this.layerCache)?.use(platformName(job.platform), solve) ?? solve([], []))
      const result = steps.some(({ name }) => DOWNLOAD.test(name)) ? uniqueName() : resultKey(job)
      const images = job.bases.map(({ address, platform }) => ({ address, platform }))
      this.store.replaceFile(memoFile, JSON.stringify({ images, result }))
      return await this.store.entry("buildkit", result, async (entry) => saveResult(layout, entry, job.bases, job))
    } finally {
      await Promise.all([layout, memory].map(removeTree))
    }
  }

  private async solve(job: Job, layout: string, flags: string[], imports: string[]): Promise<Report> {
    const [command, context, policy] = await Promise.all([
      this.builder((address) => this.pull(address, HOST_PLATFORM, job.access)),
      job.contextPath(),
      layOut(job.bases, join(layout, "blobs/sha256")),
    ])
    writeFileSync(join(layout, "policy.json"), policy)
    const inputs = [`--oci-layout=${LAYOUT_NAME}=${layout}`, `--source-policy-file=${layout}/policy.json`]
    const run = (...more: string[]) =>
      runBuildctl(
        [...command, ...frontendFlags(job, context, job.builtIn), ...inputs, ...more],
        job,
        this.lifetime,
        this.log,
      )
    const report = await run(
      ...flags,
      ...imports,
      `--output=type=oci,tar=false,compression=uncompressed,${pairs({ dest: layout })}`,
    )

    const missing = missingImages(report.steps, job.bases, job.platform, frontendOf(job))
    job.bases = [...job.bases, ...new Set(await Promise.all(missing.map(job.pull)))]
    if (missing.length > 0) return this.solve(job, layout, flags, imports)
    if (report.succeeded) return report
    const failure = await buildFailure(report, job, () => run("--opt=requestid=frontend.convertllb"))
    if (job.builtIn && /unknown flag/.test(failure.message)) {
      // The frontend that the Dockerfile names may be newer than BuildKit's own.
      await this.pull(frontendOf(job) ?? "", HOST_PLATFORM, job.access).catch(() => Promise.reject(failure))
      job.builtIn = false
      return this.solve(job, layout, flags, imports)
    }
    // The saved cache may be damaged.
    if (imports.length > 0 && !(failure instanceof ExecError)) return this.solve(job, layout, flags, [])
    throw failure
  }
}

function resultKey({ contextKey, dockerfile, platform, buildArgs, target, secrets, bases }: Job): string {
  const images = bases.map((base) => [base.address, base.platform, base.encoded.root.descriptor.digest])
  const secretIds = secrets.map(({ id }) => id)
  return keyOf(VERSION, contextKey, dockerfile, platform, buildArgs, target, secretIds, images)
}
