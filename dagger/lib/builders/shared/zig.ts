import { type Container, type Directory, dag, ExistsType } from "@dagger.io/dagger"
import { DEFAULT_PATH } from "../../image/base.js"
import { exists } from "../../image/exists.js"
import { type Caching, withSharedCache } from "../../model/caches.js"
import type { Target } from "../../model/platforms.js"
import { zigProcessor } from "./platform-values.js"

export const ZIG_VERSION = "0.16.0"
/** Zig's own default for root, so a command that caches this path shares its C libraries with cgo. */
export const ZIG_CACHE = "/root/.cache/zig"

/** Where `pip install --target=/opt` puts it. Zig's cache serves only a Zig at the same path. */
const ZIG_FOLDER = "/opt/ziglang"
const PIP_IMAGE = "docker.io/library/python:3.13-slim"
/** The wheels for x86-64 and AArch64. */
const WHEELS = [
  "9fcda73f62b851dd72a54b710ad40a209896db14cfb13649e62191243556342b",
  "e27d409812b11e0fb89ed0200cf2e55b6464d43f9461553104e4a4f9a94a1fd5",
]

/** Adds Zig to a toolchain that has none on its PATH. Zig is static, so it runs in any. */
export async function ensureZig(toolchain: Container, pipImage = PIP_IMAGE): Promise<Container> {
  const path = (await toolchain.envVariable("PATH")) || DEFAULT_PATH
  const found = await Promise.all(
    path.split(":").map((folder) => exists(toolchain, `${folder}/zig`, ExistsType.RegularType)),
  )
  if (found.includes(true)) return toolchain
  return toolchain
    .withMountedDirectory(ZIG_FOLDER, zigRelease(pipImage))
    .withEnvVariable("PATH", `${path}:${ZIG_FOLDER}`)
}

/** Sets CC and CXX. Zig brings musl for every Linux target, so the result can be static. */
export function withZigCompiler(caching: Caching, target: Target) {
  // cgo's trial links have -fPIC and its last one has not, which would make Zig compile musl twice.
  const flags = `-fPIC -target ${target.zig.replace("-linux-gnu", "-linux-musl")} -mcpu=${zigProcessor(target)}`
  return (container: Container): Container =>
    container
      .with(withSharedCache(caching, ZIG_CACHE))
      .withEnvVariable("ZIG_GLOBAL_CACHE_DIR", ZIG_CACHE)
      .withEnvVariable("CC", `zig cc ${flags}`)
      .withEnvVariable("CXX", `zig c++ ${flags}`)
}

/** Zig publishes no image, but it does publish wheels, and pip checks their hashes. */
function zigRelease(pipImage: string): Directory {
  const requirement = [`ziglang==${ZIG_VERSION}`, ...WHEELS.map((hash) => `--hash=sha256:${hash}`)].join(" ")
  return dag
    .container()
    .from(pipImage)
    .withUser("0:0")
    .withNewFile("/requirements.txt", requirement)
    .withExec(["pip", "install", "--no-cache-dir", "--no-compile", "--target=/out", "--requirement=/requirements.txt"])
    .directory("/out/ziglang")
}
