// --skip-unchanged on a new runner: twenty services with an edit in one, beside that one alone. Each run has an empty cache.
import { rmSync } from "node:fs"
import { join } from "node:path"
import { execute, ratios, seconds, spread } from "./measure.js"
import { write } from "./project.js"
import type { Table } from "./scenarios.js"
import { OMNIARCH } from "./tools.js"
import type { Bench } from "./workloads.js"

const SERVICES = Array.from({ length: 20 }, (_, index) => `service${index}`)

export async function unchanged({ home, registry }: Bench, rounds: number): Promise<Table> {
  const [cwd, cache] = [join(home, "monorepo"), join(home, "new-runner")]
  const edit = (name: string, text: string) =>
    write(
      join(cwd, name, "main.go"),
      `package main\nimport ("fmt"; "example.com/shop/shared")\nfunc main() { fmt.Println(shared.Name, "${text}") }\n`,
    )
  write(join(cwd, "go.mod"), "module example.com/shop\ngo 1.24\n")
  write(join(cwd, "shared/shared.go"), 'package shared\nconst Name = "shop"\n')
  for (const name of SERVICES) edit(name, name)
  const projects = Object.fromEntries(SERVICES.map((name) => [name, { source: name }]))
  write(join(cwd, "omniarch.yaml"), JSON.stringify({ image: `${registry}/monorepo/{project}`, projects }))
  const publish = (...flags: string[]) => {
    rmSync(cache, { recursive: true, force: true })
    const command = [...OMNIARCH, "publish", "--ref-name=refs/heads/main", ...flags]
    return seconds(() => execute({ command, cwd, env: { OMNIARCH_CACHE_DIR: cache } }))
  }
  await publish("--skip-unchanged")
  const [all, alone]: [number[], number[]] = [[], []]
  for (let round = 0; round < rounds; round++) {
    edit("service7", `round ${round}`)
    all.push(await publish("--skip-unchanged"))
    alone.push(await publish("--project=service7", `--image=${registry}/alone`))
  }
  return [
    ["Two platforms, empty cache", "All, with --skip-unchanged", "The edited one alone", "All ÷ one"],
    ["20 Go services, one edit", spread(all, " s"), spread(alone, " s"), spread(ratios(all, alone), "×")],
  ]
}
