// Those who pull :1.2 get no more releases if the next one is v1.2.3.
import { printable } from "../model/errors.js"
import { warn } from "../model/warnings.js"
import { releaseIn } from "./guard.js"
import type { OpenRepository } from "./handle.js"
import { isNewer, numbersOf } from "./versions.js"

const hasV = (name: string) => /(^|-)v\d+\.\d/.test(name)

export function warnOfOtherSpelling({ name, tags, earlierTags, subject: { destination } }: OpenRepository): void {
  const own = tags.filter((tag) => tag.names === "version" && !tag.part).map((tag) => tag.name)
  if (own.length === 0) return
  const releases = earlierTags.flatMap((tag) => {
    const numbers = releaseIn(tag, destination)
    return numbers ? { tag, numbers } : []
  })
  const highest = releases.reduce((best: bigint[], { numbers }) => (isNewer(numbers, best) ? numbers : best), [])
  const newest = releases.filter(({ numbers }) => !isNewer(highest, numbers))
  const dropped = newest.find(({ tag }) => !own.some((mine) => hasV(mine) === hasV(tag)))
  const say = (earlier: string, remedy: string) =>
    warn(
      printable(
        `${name} has the release ${earlier}, and this one is spelled ${own[0]}. Set \`${remedy}\` to go on as before.`,
      ),
    )
  if (dropped) say(dropped.tag, hasV(dropped.tag) || newest.length > 1 ? "tagV: both" : "tagV: drop")
  if (releases.length > 0 || destination.tagSuffix || destination.tagPrefix) return
  const suffixed = earlierTags.find((tag) => numbersOf(tag) && /\d-(?!rc|alpha|beta|pre|dev|snapshot)[a-z]/i.test(tag))
  if (suffixed) say(suffixed, `tagSuffix: ${suffixed.replace(/^v?[\d.]+-/, "")}`)
}
