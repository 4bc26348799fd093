import type { System } from "../../runtime/system.js"
import type { Framework } from "./framework.js"

/** Prisma's own downloader puts the target's engine in place of each that the build has put beside a client. */
const SWAP_ENGINES = `const wanted = process.argv[1]
const found = child_process.execFileSync("find", ["/app", "-name", "libquery_engine-*.so.node", "-type", "f"], { encoding: "utf8" })
const engines = found.split("\\n").filter((file) => file && !/node_modules\\/(@prisma\\/engines|\\.cache)\\//.test(file))
const beside = (folder) => require("module").createRequire(require.resolve("@prisma/engines", { paths: [folder] }))
;(async () => {
  for (const folder of new Set(engines.map((file) => path.dirname(file)))) {
    const load = beside(path.dirname(require.resolve("prisma/package.json", { paths: [folder, "."] })))
    const version = load("@prisma/engines-version").enginesVersion
    if (!fs.existsSync(path.join(folder, "libquery_engine-" + wanted + ".so.node")))
      await load("@prisma/fetch-engine").download({ binaries: { "libquery-engine": folder }, binaryTargets: [wanted], version })
  }
  for (const file of engines) if (!file.endsWith("-" + wanted + ".so.node")) fs.rmSync(file)
})()`

/** Before version 7, a client needs a native engine. Without its CLI, the client's own install script is all there is. */
export const prisma: Framework = {
  packages: ["@prisma/client"],
  generated: "**/node_modules/.prisma",
  generate: `[ -n "$(find . -name node_modules -prune -o -name '*.prisma' -print)" ] || exit 0
if node -e 'require.resolve("prisma/package.json")' 2>/dev/null; then CHECKPOINT_DISABLE=1 npm exec --no -- prisma generate
else npm rebuild @prisma/client; fi`,
  finish: (built, system) => built.withExec(["node", "-e", SWAP_ENGINES, binaryTarget(system)]),
}

function binaryTarget({ target, libc, libraries }: System): string {
  const names = libc.name === "musl" ? ["linux-musl", "linux-musl-arm64"] : ["debian", "linux-arm64"]
  const openssl = libraries.has("libssl.so.1.1") && !libraries.has("libssl.so.3") ? "1.1.x" : "3.0.x"
  return `${names[target.arch === "arm64" ? 1 : 0]}-openssl-${openssl}`
}
