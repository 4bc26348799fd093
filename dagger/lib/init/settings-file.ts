import { Document, isMap, isScalar, type Node, type Pair, visit } from "yaml"
import { printable } from "../model/errors.js"
import { DEFAULT_PLATFORMS } from "../model/platforms.js"
import { schemaComment, type Upstream } from "./address.js"
import type { Entry } from "./adopt/adoption.js"
import type { Starter } from "./detect.js"

const COMMENTS: Record<string, string> = {
  platforms: "What to build. `all` is eight platforms.",
  toolchain: "The image that has your compiler.",
  command: "Runs once for each platform, with $TARGETARCH, $ZIG_TARGET, $GNU_TRIPLE and more. It must write $OUTPUT.",
  projects: "One image each. Delete those that you do not ship.",
}

/** Any other key, which is a builder's, comes in the gap. */
const ORDER = [
  "name",
  "image",
  "tagPrefix",
  "tagSuffix",
  "tagV",
  "platforms",
  "before",
  "",
  "base",
  "container",
  "tests",
  "unitTests",
]
const UNIT_GATE: Entry = { key: ["unitTests", "gate"], value: true, from: "a failing unit test stops a release" }
const LONGEST_INLINE_LIST = 90

export function settingsFile({ shared, projects, leftOut, otherPrograms }: Starter, address: Upstream): string {
  const all = [shared, ...projects.values()].flat()
  const has = (entries: Entry[], name: string) => entries.some(({ key }) => key[0] === name)
  const needsPlatforms =
    !has(shared, "platforms") && (projects.size === 0 || [...projects.values()].some((own) => !has(own, "platforms")))
  const document = new Document({})
  add(
    document,
    [],
    [
      ...shared,
      ...(needsPlatforms ? [{ key: ["platforms"], value: DEFAULT_PLATFORMS, from: "default" }] : []),
      UNIT_GATE,
    ],
  )
  for (const [name, entries] of projects) {
    place(document, ["projects", name], document.createNode({}))
    add(document, ["projects", name], entries)
  }
  visit(document, {
    Pair(index, pair, path) {
      if (path.at(-1) === document.contents) introduce(document, pair, index !== 0)
    },
  })

  const example = `# image: registry.example.com/team/${projects.size > 0 ? "{project}" : "app"}`
  return [
    schemaComment(address, "omniarch"),
    !has(all, "image") &&
      `# Where \`omniarch publish\` pushes. In CI, the default is the repository's own registry.\n${example}`,
    document.toString({ flowCollectionPadding: false, lineWidth: 0 }).trimEnd(),
    commentedList("Not carried over:", leftOut),
    commentedList("These programs get no image. List them under `projects` to ship them:", otherPrograms),
  ]
    .flatMap((part) => (part ? `${part}\n` : []))
    .join("\n")
}

function add(document: Document, above: string[], entries: Entry[]): void {
  const rank = ({ key: [first = ""] }: Entry) => ORDER.indexOf(ORDER.includes(first) ? first : "")
  for (const { key, value, from } of [...entries].sort((a, b) => rank(a) - rank(b))) {
    const node: Node = document.createNode(value, {
      flow: JSON.stringify(value).length <= LONGEST_INLINE_LIST,
      aliasDuplicateObjects: false,
    })
    const isBlock = !isScalar(node) && !("flow" in node && node.flow)
    if (from) node[isBlock ? "commentBefore" : "comment"] = ` ${printable(from)}`
    place(document, [...above, ...key], node)
  }
}

/** The library would make the mappings above a key of a kind that it cannot add to. */
function place(document: Document, path: string[], node: Node): void {
  const parent = path.slice(0, -1)
  if (parent.length > 0 && !document.hasIn(parent)) place(document, parent, document.createNode({}))
  document.setIn(path, node)
}

/** A top-level key gets its explanation, and a section a blank line before it. */
function introduce(document: Document, pair: Pair, follows: boolean): void {
  const name = String(isScalar(pair.key) ? pair.key.value : pair.key)
  const comment = COMMENTS[name]
  pair.key = Object.assign(document.createNode(name), {
    commentBefore: comment && ` ${comment}`,
    spaceBefore: follows && (!!comment || isMap(pair.value)),
  })
}

function commentedList(heading: string, lines: string[]): string | undefined {
  return lines.length > 0 ? [`# ${heading}`, ...lines.map((line) => `# - ${printable(line)}`)].join("\n") : undefined
}
