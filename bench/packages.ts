// Installing system packages for two platforms with no cache, beside a Dockerfile under BuildKit and QEMU.
import { join } from "node:path"
import { besideBuildkit, pushBase } from "./beside-buildkit.js"
import { ratios, spread } from "./measure.js"
import { write } from "./project.js"
import type { Table } from "./scenarios.js"
import type { Bench } from "./workloads.js"

const PACKAGES = ["git", "libpq5", "ca-certificates"]

export function packages(bench: Bench, rounds: number): Promise<Table> {
  return besideBuildkit(bench, "packages", async (run, home) => {
    const [folder, base] = [join(home, "site"), await pushBase(bench, "debian")]
    write(join(folder, "index.html"), "")
    write(
      join(folder, "omniarch.yaml"),
      JSON.stringify({ base, static: { path: "/srv" }, container: { packages: PACKAGES } }),
    )
    const install = `apt-get update && apt-get install -y --no-install-recommends ${PACKAGES.join(" ")} && rm -rf /var/lib/apt/lists/*`
    const { ours, theirs } = await run(
      {
        name: "packages",
        folder,
        dockerfile: `FROM ${base}\nRUN export DEBIAN_FRONTEND=noninteractive; ${install}\nCOPY index.html /srv/`,
        architectures: ["amd64", "arm64"],
        ourFlags: ["--no-cache"],
        theirFlags: ["--no-cache"],
        change: async () => ({ path: "*lib/dpkg/status", text: "Package: libpq5" }),
      },
      rounds,
    )
    return [
      ["Two platforms, no cache", "omniarch", "Dockerfile, BuildKit and QEMU", "theirs ÷ ours"],
      [PACKAGES.join(", "), spread(ours, " s"), spread(theirs, " s"), spread(ratios(theirs, ours), "×")],
    ]
  })
}
