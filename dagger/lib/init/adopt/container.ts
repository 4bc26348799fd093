// Turns a Dockerfile's last stage into `base` and `container`, for a program that we compile.
import { posix } from "node:path"
import { isKnown, isLiteral } from "../../builders/declared/values.js"
import { portOf } from "../../model/ports.js"
import { placeholdersIn } from "../../model/stamp.js"
import { type Entry, entriesOf, entry, nonEmpty, type Part } from "./adoption.js"
import { PROCESSOR } from "./last-stage.js"
import type { Packaging } from "./packaging.js"

/** Every release writes these by itself. */
const STAMPED_LABEL = /^org\.opencontainers\.image\.(version|revision|created)$/
const HAS_CERTIFICATES = /alpine|distroless|chainguard|wolfi|prometheus\/busybox|ubi|golang|fedora/
const HAS_ZONES = /distroless|chainguard|prometheus\/busybox|debian|ubi|golang|fedora/
const USUAL_ACCOUNTS: Record<string, string> = { root: "0", nobody: "65534", nogroup: "65534", nonroot: "65532" }

export function containerOf(packaging: Packaging): Part {
  const { path, program, workdir, files, healthcheck } = packaging
  const ports = packaging.ports.filter((port) => portOf(port).port > 0)
  const env = Object.entries(packaging.env)
  const isFixed = ([, value]: [string, string]) =>
    isKnown(value) && placeholdersIn(value).length === 0 && !value.includes(PROCESSOR)
  const labels = Object.entries(packaging.labels).map(([name, value]) => [
    name,
    value.replace(`linux/${PROCESSOR}`, "{platform}"),
  ])
  const parts = [baseOf(packaging), userOf(packaging), labelsOf(Object.fromEntries(labels), path)]
  return {
    entries: [
      ...entry("container.path", program?.destination, `${path}: COPY`),
      ...commandOf(packaging),
      ...entry("container.workdir", workdir === "/" ? undefined : workdir, `${path}: WORKDIR`),
      ...entry("container.ports", nonEmpty(ports), `${path}: EXPOSE`),
      ...entry("container.healthcheck", healthcheck, `${path}: HEALTHCHECK`),
      ...entry("container.stopSignal", packaging.stopSignal, `${path}: STOPSIGNAL`),
      ...packagesOf(packaging),
      ...entriesOf("container.env", Object.fromEntries(env.filter(isFixed)), `${path}: ENV`),
      ...entriesOf("container.files", files, `${path}: COPY`),
      ...parts.flatMap(({ entries }) => entries),
    ],
    leftOut: [
      ...packaging.obstacles.filter((obstacle) => !packaging.carried.includes(obstacle)),
      ...env
        .filter((pair) => !isFixed(pair))
        .map(([name]) => `${path}: ENV ${name}, whose value comes from a build argument`),
      ...packaging.ports.filter((port) => !ports.includes(port)).map((port) => `${path}: EXPOSE ${port}`),
      ...parts.flatMap(({ leftOut }) => leftOut),
    ],
  }
}

/** CA roots that the base has already, and time zones, which Go can carry, are not worth an emulator. */
export function packagesOf(packaging: Packaging): Entry[] {
  const { packages, path } = packaging
  const isNeeded = lacksCertificates(packaging) || packages.some((name) => !/^(ca-certificates|tzdata)\b/.test(name))
  return entry("container.packages", isNeeded ? nonEmpty(packages) : undefined, `${path}: RUN`)
}

/** The program alone is our default entrypoint. A Dockerfile that has none lets `docker run` replace the program. */
function commandOf({ path, entrypoint, args, program, workdir }: Packaging): Entry[] {
  const [word = "", ...fixed] = entrypoint ?? []
  const started = word.includes("/")
    ? posix.resolve(workdir, word)
    : posix.join(posix.dirname(program?.destination ?? "/"), word)
  const isDefault = fixed.length === 0 && started === program?.destination
  return [
    ...entry(
      "container.entrypoint",
      isDefault ? undefined : (entrypoint ?? []),
      entrypoint ? `${path}: ENTRYPOINT` : `${path} has none`,
    ),
    ...entry("container.args", args, `${path}: CMD`),
  ]
}

/** Go can carry its own time zones, so the Go builder asks this before it chooses its tags. */
export const lacksZones = ({ base, adds }: Packaging) => base !== "scratch" && adds.zones && !HAS_ZONES.test(base)

export const lacksCertificates = ({ base, adds }: Packaging) =>
  base !== "scratch" && adds.certificates && !HAS_CERTIFICATES.test(base)

function baseOf({ path, base, adds }: Packaging): Part {
  if (base === "scratch") {
    const isBare = !adds.certificates && !adds.zones && !adds.accounts
    const from = isBare ? `${path}: FROM` : `${path}: scratch with system files, which the built-in base has`
    return { entries: entry("base", isBare ? "scratch" : "default", from), leftOut: [] }
  }
  if (!base || !isKnown(base) || /[:/@-]$|\{/.test(base))
    return { entries: [], leftOut: [`${path}: the base, which a build argument names`] }
  // Images that were published for each processor usually have an index under the plain name.
  const plain = base.replace(new RegExp(`^${PROCESSOR}/|[-_](linux[-_])?${PROCESSOR}\\b`), "")
  return {
    entries: entry("base", plain, `${path}: FROM${plain === base ? "" : ", without the processor's name"}`),
    leftOut: [],
  }
}

function userOf({ path, base, user, commands }: Packaging): Part {
  if (!user)
    return {
      entries: base === "scratch" ? entry("container.user", "0:0", `${path} has no USER, so root`) : [],
      leftOut: [],
    }
  const ids = user.split(":").map((name, index) => {
    const creation = commands.find(
      ({ words }) =>
        /^(add(user|group)|(user|group)add)$/.test(words[0] ?? "") &&
        words.includes(name) &&
        words[0]?.includes(index ? "group" : "user"),
    )
    if (creation)
      return /(?:^| )(?:-u|--uid|-g|--gid)[ =](\d+)/.exec(
        creation.words.join(" ").replace(index ? "" : / (-g|--gid)[ =]\S+/, ""),
      )?.[1]
    return /^\d+$/.test(name) || (base !== "scratch" && isKnown(name)) ? name : USUAL_ACCOUNTS[name]
  })
  if (ids.every(Boolean)) return { entries: entry("container.user", ids.join(":"), `${path}: USER`), leftOut: [] }
  return {
    entries: entry("container.user", "65532:65532", `${path}: USER, by number`),
    leftOut: [`${path}: the account ${user}. The image runs as 65532, which is not root either`],
  }
}

export function labelsOf(labels: Record<string, string>, origin: string): Part {
  const own = Object.entries(labels).filter(([name, value]) => !STAMPED_LABEL.test(name) && value !== "")
  return {
    entries: entriesOf("container.labels", Object.fromEntries(own.filter(([, value]) => isLiteral(value))), origin),
    leftOut: own
      .filter(([, value]) => !isLiteral(value))
      .map(([name]) => `${origin}: the label ${name}, whose value another tool fills in`),
  }
}
