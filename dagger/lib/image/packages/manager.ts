import type { Container } from "@dagger.io/dagger"
import type { Caching } from "../../model/caches.js"
import type { Package } from "../../model/packages.js"
import type { Target } from "../../model/platforms.js"

/** One platform's base, and what it is to get. */
export interface Order {
  /** It runs as root. */
  base: Container
  target: Target
  /** Each is `name` or `name=version`. */
  names: string[]
  /** The same system for the build platform, whose tools need no emulator. */
  native?: Container
  caching: Caching
}

/** A base's own package manager. */
export interface SystemManager {
  program: string
  /** The file that lists what is installed. */
  database: string
  /** Asks the repositories each time, and installs anew only if they offer other versions. */
  install(order: Order): Promise<Container>
  packagesIn(database: string, system: { id: string; version: string }): Package[]
}

/** A day after 1970 began, because /etc/shadow reads the day 0 as "change this password". */
export const EPOCH = 86_400

/** Lines for sh that go around an install. They give all that it wrote one time, so that equal versions give an equal layer. */
export const START = `export SOURCE_DATE_EPOCH=${EPOCH} TZ=UTC0 LC_ALL=C HOME=/tmp; touch -d @$(($(date +%s) - 2)) /tmp/start`
export const FINISH = `find / -xdev -mindepth 1 \\( -path /proc -o -path /sys -o -path /dev -o -path /tmp -o -path '/omniarch-*' -o -path /etc/hosts -o -path /etc/resolv.conf \\) -prune -o -newer /tmp/start -exec touch -h -d @${EPOCH} {} +`

/** The records of a database, which blank lines part. */
export function recordsIn(database: string): Map<string, string>[] {
  const fieldsOf = (record: string) => [...record.matchAll(/^([\w-]+): ?(.*)/gm)]
  return database
    .split("\n\n")
    .map((record) => new Map(fieldsOf(record).map(([, key = "", value = ""]) => [key, value])))
}
