// A tiny program that stands between go and its tools. It writes the build information, and it lets go and the linker
// collect garbage less often than the compiler. Its source is scripts/assets/go-wrapper.zig.
import type { Container } from "@dagger.io/dagger"
import { variableOf } from "../../image/variables.js"
import { asset } from "../../model/assets.js"
import { buildPlatform } from "../../model/platforms.js"
import { warn } from "../../model/warnings.js"
import { buildInfoVariables } from "./build-info.js"
import type { GoProgram } from "./program.js"

const PATH = "/.omniarch-go-wrapper"

/**
 * go and the linker keep most of what they allocate, so collecting is mostly wasted on them. The wrapper turns it off for
 * the linker, and leaves the compiler its default, since a large package would take several times the memory.
 */
const LESS_COLLECTING = { GOGC: "400", OMNIARCH_SET_GOGC: "1" }

export async function withWrapper(toolchain: Container): Promise<Container> {
  const { arch } = await buildPlatform()
  return toolchain.withFile(PATH, asset(`go-wrappers/${arch}`), { permissions: 0o755 })
}

/** What makes `go build` use the wrapper. */
export interface Wrapping {
  variables: Record<string, string | undefined>
  flags: string[]
}

const NONE: Wrapping = { variables: {}, flags: [] }

export async function wrappingFor({ stamp, settings }: GoProgram, toolchain: Container): Promise<Wrapping> {
  const [goFlags, gogc] = await Promise.all([
    settings.env?.GOFLAGS ?? variableOf(toolchain, "GOFLAGS"),
    settings.env?.GOGC ?? variableOf(toolchain, "GOGC"),
  ])
  const flags = settings.flags?.join(" ") ?? ""
  // Many images turn off -buildvcs only because they have no git, so that is not taken for the project's wish.
  if (/-buildvcs=false\b/.test(`${flags} ${settings.env?.GOFLAGS}`)) return NONE
  const buildInfo = buildInfoVariables(stamp)
  // Go takes only one such program.
  if (/-toolexec\b/.test(`${flags} ${goFlags}`)) {
    const remedy = "Add -buildvcs=false to `go.flags` to accept that."
    if (buildInfo) warn(`With -toolexec, \`go version -m\` cannot be given the version. ${remedy}`)
    return NONE
  }
  return { variables: { ...buildInfo, ...(gogc ? {} : LESS_COLLECTING) }, flags: [`-toolexec=${PATH}`] }
}
