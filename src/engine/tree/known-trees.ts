// Remembers the digest of a whole host folder. A toolchain has thousands of files and hardly ever changes, and
// checking a list of them takes half the time of finding, filtering and digesting them again.
import { readFileSync } from "node:fs"
import { setImmediate } from "node:timers/promises"
import { attempt } from "../errors.js"
import type { Store } from "../store.js"
import type { Facts } from "./disk.js"
import { type Reading, readingOf, stillHolds, UNSURE } from "./readings.js"

/** Smaller trees gain nothing. */
const FEWEST_PATHS = 500
/** Requests are answered in between. */
const CHECKS_AT_A_TIME = 64

export class KnownTree {
  private readonly entries: Reading[] = []

  constructor(
    private readonly store: Store,
    private readonly file: string,
    /** The session's list, which gets all that this folder's digest rests on. */
    private readonly readings: Reading[],
  ) {}

  readonly saw = (path: string, facts: Facts): void => {
    const reading = readingOf(path, facts)
    this.entries.push(reading)
    this.readings.push(reading)
  }

  /** A list that is missing or damaged only costs time. */
  async recall(): Promise<string | undefined> {
    try {
      const { digest, entries } = JSON.parse(readFileSync(this.file, "utf8")) as { digest: string; entries: Reading[] }
      for (let start = 0; start < entries.length; start += CHECKS_AT_A_TIME) {
        if (!entries.slice(start, start + CHECKS_AT_A_TIME).every(stillHolds)) return undefined
        await setImmediate()
      }
      for (const entry of entries) this.readings.push(entry)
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
