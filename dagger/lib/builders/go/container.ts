// The container in which every go command runs.

import { posix } from "node:path"
import type { Container, Directory } from "@dagger.io/dagger"
import { withVariables } from "../../image/variables.js"
import { type Caching, volumeFor, withoutOldSteps } from "../../model/caches.js"
import { buildPlatform, type Target } from "../../model/platforms.js"
import type { BuildResources } from "../../model/recipe.js"
import { goVariables } from "../shared/platform-values.js"
import { ensureZig, withZigCompiler } from "../shared/zig.js"
import { includableDigest, namesPaths, withIncludesHashed } from "./native-code.js"
import type { GoProgram } from "./program.js"
import { withWrapper } from "./wrapper.js"

export const SOURCE = "/src"
export const OUTPUT = "/out/binary"
const MODULE_CACHE = "/go/pkg/mod"
const BUILD_CACHE = "/root/.cache/go-build"

/** All platforms of a program start from one container, so that its source is prepared once. */
const mounted = new WeakMap<GoProgram, Promise<Container>>()

/** The toolchain with the source and Go's caches. Without a target, it compiles for the build platform. */
export async function goContainer(program: GoProgram, resources: BuildResources, target?: Target): Promise<Container> {
  const common = mounted.get(program) ?? mountSource(program, resources)
  mounted.set(program, common)
  const container = await common
  const compiler = program.settings.cgo
    ? container.with(withZigCompiler(resources, target ?? (await buildPlatform())))
    : container
  const variables = { ...programVariables(program), ...(await includeVariables(program, resources)) }
  return compiler.with(withVariables({ ...variables, ...(target && goVariables(target)) }))
}

/** `source` as Go is to see it. */
export function goSource({ layout, nativePackages }: GoProgram, source: Directory): Promise<Directory> {
  const repaired = [...layout.repaired].reduce((tree, [path, text]) => tree.withNewFile(path, text), source)
  return withIncludesHashed(repaired, nativePackages)
}

async function mountSource(program: GoProgram, resources: BuildResources) {
  const { settings, narrow, workdir } = program
  const { toolchain, source } = resources
  const tools = await withWrapper(settings.cgo ? await ensureZig(toolchain, settings.pipImage) : toolchain)
  const container = tools
    .withUser("0:0")
    .with(withoutOldSteps(resources))
    .with(withGoCaches(resources))
    .withMountedTemp("/tmp")
    .withMountedDirectory(SOURCE, await goSource(program, narrow(source)))
    .withWorkdir(posix.join(SOURCE, workdir))
  // The SDK keeps the ids that it asks for here, so no platform has to ask for them again.
  await container.id()
  return container
}

export function withGoCaches(caching: Caching) {
  return (container: Container): Container =>
    container
      .withMountedCache(MODULE_CACHE, volumeFor(caching, "omniarch-go-modules"))
      .withMountedCache(BUILD_CACHE, volumeFor(caching, "omniarch-go-build"))
}

/** With -I and the like, even a dependency's C code may include the project's files. Go hashes these flags. */
async function includeVariables({ settings }: GoProgram, { source }: BuildResources) {
  if (!namesPaths(settings)) return {}
  const mark = `-DOMNIARCH_INCLUDES=${(await includableDigest(source)).split(":").at(-1)}`
  return { CGO_CPPFLAGS: `${settings.env?.CGO_CPPFLAGS ?? ""} ${mark}`.trim() }
}

function programVariables({ settings, layout, ldflags }: GoProgram): Record<string, string | undefined> {
  const strips = ldflags.some((flags) => /(^|\s)-s(\s|$)/.test(flags))
  return {
    GOMODCACHE: MODULE_CACHE,
    GOCACHE: BUILD_CACHE,
    GOWORK: layout.workFile ? posix.join(SOURCE, layout.workFile) : "off",
    GOPRIVATE: settings.private?.join(","),
    CGO_ENABLED: settings.cgo ? "1" : "0",
    // Zig builds musl once for stripped programs and once for others, so cgo's trial links match the last one.
    CGO_LDFLAGS: settings.cgo && strips ? "-O2 -s" : undefined,
    ...settings.env,
  }
}
