// Versions as people write them. Semantic versioning alone would turn down v1.16 and 2027.01.1.

const RELEASE = /^v?\d+(\.\d+){1,3}$/i
/** A release, or one with a suffix such as -rc.1, rc1 or +fork.1. */
const VERSION = /^v?\d+(\.\d+){1,3}([-+a-z][\w.+-]*)?$/i
const PREFIXED = /^(.+?)[-/@](v?\d+\.\d.*)$/i

/** The numbers of the release that a ref name or a version label stands for. A pre-release or a fork is none. */
export function releaseOf(text: string | undefined, tagPrefix?: string): bigint[] | undefined {
  const name = versionAfter(text ?? "", [tagPrefix]) ?? text ?? ""
  return RELEASE.test(name) ? name.replace(/^v/i, "").split(".").map(BigInt) : undefined
}

/** The same for any version, whatever its suffix. */
export function numbersOf(text: string | undefined, tagPrefix?: string): bigint[] | undefined {
  const name = versionAfter(text ?? "", [tagPrefix]) ?? text ?? ""
  return VERSION.test(name) ? releaseOf(/^v?[\d.]*\d/i.exec(name)?.[0]) : undefined
}

export function isNewer(release: bigint[], than: bigint[]): boolean {
  const pairs = [0, 1, 2, 3].map((place) => [release[place] ?? 0n, than[place] ?? 0n] as const)
  const [mine, theirs] = pairs.find(([a, b]) => a !== b) ?? [0n, 0n]
  return mine > theirs
}

/** The version in a git tag such as `api/v1.2.3`, `api-v1.2.3` or `api@1.2.3`, if it starts with one of the prefixes. */
export function versionAfter(name: string, prefixes: (string | undefined)[]): string | undefined {
  const rests = prefixes.map((prefix) => (prefix && name.startsWith(prefix) ? name.slice(prefix.length) : ""))
  return rests.find((rest) => /^[-/@]/.test(rest) && VERSION.test(rest.slice(1)))?.slice(1)
}

/** Why a name that is no release moves no floating tag, as the end of a sentence. */
export function whyNoRelease(name: string): string {
  if (VERSION.test(name)) return "its suffix marks a pre-release or a fork."
  const prefix = PREFIXED.exec(name)?.[1]
  if (prefix) return `"${prefix}" is not the name, the folder or the \`tagPrefix\` of a project.`
  return "it is not a version such as v1.2.3, v1.16 or 2027.01.1."
}
