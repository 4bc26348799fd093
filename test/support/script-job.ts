import { readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import { GITLAB } from "../unit/ci/variables.js"
import { CACHE_DIR, ROOT, run } from "./process.js"

/** Runs release.mts as GitLab's template does. `inputs` lack their OMNIARCH_CI_. */
export async function scriptJob(cwd, inputs = {}, variables = {}) {
  const given = Object.entries({ SCRIPT: "release.mts", SETUP: "false", ...inputs }).map(([name, value]) => [
    `OMNIARCH_CI_${name}`,
    value,
  ])
  const own = {
    CI_PROJECT_DIR: cwd,
    CI_REGISTRY: "",
    CI_COMMIT_TAG: "",
    CI_COMMIT_BRANCH: "main",
    OMNIARCH_CACHE_DIR: CACHE_DIR,
  }
  const summary = join(cwd, "omniarch-summary.md")
  rmSync(summary, { force: true })
  const env = { ...GITLAB, ...own, ...Object.fromEntries(given), ...variables }
  const { code, stdout, stderr } = await run("sh", [join(ROOT, "ci/job.sh")], { cwd, env })
  return { code, log: stdout + stderr, summary: readFileSync(summary, "utf8") }
}
