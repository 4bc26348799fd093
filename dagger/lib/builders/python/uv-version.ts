// Which uv installs a project's packages.
import { posix } from "node:path"
import semver from "semver"
import { InputError, quoted } from "../../model/errors.js"
import { ancestry } from "../../model/source/paths.js"
import type { SourceFiles } from "../../model/source/source-files.js"
import { readTexts } from "../declared/files.js"

const VERSION = "0.13.15"
/** The first that has all the flags that we give it. */
const OLDEST = "0.8.4"
/** The wheels for x86-64, AArch64 and RISC-V, each for glibc and for musl. */
const HASHES = [
  "58264a947daa2a6da71cd7d63542c0cb3369e70aec905fa13d936d7c67c93b28",
  "cbcd4a8fac06e9877de0351aca0dc0a5960cbf4fb56a4033cdc294ffa5e63a18",
  "7f8d136d62775710dbcf4b00b784ffbee59151d6f6a68e5dc832505290fb4086",
  "90cdd39dec3db716a6cfcc3b90747c380c47ec5b5996f3c68df472f58ec34e77",
  "a88fbada2e3126d847e6eab938016893065d559124e79e4a8d5b13568dfe1e94",
  "f12244d8f89b2b6afa42e2c63ba8752f06592d3826bd9f8055e867009f1b03de",
]

/** `required-version`, from the nearest of uv's settings files that has it. */
export async function requiredUv(files: SourceFiles, folder: string): Promise<string | undefined> {
  const paths = ancestry(folder).flatMap((place) =>
    ["uv.toml", "pyproject.toml"].map((name) => posix.join(place, name)),
  )
  for (const [path, text] of await readTexts(
    files,
    paths.filter((one) => files.paths.has(one)),
  )) {
    const table = path.endsWith("uv.toml")
      ? text
      : (text.split(/^(?=\[)/m).find((part) => part.startsWith("[tool.uv]")) ?? "")
    const written =
      /^\s*required-version\s*=\s*["']([^"']+)/m.exec(table)?.[1] ??
      /tool\.uv\.required-version\s*=\s*["']([^"']+)/.exec(text)?.[1]
    if (!written) continue
    const range = written.replace(/\s+/g, "").replace(/^(?=\d)/, "==")
    if (/^[\d.*,<>=!~]+$/.test(range) && semver.intersects(asSemver(range), `>=${OLDEST}`)) return range
    throw new InputError(
      `${path}: required-version is ${quoted(written)}, and Omniarch needs uv ${OLDEST} or later. Allow a newer one.`,
    )
  }
  return undefined
}

/** A line of a requirements file. Only our own choice has known hashes. */
export function uvRequirement(range?: string): string {
  if (range && !(semver.satisfies(VERSION, asSemver(range)) && !range.includes(`!=${VERSION}`)))
    return `uv${range},>=${OLDEST}`
  return [`uv==${VERSION}`, ...HASHES.map((hash) => `--hash=sha256:${hash}`)].join(" ")
}

function asSemver(range: string): string {
  const clause = (text: string) =>
    text
      .replace(/^!=.*/, "*")
      .replace(/^~=(\d+\.\d+)$/, ">=$1")
      .replace(/^~=/, "~")
      .replace(/^===?/, "")
  return semver.validRange(range.split(",").map(clause).join(" ")) ?? "<0.0.0"
}
