import { InputError, messageOf } from "../../model/errors.js"
import { parseTarget, type Target } from "../../model/platforms.js"
import type { BuildTarget } from "../../model/values.js"

/** Docker's predefined arguments, such as TARGETARCH or BUILDOS. */
export function dockerVariables(prefix: "TARGET" | "BUILD", target: Target): Record<string, string> {
  return {
    [`${prefix}PLATFORM`]: target.platform,
    [`${prefix}OS`]: target.os,
    [`${prefix}ARCH`]: target.arch,
    [`${prefix}VARIANT`]: target.variant ?? "",
  }
}

export function goVariables({ os, arch, variant, variants }: Target): Record<string, string> {
  const level = arch === "arm" ? variant?.slice(1) : variant === "v9" ? "v9.0" : variant
  return { GOOS: os, GOARCH: arch, ...(variants && level ? { [variants.go]: level } : {}) }
}

/** The ARM variants share a Zig target, and Zig's baseline for it is v7. */
export function zigProcessor({ arch, variant }: Target): string {
  if (arch === "arm" && variant !== "v7") return variant === "v6" ? "arm1176jzf_s" : "arm926ej_s"
  return arch === "amd64" && variant ? `x86_64_${variant}` : "baseline"
}

/** Reads a setting that maps platforms, in any spelling, to values. */
export function perPlatform(setting: string, values: Record<string, string> = {}): Map<string, string> {
  const found = new Map<string, string>()
  for (const [spelling, value] of Object.entries(values)) {
    try {
      const { platform } = parseTarget(spelling)
      if (found.has(platform)) throw new Error(`${platform} is listed twice. Keep one.`)
      found.set(platform, value)
    } catch (error) {
      throw new InputError(`${setting}: ${messageOf(error)}`)
    }
  }
  return found
}

export function spellingsOf(target: Target): BuildTarget {
  const { platform, os, arch, variant = "", rust = "", zig, gnu, debian, npm } = target
  const goEnv = Object.entries(goVariables(target)).map((pair) => pair.join("="))
  return { platform, os, arch, variant, goEnv, rust, zig, gnu, debian, npm }
}
