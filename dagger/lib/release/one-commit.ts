// A runner that failed can leave the last commit's image under a part's tag. `merge` must not release that as the new one.
import { OCI, VERSION_LABEL } from "../image/labels.js"
import { InputError, printable, quoted } from "../model/errors.js"
import { UNVERSIONED } from "../model/stamp.js"
import { warn } from "../model/warnings.js"

export interface LabelledPart {
  address: string
  platform: string
  labels: Record<string, string | undefined>
}

const REVISION = `${OCI}revision`
const SOURCE = `${OCI}source`
export const ORIGIN_LABELS = [REVISION, VERSION_LABEL, SOURCE, `${OCI}created`]

/** `given` has the labels that the caller's flags would write. */
export function requireOneCommit(parts: LabelledPart[], given: LabelledPart["labels"]): void {
  const statedIn = (name: string) => parts.flatMap((part) => statedBy(part, name) ?? [])
  const refuse = (problem: string, name: string, remedy = "Build every part from one commit, and merge again.") => {
    const lines = parts.map(({ address, platform, labels }) => `  ${address} (${platform}): ${labels[name] ?? "none"}`)
    throw new InputError([`${problem} Their ${name} labels are:`, ...lines, remedy].map(printable).join("\n"))
  }

  const revisions = statedIn(REVISION)
  const asked = given[REVISION]
  if (revisions.length === 0) {
    const differing = [VERSION_LABEL, SOURCE].find((name) => new Set(statedIn(name)).size > 1)
    if (differing) refuse("These images name no commit, and seem to be of different ones.", differing)
    if (asked) warn(printable(`The merged images name no commit, so --revision ${quoted(asked)} is taken unchecked.`))
  } else if (revisions.length < parts.length) {
    refuse("Only some of these images name their commit.", REVISION, "Give every part's build the same --revision.")
  } else if (!areOneCommit(revisions)) {
    refuse("These images are of different commits.", REVISION)
  } else if (asked && !areOneCommit([...revisions, asked])) {
    refuse(`These images are not of the commit ${quoted(asked)}.`, REVISION, "Build them again, or correct --revision.")
  }

  for (const [name, value] of Object.entries(given)) {
    const replaced = statedIn(name).find((own) => own !== value)
    if (replaced && value && name !== REVISION) {
      warn(printable(`The label ${name} changes from ${quoted(replaced)} to ${quoted(value)}, and so do the digests.`))
    }
  }
}

function statedBy({ labels }: LabelledPart, name: string): string | undefined {
  return name === VERSION_LABEL && labels[name] === UNVERSIONED ? undefined : labels[name]
}

/** A hash may be abbreviated. */
function areOneCommit(revisions: string[]): boolean {
  const longest = revisions.reduce((a, b) => (b.length > a.length ? b : a))
  const isHash = (text: string) => /^[\da-f]{7,}$/.test(text)
  return revisions.every((one) => one === longest || (isHash(one) && isHash(longest) && longest.startsWith(one)))
}
