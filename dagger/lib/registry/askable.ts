// For a registry that the client cannot use. Dagger cannot list an image's platforms: it can only be asked for one,
// and answers with the nearest.
import type { Container } from "@dagger.io/dagger"
import pMap from "p-map"
import { KNOWN_PLATFORMS, platformOf } from "../model/platforms.js"
import { addressText, type EngineRegistry, type ImageAddress } from "./engine-registry.js"
import { RegistryError } from "./faults.js"

const VARIANTS = {
  amd64: "v2 v3 v4",
  arm64: "v8.1 v8.2 v8.3 v8.4 v8.5 v8.6 v8.7 v8.8 v8.9 v9 v9.1 v9.2 v9.3 v9.4 v9.5",
  ppc64le: "power8 power9 power10",
  riscv64: "rva20u64 rva22u64 rva23u64",
}

/** We cannot check these, but images have them, and they must not be lost unnoticed. */
const UNSUPPORTED = [
  ...["arm/v8", "mips", "mipsle", "mips64", "ppc", "ppc64", "s390", "sparc64"].map((arch) => `linux/${arch}`),
  ...["freebsd", "netbsd", "openbsd"].flatMap((os) => [`${os}/amd64`, `${os}/arm64`]),
  ...["illumos/amd64", "solaris/amd64", "windows/arm", "wasi/wasm", "wasip1/wasm"],
]

/** No index falls back from this platform to another, whereas a plain manifest is handed to whoever asks. */
const LONE_PLATFORM = "linux/s390x"
const PARALLEL_READS = 8

const ASKABLE_PLATFORMS = [
  ...KNOWN_PLATFORMS,
  ...Object.entries(VARIANTS).flatMap(([arch, names]) => names.split(" ").map((name) => `linux/${arch}/${name}`)),
  ...UNSUPPORTED,
]

/** Asks something of whichever platform the image has, trying the likely ones first. */
export async function readAnyPlatform<Answer>(
  registry: EngineRegistry,
  address: ImageAddress,
  likely: string[],
  ask: (image: Container) => Promise<Answer>,
): Promise<Answer> {
  for (const platform of new Set([...likely, ...ASKABLE_PLATFORMS])) {
    const read = await registry.read(address, platform, ask)
    if (read) return read.answer
  }
  throw new RegistryError("other", `${addressText(address)} has no image for any known platform.`)
}

/** All platforms come from one digest, even if the tag moves meanwhile. */
export async function askForPlatforms(registry: EngineRegistry, address: ImageAddress) {
  if (address.digest) await registry.logIn()
  const resolved = await readAnyPlatform(registry, address, [], (image) => image.imageRef())
  const digest = resolved.slice(resolved.indexOf("@") + 1)
  return { digest, platforms: await platformsIn({ name: address.name, digest }, registry) }
}

export function mislabelled(listed: string, configured: string): RegistryError {
  return new RegistryError(
    "other",
    `its index lists an image for ${listed} whose own configuration says ${configured}.\n` +
      "Merging would mislabel or lose it. Build that image again with its platform set.",
  )
}

async function platformsIn(pinned: ImageAddress, registry: EngineRegistry): Promise<string[]> {
  const answerTo = async (asked: string) => (await registry.read(pinned, asked, platformOf))?.answer
  const lone = await answerTo(LONE_PLATFORM)
  if (lone && lone !== LONE_PLATFORM) return [lone]

  const answers = await pMap(ASKABLE_PLATFORMS, answerTo, { concurrency: PARALLEL_READS })
  const platforms = [...new Set(answers.flatMap((answer) => answer ?? []))]
  if (answers.every((answer) => answer === lone)) return platforms
  for (const [index, asked] of ASKABLE_PLATFORMS.entries()) {
    const answer = answers[index]
    if (answer && !standsInFor(answer, asked)) {
      throw mislabelled(asked, answer)
    }
  }
  return platforms
}

/** Dagger falls back to an older variant, or to the architecture's 32-bit form, and never further. */
function standsInFor(answer: string, asked: string): boolean {
  const [answerOs, answerArch, answerVariant = ""] = answer.split("/")
  const [os, arch, variant] = asked.split("/")
  if (answerOs !== os) return false
  if (answerArch === arch) return arch !== "arm" || answerVariant <= (variant ?? "v7")
  return (arch === "amd64" && answerArch === "386") || (arch === "arm64" && answerArch === "arm")
}
