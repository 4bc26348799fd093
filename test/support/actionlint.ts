import { cpSync, mkdirSync } from "node:fs"
import { join } from "node:path"
import { releasedProgram } from "../../scripts/outside-tools.js"
import { folder } from "./folders.js"
import { ROOT, run } from "./process.js"

/**
 * What actionlint finds in `workflows`, by file name; nothing if they are clean.
 * Where one uses Omniarch, it is pointed at a copy of action.yml, so that its inputs and outputs are checked too.
 */
export async function actionlint(workflows) {
  const files = Object.entries(workflows).map(([name, text]) => [
    `.github/workflows/${name}`,
    text.replaceAll(/uses: (\S+\/omniarch@\S+|\.\/(?= ))/g, "uses: ./omniarch"),
  ])
  // `docker` is the label that Forgejo's runners have by default. ubuntu-26.04 is newer than this actionlint.
  const root = folder({
    ...Object.fromEntries(files),
    ".github/actionlint.yaml": "self-hosted-runner: {labels: [docker, ubuntu-26.04]}",
  })
  mkdirSync(join(root, ".git"))
  cpSync(join(ROOT, "action.yml"), join(root, "omniarch/action.yml"))
  const { code, stdout, stderr } = await run(await releasedProgram("actionlint"), ["-oneline", "-no-color"], {
    cwd: root,
  })
  if (code > 1) throw new Error(stderr)
  return stdout.split("\n").filter(Boolean)
}
