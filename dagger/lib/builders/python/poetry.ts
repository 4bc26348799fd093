// Poetry reads its own lock, and writes it as a requirements file, which is then installed like any other.
import { posix } from "node:path"
import { isExecFailure } from "../../model/errors.js"
import type { BuildResources } from "../../model/recipe.js"
import type { PythonProject } from "./project.js"
import { type PythonTools, settingsOnly, visibleSource, withProject } from "./uv.js"

const POETRY = [
  "uv",
  "tool",
  "run",
  "--no-config",
  "--from=poetry==2.2.1",
  "--with=poetry-plugin-export==1.9.0",
  "poetry",
]
const EXPORTED = "/requirements.txt"

export async function withExportedLock(
  project: PythonProject,
  resources: BuildResources,
  toolchain: PythonTools,
  development: boolean,
): Promise<PythonProject> {
  const { folder, settings, resolvesFromSource } = project
  const source = resolvesFromSource
    ? visibleSource(project, resources)
    : settingsOnly(project, resources, [posix.join(folder, "poetry.lock")])
  const selection = [
    ...(settings.extras ?? []).map((name) => `--extras=${name}`),
    ...(development ? ["--all-groups"] : []),
  ]
  const text = await withProject(toolchain, project, resources, source)
    .withEnvVariable("POETRY_KEYRING_ENABLED", "false")
    .withExec([...POETRY, "export", "--no-interaction", `--output=${EXPORTED}`, ...selection])
    .file(EXPORTED)
    .contents()
    .catch((cause) => {
      if (!isExecFailure(cause)) throw cause
      throw new Error(
        `Poetry could not export poetry.lock. If it is out of date, run \`poetry lock\`.\n${cause.stderr.trim()}`,
        { cause },
      )
    })
  const path = posix.join(folder, "requirements.omniarch.txt")
  return {
    ...project,
    lists: [path],
    requirements: new Map([[path, text]]),
    development: { ...project.development, lists: [] },
  }
}
