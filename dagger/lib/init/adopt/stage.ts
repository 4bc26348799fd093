import { isAside } from "../../builders/declared/dockerfile-names.js"
import { parseStages, type Stage } from "../../builders/dockerfile/stages.js"
import { InputError } from "../../model/errors.js"
import type { DeclaredImage } from "../images/declared-image.js"

/** Where nothing says which stage is pushed, the last one may be a chore, such as a test or an upload. */
export function withChosenStage(image: DeclaredImage, text: string | undefined): DeclaredImage {
  if (image.target || image.pushed || text === undefined) return image
  const stages = stagesOf(text)
  const starts = (stage?: Stage): boolean =>
    Boolean(
      stage && (stage.instructions.some(({ keyword }) => /^(CMD|ENTRYPOINT)$/.test(keyword)) || starts(stage.parent)),
    )
  const isImage = (stage: Stage) => starts(stage) && !isAside(stage.name ?? "")
  const last = stages.at(-1)
  const candidates = stages.filter((stage) => stage.name && isImage(stage))
  const chosen =
    candidates.find(({ name = "" }) => /^(release|prod(uction)?|final|runtime)$/.test(name)) ?? candidates.at(-1)
  if (
    !last ||
    !chosen ||
    chosen === last ||
    (isImage(last) && candidates.every((other) => other === last || other === last.parent))
  )
    return image
  const target = isImage(last) ? last.name : chosen.name
  const others = stages.flatMap((stage) =>
    stage.name && stage.name !== target && (stage === last || isImage(stage)) ? stage.name : [],
  )
  return target
    ? {
        ...image,
        target,
        targetOrigin: `a guess, since nothing says which stage is pushed. Others: ${others.join(", ") || "the last"}`,
      }
    : image
}

function stagesOf(text: string): Stage[] {
  try {
    return parseStages(text, {}, {})
  } catch (error) {
    if (error instanceof InputError) return []
    throw error
  }
}
