// The images that GitHub's workflows build.
import { posix } from "node:path"
import {
  type Declarations,
  type DeclaringFile,
  ofKind,
  textsOf,
  treeOf,
  yamlOf,
} from "../../builders/declared/files.js"
import { pairs } from "../../builders/declared/shell.js"
import { isKnown } from "../../builders/declared/values.js"
import { type WorkflowStep, workflowJobs } from "../../builders/declared/workflows.js"
import { unquote } from "../../model/words.js"
import { bakeImages } from "./bake.js"
import { commandImages } from "./commands.js"
import { type DeclaredImage, declaredImage, type EarlierStep, listItems } from "./declared-image.js"

const NO_RELEASE =
  /(^|[^a-z])(pr|pull|tests?|e2e|nightly|edge|dev|canary|snapshot|preview|experimental|custom|scan)([^a-z]|$)/i

export function workflowImages(file: DeclaringFile, declarations: Declarations, repository?: string): DeclaredImage[] {
  const { on } = yamlOf(file)
  const events = [...textsOf(on), ...Object.keys(treeOf(on))]
  const name = posix.basename(file.path)
  const isForTags = events.includes("release") || "tags" in treeOf(treeOf(on).push)
  const isTrial = !isForTags && (NO_RELEASE.test(name) || events.every((event) => event.startsWith("pull_request")))
  const released = isForTags || /release/.test(name)
  return builtImages(file, declarations, repository).map((image) => ({
    ...image,
    released,
    pushed: image.pushed && !isTrial,
    isTrial: image.pushed && isTrial,
  }))
}

function builtImages(file: DeclaringFile, declarations: Declarations, repository?: string): DeclaredImage[] {
  const jobs = workflowJobs(file, declarations.textOf, repository)
  return jobs.flatMap((steps) => {
    // The job that joins the platforms often has the only rules for tags.
    const describing = [...steps, ...jobs.flat()].filter(({ outputs }) => outputs.tags)
    const own = steps.find(({ outputs }) => outputs.tags)
    const references = listItems(
      ((own?.outputs.rules ? own : undefined) ?? describing.find(({ outputs }) => outputs.rules) ?? own)?.outputs.tags,
    )
    const images = steps.flatMap((step, index) =>
      stepImages(file.path, step, declarations).map((image) => {
        // A job that pushes by digest, or that bakes, names its image only to docker/metadata-action.
        const isNamed =
          image.references.some((name) => name.includes("/")) &&
          !(/push-by-digest/.test(step.inputs.outputs ?? "") && references.length > 0)
        return {
          ...image,
          earlierSteps: stepsIn(steps.slice(0, index)),
          references: isNamed ? image.references : references,
        }
      }),
    )
    const building = steps.findIndex(({ commands }) => commandImages(file.path, commands).length > 0)
    const commanded = commandImages(
      file.path,
      steps.flatMap(({ commands }) => commands),
    )
    return [...images, ...commanded.map((image) => ({ ...image, earlierSteps: stepsIn(steps.slice(0, building + 1)) }))]
  })
}

function stepsIn(steps: WorkflowStep[]): EarlierStep[] {
  return steps.flatMap(({ uses = "", commands, folder = "." }) =>
    /download-artifact$/.test(uses)
      ? { words: [uses], folder }
      : commands.map((command) => ({ words: command.words, folder: posix.join(folder, command.folder ?? ".") })),
  )
}

/** The patterns of the git tags that the project's own workflows run for. */
export function tagPatterns(declarations: Declarations): string[] {
  const patterns = ofKind(declarations, "workflow").flatMap((file) =>
    textsOf(treeOf(treeOf(yamlOf(file).on).push).tags),
  )
  return [...new Set(patterns)].filter((pattern) => /^[\w*[][\w*?+./@[\]-]*$/.test(pattern))
}

function stepImages(origin: string, { uses = "", inputs }: WorkflowStep, declarations: Declarations): DeclaredImage[] {
  const lines = (text = "") => text.split("\n").map((line) => line.trim().replace(/^"(.*)"$/, "$1"))
  const pushed = (inputs.push ?? "false") !== "false" || /push=|type=registry/.test(`${inputs.outputs} ${inputs.set}`)
  if (/bake-action$|github-builder.*bake/.test(uses)) {
    const named = listItems(inputs["meta-images"]).map((name) => `${name}:{version}`)
    return bakeImages(declarations, listItems(inputs.targets ?? inputs.target ?? "default")).map((image) => ({
      ...image,
      origin,
      pushed,
      platformsOrigin: image.origin,
      references: named.length > 0 ? named : image.references,
    }))
  }
  if (!/build-push-action$|buildah-build$|github-builder.*build|actions-docker-build$/.test(uses)) return []
  const known = (text?: string) => (text && isKnown(text) && !text.includes("{{") ? unquote(text) : undefined)
  const context = posix.normalize(known(inputs.context) ?? ".")
  const file = known(inputs.file ?? inputs.dockerfile ?? inputs.containerfiles?.trim())
  const names = [/\bname=([^,"]+)/.exec(inputs.outputs ?? "")?.[1] ?? [], listItems(inputs["meta-images"])].flat()
  return [
    declaredImage(origin, {
      // These two leave the push to a later step.
      pushed: pushed || /buildah-build$|actions-docker-build$/.test(uses),
      dockerfile: posix.normalize(file ?? posix.join(context, "Dockerfile")),
      context,
      target: known(inputs.target),
      args: pairs(lines(inputs["build-args"])),
      labels: pairs(lines(inputs.labels)),
      platforms: listItems(inputs.platforms ?? inputs.archs ?? inputs.arch),
      references: [...listItems(inputs.tags), ...names.map((name) => `${name}:{version}`)],
    }),
  ]
}
