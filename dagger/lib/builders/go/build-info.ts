// Puts the release's version and commit where `go version -m` and debug.ReadBuildInfo find them.
//
// Go takes them only from git, which a build here does not have. So the program of wrapper.ts edits the text that go
// hands to the linker. Nothing is compiled differently, so Go's cache serves every release.
import { bareVersion, rfc3339, type Stamp } from "../../model/stamp.js"

/** What the wrapper is to write. Undefined if the release has nothing to say. */
export function buildInfoVariables(stamp: Stamp): Record<string, string | undefined> | undefined {
  const version = moduleVersion(stamp)
  const vcs = vcsSettings(stamp)
  if (!version && vcs.length === 0) return undefined
  return {
    OMNIARCH_MODULE_VERSION: version,
    OMNIARCH_BUILD_SETTINGS: vcs.map((setting) => `build\\t${setting}\\n`).join(""),
  }
}

/** Go and the scanners that read it take only a semantic version with its v. A branch stays `(devel)`. */
export function moduleVersion({ version = "" }: Stamp): string | undefined {
  const [, minor, patch = ".0", rest = ""] = /^(\d+\.\d+)(\.\d+)?([-+][\w.+-]+)?$/.exec(bareVersion(version)) ?? []
  return minor && `v${minor}${patch}${rest}`
}

function vcsSettings({ revision = "", date }: Stamp): string[] {
  if (!/^[\w.-]+$/.test(revision)) return []
  const time = date === undefined ? [] : [`vcs.time=${rfc3339(date)}`]
  // There is no vcs.modified, because only git could tell.
  return ["vcs=git", `vcs.revision=${revision}`, ...time]
}
