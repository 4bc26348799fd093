// What `init` writes: the settings, a test spec and a CI workflow, where the source lacks them.

import { type Directory, dag } from "@dagger.io/dagger"
import { join } from "shlex"
import { HOME, installedAddress, parseAddress, reminderFor } from "../init/address.js"
import { detectSettings, surveyOf } from "../init/detect.js"
import { tagPatterns } from "../init/images/actions.js"
import { settingsFile } from "../init/settings-file.js"
import { specFiles } from "../init/spec-file.js"
import { WORKFLOWS } from "../init/workflows.js"
import { oneOf, printable } from "../model/errors.js"
import type { Inputs } from "../model/inputs.js"
import { note } from "../model/progress.js"
import type { Project, ProjectBasics } from "../model/project.js"
import { listSource } from "../model/source/source-files.js"
import { affixed } from "../release/tags.js"
import type { Settings } from "../settings/config.js"
import { CONFIG_NAMES } from "../settings/config.js"
import { loadBasics, onlyOne } from "../settings/load.js"
import { planProject } from "../settings/project.js"
import { stampFrom } from "../settings/stamp.js"

const SETTINGS = "omniarch.yaml"

/** `from` is Omniarch's own repository, which the workflow fetches. */
export async function starterFiles(inputs: Inputs, ci: string, from?: string): Promise<Directory> {
  const system = oneOf("--ci", ci, ["github", "gitlab", "forgejo", "none"])
  const address = from ? parseAddress(from) : ((await installedAddress(inputs.source)) ?? HOME)
  const files = await listSource(inputs.source)
  const made = new Map<string, string>()

  const survey = await surveyOf(files, inputs.flags, stampFrom(inputs.flags).url)
  const hasSettings = inputs.config || CONFIG_NAMES.some((name) => files.paths.has(name))
  const starter = hasSettings ? undefined : await detectSettings(onlyOne(await loadBasics(inputs)), survey)
  const draft = starter && dag.directory().withNewFile(SETTINGS, settingsFile(starter, address)).file(SETTINGS)
  // Planning with the new file also proves that it is valid.
  const projects = await planProjects({ ...inputs, config: draft ?? inputs.config })
  for (const { path, project, text } of inputs.tests ? [] : await specFiles(projects, survey, address, !!starter)) {
    made.set(path, text)
    if (project) starter?.projects.get(project)?.push({ key: ["tests"], value: path })
  }
  if (starter) made.set(SETTINGS, settingsFile(starter, address))
  for (const { key, from } of [...(starter?.shared ?? []), ...(starter?.projects.values() ?? [])].flat()) {
    if (from?.startsWith("a guess")) note(printable(`Check ${key.join(".")}: it is ${from}.`))
  }
  for (const item of starter?.leftOut ?? []) note(`Not carried over: ${printable(item)}`)

  if (system !== "none") {
    const { path, render } = WORKFLOWS[system]
    if (files.paths.has(path)) note(`${path} exists, and was left as it is. Omniarch's ci/${system}.yml has the job.`)
    else {
      made.set(path, render(address, tagPatterns(survey.declarations)))
      if (reminderFor(address)) note(`In ${path}, ${reminderFor(address)}`)
    }
  }
  for (const { project, settings } of starter ? projects.slice(0, 1) : []) {
    const image = settings.image?.[0]?.replaceAll("{project}", project ?? "") ?? "YOUR-CURRENT-IMAGE"
    const words = [
      "omniarch",
      "diff",
      ...(project ? [`--project=${project}`] : []),
      `--from=${image}:${affixed("latest", settings)}`,
    ]
    note(`Before you switch, compare the new image with the one that you ship today: ${printable(join(words))}`)
  }
  return [...made].reduce((folder, [path, text]) => folder.withNewFile(path, text), dag.directory())
}

async function planProjects(inputs: Inputs): Promise<Project<Settings>[]> {
  const plan = async (basics: ProjectBasics<Settings>) => {
    const files = await listSource(inputs.source.filter({ exclude: [...(basics.settings.exclude ?? [])] }))
    return planProject(basics, files, inputs.flags, inputs.flags.secretId ?? [])
  }
  return Promise.all((await loadBasics(inputs)).map(plan))
}
