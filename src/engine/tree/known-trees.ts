// Remembers the digest of a whole host folder. A toolchain has thousands of files and hardly ever changes, and
// checking a list of them takes half the time of finding, filtering and digesting them again.
import { readFileSync } from "node:fs"
import { setImmediate } from "node:timers/promises"
import { attempt } from "../errors.js"
import type { Store } from "../store.js"
import { type Facts, factsOf, isRacy } from "./disk.js"

/** A file, link or folder as it was read. A folder's times move when it gains or loses a name. */
type Reading = [path: string, ino: number, size: number, modified: number, changed: number]

/** No file has this change time, so a reading that has it never holds. */
const UNSURE = -1

/** The change time shows even an edit that keeps a file's size and puts its modification time back. */
function stillHolds([path, ino, size, modified, changed]: Reading): boolean {
  const now = attempt(() => factsOf(path))
  return now?.ino === ino && now.size === size && now.modified === modified && now.changed === changed
}

/** Smaller trees gain nothing. */
const FEWEST_PATHS = 500
/** Requests are answered in between. */
const CHECKS_AT_A_TIME = 64

export class KnownTree {
  private readonly entries: Reading[] = []

  constructor(
    private readonly store: Store,
    private readonly file: string,
  ) {}

  readonly saw = (path: string, facts: Facts): void => {
    this.entries.push([path, facts.ino, facts.size, facts.modified, isRacy(facts) ? UNSURE : facts.changed])
  }

  /** A list that is missing or damaged only costs time. */
  async recall(): Promise<string | undefined> {
    try {
      const { digest, entries } = JSON.parse(readFileSync(this.file, "utf8")) as { digest: string; entries: Reading[] }
      for (let start = 0; start < entries.length; start += CHECKS_AT_A_TIME) {
        if (!entries.slice(start, start + CHECKS_AT_A_TIME).every(stillHolds)) return undefined
        await setImmediate()
      }
      return digest
    } catch {
      return undefined
    }
  }

  /** A digest that cannot be kept only costs time. */
  keep(digest: string): void {
    if (this.entries.length < FEWEST_PATHS || this.entries.some((entry) => entry.at(-1) === UNSURE)) return
    attempt(() => this.store.replaceFile(this.file, JSON.stringify({ digest, entries: this.entries })))
  }
}
