// Platforms, by containerd's rules.
import { endianness } from "node:os"
import type { Platform } from "./types.js"

const ARCHITECTURES: Record<string, [architecture: string, variant?: string]> = {
  i386: ["386"],
  x86_64: ["amd64"],
  "x86-64": ["amd64"],
  aarch64: ["arm64"],
  armhf: ["arm", "v7"],
  armel: ["arm", "v6"],
}
const NODE_ARCHITECTURES: Record<string, string> = {
  x64: "amd64",
  ia32: "386",
  mips64el: "mips64le",
  ppc64: endianness() === "LE" ? "ppc64le" : "ppc64",
}
const DEFAULT_VARIANTS: Record<string, string> = { amd64: "v1", arm64: "v8", arm: "v7" }
const SYSTEMS = /^(aix|android|darwin|macos|dragonfly|(free|net|open)bsd|illumos|ios|js|linux|plan9|solaris|windows)$/
const KNOWN_ARCHITECTURES = /^(386|amd64|arm(64)?|ppc64(le)?|loong64|mips(64)?(le)?|riscv64|s390x?|sparc(64)?|wasm)$/

export const HOST_PLATFORM: Platform = { os: "linux", architecture: NODE_ARCHITECTURES[process.arch] ?? process.arch }

/** One spelling for each platform: `arm` gains its variant, while `arm64/v8` and `amd64/v1` lose theirs. */
export function normalisePlatform(platform: Platform): Platform {
  const given = platform.architecture.toLowerCase()
  const [architecture, implied] = (Object.hasOwn(ARCHITECTURES, given) && ARCHITECTURES[given]) || [given]
  const named = (implied ?? platform.variant ?? "").toLowerCase().replace(/^(?=\d)/, "v")
  const isDefault = !named || named.replace(/\.0$/, "") === DEFAULT_VARIANTS[architecture]
  const variant = isDefault ? (architecture === "arm" ? "v7" : undefined) : named
  return { ...platform, os: platform.os.toLowerCase().replace(/^macos$/, "darwin"), architecture, variant }
}

/** Unlike `normalisePlatform`, this keeps `linux/arm` and `linux/arm64/v8` as they were written. */
export function parsePlatform(text: string): Platform {
  const parts = text.toLowerCase().split("/")
  if (parts.length > 3 || !parts.every((part) => /^[\w.-]+$/.test(part))) {
    throw new Error(`${JSON.stringify(text)}: cannot parse platform specifier. Write it as os/architecture[/variant].`)
  }
  const [first = "", second, variant] = parts
  const [os, architecture] = second ? [first, second] : SYSTEMS.test(first) ? [first] : [HOST_PLATFORM.os, first]
  const platform = normalisePlatform({ os, architecture: architecture ?? HOST_PLATFORM.architecture, variant })
  if (!second && !KNOWN_ARCHITECTURES.test(platform.architecture)) {
    throw new Error(`${JSON.stringify(text)}: unknown operating system or architecture`)
  }
  if (!variant && platform.variant === "v7") return { ...platform, variant: undefined }
  if (variant && platform.architecture === "arm64") return { ...platform, variant: platform.variant ?? "v8" }
  return platform
}

export function formatPlatform({ os, architecture, variant }: Platform): string {
  return [os, architecture, variant].filter(Boolean).join("/")
}

/** `v7` gives v7, v6 and so on, down to `lowest`. */
function countDown(prefix: string, from: number, lowest: number): string[] {
  return Array.from({ length: Math.min(from - lowest + 1, 32) }, (_, step) => `${prefix}${from - step}`)
}

/** What a platform can run, best first, as `architecture/variant`. */
function runnable({ architecture, variant = DEFAULT_VARIANTS[architecture] }: Platform): string[] {
  const own = `${architecture}/${variant ?? ""}`
  const [major = 0, minor = 0] = (variant ?? "").slice(1).split(".").map(Number)
  if (architecture === "amd64") return [own, ...countDown("amd64/v", major, 1), "386"]
  if (architecture === "arm") return [own, ...countDown("arm/v", major, 5)]
  if (architecture !== "arm64") return [own]
  // Armv9.0 holds all of Armv8.5.
  const ninth = major === 9 ? countDown("arm64/v9.", minor, 0) : []
  return [own, ...ninth, ...countDown("arm64/v8.", major === 9 ? minor + 5 : minor, 0), ...countDown("arm/v", 8, 5)]
}

/** The item that suits `wanted` best. One that names no platform suits any, but comes last. */
export function bestMatch<Item extends { platform?: Platform }>(items: Item[], wanted: Platform): Item | undefined {
  const target = normalisePlatform(wanted)
  const spell = (platform: Platform) => formatPlatform(normalisePlatform(platform))
  for (const option of runnable(target)) {
    const [architecture = "", variant] = option.split("/")
    const spelling = spell({ os: target.os, architecture, variant: variant?.replace(/\.0$/, "") })
    const found = items.find(({ platform }) => platform && spell(platform) === spelling)
    if (found) return found
  }
  return items.find(({ platform }) => !platform)
}
