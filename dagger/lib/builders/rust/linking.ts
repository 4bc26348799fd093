import { posix } from "node:path"
import * as z from "zod"
import { ancestry } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import type { TomlReader } from "./manifest.js"
import type { CargoContainer } from "./toolchain.js"

const STATIC = "-Ctarget-feature=+crt-static"
const flags = z.object({ rustflags: z.unknown().optional() })
const configSchema = z.object({ build: flags.optional(), target: z.record(z.string(), flags).optional() })

export type CargoConfig = z.output<typeof configSchema>

export function readConfigs(files: SourceFiles, reader: TomlReader, folder: string): Promise<CargoConfig[]> {
  const paths = ancestry(folder).flatMap((place) =>
    ["config", "config.toml"].map((name) => posix.join(place, ".cargo", name)),
  )
  return reader.read(
    paths.filter((path) => files.paths.has(path)),
    configSchema,
  )
}

/** Zig links glibc only dynamically. */
export function canLinkStatically(triple: string, program: CargoContainer["program"]): boolean {
  return triple.includes("-linux-musl") || (triple.includes("-linux-gnu") && program === "cargo")
}

/** Cargo takes its flags from just one of several places, so ours is added to the one that the project uses. */
export function staticVariables(
  triple: string,
  configs: CargoConfig[],
  env: Record<string, string | undefined>,
): Record<string, string> {
  const forTarget = `CARGO_TARGET_${triple.toUpperCase().replace(/\W/g, "_")}_RUSTFLAGS`
  const usesTarget = env[forTarget] || configs.some(({ target }) => target?.[triple]?.rustflags)
  const usesBuild = env.CARGO_BUILD_RUSTFLAGS || configs.some(({ build }) => build?.rustflags)
  const name = env.RUSTFLAGS ? "RUSTFLAGS" : usesBuild && !usesTarget ? "CARGO_BUILD_RUSTFLAGS" : forTarget
  return { [name]: [env[name], STATIC].filter(Boolean).join(" ") }
}
