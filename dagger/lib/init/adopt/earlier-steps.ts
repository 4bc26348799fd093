// What the project's own job runs before it builds the image. It becomes `before` where that is sure to do the same.

import { posix } from "node:path"
import { isKnown, UNKNOWN } from "../../builders/declared/values.js"
import type { BeforeStep } from "../../settings/before-settings.js"
import type { DeclaredImage, EarlierStep } from "../images/declared-image.js"
import { entry, nonEmpty, type Part, type Survey } from "./adoption.js"

/** These change no file that an image could hold. */
const HARMLESS =
  /^(sudo )?(echo|printf|export|set|cd|pwd|ls|cat|test|\[+|if|then|else|elif|fi|for|do|done|case|esac|exit|true|date|env|df|tr|cut|grep|awk|jq|head|tail|sort|docker|podman|buildah|cosign|gh|aws|gcloud|az|apt|apt-get|corepack|ko|git (?!submodule|lfs|apply)|go (mod|test|vet|version|env)|(npm|pnpm|yarn|bun) (run )?(test|lint))(\s|$|(?<= ))/
/** Even `echo` changes the source if its output goes to a file there. `$GITHUB_ENV` and the like are not known paths. */
const WRITES_A_FILE = /(^| )>>? ?[\w.]/
/** What is left of `2>&1` once it is split at the `&`. */
const NO_COMMAND = /^\d*$/
const INSTALLS = /^(npm (ci|i|install)|(pnpm|bun) (i|install)|yarn( install)?)( -|$)/
const BUILDS_FRONT_END = /^(npm run|(pnpm|yarn|bun)( run)?) build$/
const COMPILES = /^(go|cargo|cross) (build|install)|^(rustup|goreleaser)\b/
const LOCKFILE = ["package-lock.json", "pnpm-lock.yaml", "yarn.lock", "bun.lock"]
const MOST_SHOWN = 6

/** `compiles` is true where one of our builders takes the place of the project's own compiling. */
export function earlierStepsOf(
  { earlierSteps = [], origin }: DeclaredImage,
  { files }: Survey,
  compiles: boolean,
): Part {
  const lineOf = ({ words }: EarlierStep) => words.join(" ")
  const asBefore = (step: EarlierStep): BeforeStep[] => {
    const { folder } = step
    if (!isKnown(folder + lineOf(step))) return []
    if (BUILDS_FRONT_END.test(lineOf(step)) && LOCKFILE.some((name) => files.paths.has(posix.join(folder, name))))
      return [{ node: folder }]
    return compiles && /^go generate\b/.test(lineOf(step))
      ? [{ run: lineOf(step), ...(folder !== "." && { workdir: folder }) }]
      : []
  }
  const before = earlierSteps.flatMap(asBefore)
  const isCovered = (step: EarlierStep) =>
    asBefore(step).length > 0 ||
    (INSTALLS.test(lineOf(step)) && before.some((one) => one.node === step.folder)) ||
    (compiles && COMPILES.test(lineOf(step)))
  const matters = (line: string) => !NO_COMMAND.test(line) && (!HARMLESS.test(line) || WRITES_A_FILE.test(line))
  const dropped = [...new Set(earlierSteps.filter((step) => matters(lineOf(step)) && !isCovered(step)).map(lineOf))]
  const shown = dropped
    .slice(0, MOST_SHOWN)
    .map((line) => `\`${line.replaceAll(UNKNOWN, "…").replace(/(?<=^.{80}).+/, "…")}\``)
  const rest = dropped.length > MOST_SHOWN ? ` and ${dropped.length - MOST_SHOWN} more` : ""
  return {
    entries: entry("before", nonEmpty(before), origin),
    leftOut:
      dropped.length > 0
        ? [
            `${origin}: what runs before the image is built: ${shown.join(", ")}${rest}. If the image needs that, add it under \`before\``,
          ]
        : [],
  }
}
