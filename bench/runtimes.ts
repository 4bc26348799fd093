// A change of dependencies in a Node and a Python project: Omniarch, and the usual Dockerfile under BuildKit and QEMU.

import { cpSync } from "node:fs"
import { join } from "node:path"
import { besideBuildkit, pushBase } from "./beside-buildkit.js"
import { execute, ratios, spread } from "./measure.js"
import { write } from "./project.js"
import type { Table } from "./scenarios.js"
import type { Bench } from "./workloads.js"

const ARCHITECTURES = ["amd64", "arm64"]

interface Language {
  name: "node" | "python"
  title: string
  /** With a cache mount, so that it downloads no more than Omniarch does. */
  dockerfile(base: string): string
  prepare(folder: string): void
  /** Depends on a release that no earlier round had, and returns a path and a text that the image must then hold. */
  change(folder: string, round: number): Promise<{ path: string; text: string }>
}

const NODE: Language = {
  name: "node",
  title: "TypeScript and sharp",
  dockerfile: (base) => `FROM ${base} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN --mount=type=cache,target=/root/.npm npm ci --prefer-offline --no-audit
COPY . .
RUN npm run build
FROM ${base}
WORKDIR /app
COPY package.json package-lock.json ./
RUN --mount=type=cache,target=/root/.npm npm ci --prefer-offline --no-audit --omit=dev
COPY --from=build /app/dist dist
CMD ["node", "dist/server.js"]
`,
  prepare: (folder) => cpSync("examples/node", folder, { recursive: true }),
  async change(folder, round) {
    const version = `7.${round}.0`
    const command = ["npm", "install", "--package-lock-only", "--save-exact", `semver-of-round@npm:semver@${version}`]
    await execute({ command, cwd: folder })
    return { path: "*/node_modules/semver-of-round/package.json", text: `"${version}"` }
  },
}

const PYTHON: Language = {
  name: "python",
  title: "pydantic and NumPy",
  dockerfile: (base) => `FROM ${base}
WORKDIR /app
COPY requirements.txt .
RUN --mount=type=cache,target=/root/.cache/pip pip install --break-system-packages -r requirements.txt
COPY . .
CMD ["python", "main.py"]
`,
  prepare(folder) {
    cpSync("examples/python/src/means", join(folder, "means"), { recursive: true })
    write(join(folder, "main.py"), "from means.server import main\n\nmain()\n")
    write(join(folder, "omniarch.yaml"), "python:\n  command: [python, main.py]\n")
  },
  async change(folder, round) {
    const version = `3.${round + 1}`
    write(join(folder, "requirements.txt"), `numpy==2.4.6\npydantic==2.14.4\nidna==${version}\n`)
    return { path: "*/idna-*.dist-info/METADATA", text: `Version: ${version}\n` }
  },
}
/** As many as there are releases to change between, less the one that fills the caches. */
const MOST_ROUNDS = 7

export function runtimes(bench: Bench, rounds: number): Promise<Table> {
  return besideBuildkit(bench, "runtimes", async (run, home) => {
    const table = [
      ["A change of dependencies, two platforms", "omniarch", "Dockerfile, BuildKit and QEMU", "theirs ÷ ours"],
    ]
    for (const { name, title, dockerfile, prepare, change } of [NODE, PYTHON]) {
      const [folder, base] = [join(home, name), await pushBase(bench, name)]
      prepare(folder)
      const contest = {
        name,
        folder,
        dockerfile: dockerfile(base),
        architectures: ARCHITECTURES,
        ourFlags: [`--base=${base}`],
      }
      const { ours, theirs } = await run(
        { ...contest, change: (round) => change(folder, round) },
        Math.min(rounds, MOST_ROUNDS),
      )
      table.push([title, spread(ours, " s"), spread(theirs, " s"), spread(ratios(theirs, ours), "×")])
    }
    return table
  })
}
