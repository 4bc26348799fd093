// One release, from omniarch.yaml and from a script: the same settings, one test that starts the image, and attestations.
import { join, resolve } from "node:path"
import { execute, ratios, spread } from "./measure.js"
import { write } from "./project.js"
import { race, type Table, workloadsOf } from "./scenarios.js"
import { omniarch, type Tool, topLayer } from "./tools.js"
import type { Bench } from "./workloads.js"

const SPEC = "tests: [{ name: starts, steps: [{ run: [{ args: [--version] }] }] }]"

const SCRIPT = `import { Omniarch } from ${JSON.stringify(resolve("dist/index.js"))}
const [image, main, platforms] = process.argv.slice(2)
await new Omniarch({ settings: { platforms, go: { main, ldflags: "-s -w" } } })
  .build()
  .check("starts", ({ image }) => image.withEnvVariable("RUN", String(Math.random())).withExec(["--version"], { useEntrypoint: true }).sync())
  .publish([image], { attest: true })`

export async function library(bench: Bench, rounds: number): Promise<Table> {
  const [script, spec] = [join(bench.home, "release.mjs"), join(bench.home, "tests.yaml")]
  write(script, SCRIPT)
  write(spec, SPEC)
  const env = { OMNIARCH_CACHE_DIR: join(bench.home, "signed"), GOMODCACHE: bench.modules }
  const inCode: Tool = {
    name: "script",
    processes: /^node/,
    ship: ({ folder, main, platforms }) =>
      execute({
        command: [process.execPath, script, `${bench.registry}/script`, main, String(platforms)],
        cwd: folder,
        env,
      }),
    shipped: (platform) => topLayer(bench, "script", platform),
  }
  const tools = [inCode, omniarch(bench, {}, [`--tests=${spec}`, "--attest"])]
  const table = [["", "", "A script", "omniarch.yaml", "Script ÷ YAML"]]
  for (const work of await workloadsOf(bench)) {
    for (const change of ["edit", "none"] as const) {
      await race(tools, work, 1, change)
      const [code = [], yaml = []] = await race(tools, work, rounds, change)
      table.push([
        work.name,
        change === "edit" ? "an edit" : "no change",
        spread(code, " s"),
        spread(yaml, " s"),
        spread(ratios(code, yaml), "×"),
      ])
    }
  }
  return table
}
