// What attesting and signing add to a release of three platforms. The build and the tests are cached for every contender.
import { generateKeyPairSync, randomUUID } from "node:crypto"
import { mkdtempSync } from "node:fs"
import { join } from "node:path"
import { releasedProgram } from "../scripts/outside-tools.js"
import { execute, ratios, seconds, spread } from "./measure.js"
import { write } from "./project.js"
import type { Table } from "./scenarios.js"
import { OMNIARCH } from "./tools.js"
import { type Bench, generated } from "./workloads.js"

const SPEC = 'tests: [{ name: configured, inspect: { user: "65532:65532" } }]'

export async function signing(bench: Bench, rounds: number): Promise<Table> {
  const { folder, platforms } = generated(bench, 1, undefined, "signing")
  write(join(folder, "tests.yaml"), SPEC)
  const keys = mkdtempSync(join(bench.home, "keys-"))
  const env = { OMNIARCH_CACHE_DIR: join(bench.home, "omniarch"), COSIGN_PASSWORD: randomUUID() }
  await execute({ command: [await releasedProgram("cosign"), "generate-key-pair"], cwd: keys, env })
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" })
  write(join(keys, "plain.pem"), String(privateKey.export({ type: "pkcs8", format: "pem" })))

  const withPassword = [`--sign-key=file://${keys}/cosign.key`, "--sign-key-password=env://COSIGN_PASSWORD"]
  const contenders = [
    { name: "publish", flags: [] },
    { name: "--attest", flags: ["--attest"] },
    { name: "--attest, with a PEM key", flags: ["--attest", `--sign-key=file://${keys}/plain.pem`] },
    { name: "--attest, with cosign's key", flags: ["--attest", ...withPassword] },
  ].map((contender) => ({ ...contender, first: [] as number[], again: [] as number[] }))

  // The first round only fills the caches.
  for (let round = -1; round < rounds; round++) {
    for (const { flags, first, again } of contenders) {
      const image = `--image=${bench.registry}/signing-${randomUUID()}`
      const command = [...OMNIARCH, "publish", image, `--platforms=${platforms}`, ...flags]
      for (const times of [first, again]) {
        const time = await seconds(() => execute({ command, cwd: folder, env }))
        if (round >= 0) times.push(time)
      }
    }
  }
  const rows = contenders.map((contender, index) => {
    const cells = (["first", "again"] as const).flatMap((scenario) => {
      const [times, plain = []] = [contender[scenario], contenders[0]?.[scenario]]
      const added = times.map((time, round) => time - (plain[round] ?? Number.NaN))
      return [spread(times, " s"), ...(index > 0 ? [spread(added, " s"), spread(ratios(times, plain), "×")] : ["", ""])]
    })
    return [contender.name, ...cells]
  })
  return [["", "to a new repository", "added", "÷ publish", "again", "added", "÷ publish"], ...rows]
}
