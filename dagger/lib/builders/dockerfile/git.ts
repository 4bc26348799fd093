// A repository's history is large and changes with every commit, so only a build that reads it gets it.

import type { Directory } from "@dagger.io/dagger"
import { messageOf } from "../../model/errors.js"
import type { BuildResources } from "../../model/recipe.js"
import { contains } from "../../model/source/paths.js"
import { warn } from "../../model/warnings.js"
import type { NamedContext } from "./named-contexts.js"
import type { Step } from "./stages.js"

const NAMES_IT = /(^|[\s=/"',:])\.git\*?($|[\s/"',;&|)])/
const READS_IT =
  /\bgit["',\s]+(-[Cc]["',\s]+\S+\s+|--\S+\s+)*(describe|rev-parse|rev-list|log|show|status|tag|branch|symbolic-ref|submodule)\b/

/** The source, with its .git if the build needs it. `setting` is `dockerfile.git`. */
export async function withHistory(
  { source, withheld }: BuildResources,
  setting: boolean | undefined,
  steps: Step[],
  contexts: NamedContext[],
): Promise<Directory> {
  if (setting === false) return source.filter({ exclude: [".git"] })
  const isContext = contexts.some((context) => "folder" in context && contains(".git", context.folder))
  if (!setting && !isContext && !steps.some(needsGit)) return source
  const history = await (withheld.git ?? source.filter({ include: [".git"] })).sync().catch((cause) => {
    throw new Error(`.git could not be read: ${messageOf(cause)}\nPass the project's folder as --source.`, { cause })
  })
  if (await history.exists(".git")) return source.withDirectory("/", await withoutLogins(history))
  if (setting) warn("dockerfile.git is set, but the source has no .git. Give the repository's root as --source.")
  return source
}

/** Whether a step names .git or asks git about the commit. */
export function needsGit(step: Step): boolean {
  const written = [...step.flags, step.text].join(" ")
  return /^(RUN|COPY|ADD|ONBUILD)$/.test(step.keyword) && [written, step.expand(written)].some(mentionsGit)
}

function mentionsGit(text: string): boolean {
  return NAMES_IT.test(text.replace(/--exclude[= ]\S+/g, "")) || READS_IT.test(text)
}

/** CI systems leave their token in .git/config, from where a COPY would take it into a layer. */
async function withoutLogins(history: Directory): Promise<Directory> {
  let result = history
  for (const path of await history.glob(".git/**/config")) {
    if (path.endsWith("/")) continue
    const config = await history.file(path).contents()
    const cleaned = config.replace(/^\s*extraheader\s*=.*\n?/gim, "").replace(/(https?:\/\/)[^/\s"]*@/gi, "$1")
    if (cleaned !== config) result = result.withNewFile(path, cleaned)
  }
  return result
}
