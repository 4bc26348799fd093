// The release that we recommend: tested, attested and signed. Beside it, ko with its SBOM and then cosign, which test nothing.
import { randomUUID } from "node:crypto"
import { mkdtempSync } from "node:fs"
import { join } from "node:path"
import { releasedProgram } from "../scripts/outside-tools.js"
import { execute, ratios, spread } from "./measure.js"
import { write } from "./project.js"
import { race, requireLikePrograms, type Table, workloadsOf } from "./scenarios.js"
import { ko, omniarch, pushBase, type Tool } from "./tools.js"
import { type Bench, THREE } from "./workloads.js"

const SPEC = "tests: [{ name: starts, steps: [{ run: [{ args: [--version] }] }] }]"

export async function headline(bench: Bench, rounds: number): Promise<Table> {
  const [base, workloads, cosign] = await Promise.all([
    pushBase(bench, THREE),
    workloadsOf(bench),
    releasedProgram("cosign"),
  ])
  const keys = mkdtempSync(join(bench.home, "keys-"))
  // Nothing listens there, and with these flags cosign asks for nothing.
  const env = { COSIGN_PASSWORD: randomUUID(), TUF_MIRROR: "http://127.0.0.1:1", HOME: keys }
  await execute({ command: [cosign, "generate-key-pair"], cwd: keys, env })
  write(join(keys, "tests.yaml"), SPEC)
  write(join(keys, "password"), env.COSIGN_PASSWORD)

  const signing = [`--sign-key=file://${keys}/cosign.key`, `--sign-key-password=file://${keys}/password`]
  const signed = omniarch(bench, {}, [`--tests=${keys}/tests.yaml`, "--attest", ...signing], "signed")
  const sign = [
    cosign,
    "sign",
    "--recursive",
    "--yes",
    `--key=${keys}/cosign.key`,
    "--use-signing-config=false",
    "--tlog-upload=false",
  ]
  const withCosign = (alone: Tool): Tool => ({
    ...alone,
    ship: async (work) =>
      execute({ command: [...sign, "--allow-http-registry", String(await alone.ship(work)).trim()], env }),
  })
  // Each pair has caches of its own, or one contender would find the other's compiled edit.
  const apart = { ...bench, home: join(bench.home, "signed") }
  const contenders = async (keepsLayers: boolean) => [
    signed,
    withCosign(await ko(bench, base, { keepsLayers, sbom: "spdx", caches: apart })),
    omniarch(bench),
    await ko(bench, base, { keepsLayers }),
  ]

  const table = [["", "", "Omniarch", "ko", "Omniarch ÷ ko"]]
  for (const work of workloads) {
    for (const change of ["edit", "none"] as const) {
      const tools = await contenders(change === "none")
      await race(tools, work, 1, change)
      await requireLikePrograms(tools, work)
      const times = await race(tools, work, rounds, change)
      for (const [index, release] of ["tested, attested and signed", "plain"].entries()) {
        const [ours = [], theirs = []] = times.slice(index * 2)
        const scenario = `${release}, ${change === "edit" ? "an edit" : "no change"}`
        table.push([work.name, scenario, spread(ours, " s"), spread(theirs, " s"), spread(ratios(ours, theirs), "×")])
      }
    }
  }
  return table
}
