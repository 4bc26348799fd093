import { posix } from "node:path"
import { join } from "shlex"
import type { SourceFiles } from "../../../model/source/source-files.js"
import { readIfThere } from "../manifest.js"
import type { NodeWorkspace } from "../workspace.js"
import { CACHES, type Manager, versionFor } from "./manager.js"

export async function yarn(workspace: NodeWorkspace, files: SourceFiles): Promise<Manager> {
  const isClassic = workspace.lock.version === 1
  const settings = await readIfThere(files, posix.join(workspace.root, isClassic ? ".yarnrc" : ".yarnrc.yml"))
  return (isClassic ? classic : modern)(workspace, settings)
}

function classic(workspace: NodeWorkspace, settings: string): Manager {
  return {
    release: { name: "yarn", version: versionFor(workspace, "1.22.22", "1.0.0") },
    env: { YARN_DISABLE_SELF_UPDATE_CHECK: "true" },
    install({ platform, development }) {
      // Yarn 1 asks Node for the processor, and has no flag for it.
      const pretend = `NODE_OPTIONS=--import=data:text/javascript,Object.defineProperty(process,'arch',{value:'${platform?.cpu}'})`
      return join([
        ...(platform ? ["env", pretend] : []),
        ...[
          "yarn",
          "install",
          "--frozen-lockfile",
          "--ignore-scripts",
          "--non-interactive",
          `--production=${!development}`,
        ],
        // Two installs at once can damage its cache.
        ...[`--cache-folder=${CACHES.yarn}`, `--mutex=file:${CACHES.yarn}/mutex`],
      ])
    },
    scriptFilter: async () => (/^(--install\.)?ignore-scripts\s+"?true/m.test(settings) ? () => false : undefined),
  }
}

function modern(workspace: NodeWorkspace, settings: string): Manager {
  const { own, manifests, lock } = workspace
  const version = versionFor(workspace, lock.version > 8 ? "4.18.1" : "4.12.0", "4.0.0")
  const meta = Object.entries(manifests.get(".")?.dependenciesMeta ?? {})
  const marked = (built: boolean) =>
    meta.filter(([, one]) => one.built === built).map(([key]) => key.replace(/(?<=.)@.*/, ""))
  return {
    release: { name: "@yarnpkg/cli-dist", version },
    // An image has no Yarn to start a program with, so packages are unpacked even where the project uses Plug'n'Play.
    env: { YARN_NODE_LINKER: "node-modules", YARN_NM_MODE: "classic", YARN_ENABLE_TELEMETRY: "0" },
    install({ platform, development }) {
      const architectures = platform && JSON.stringify({ os: ["linux"], cpu: [platform.cpu], libc: [platform.libc] })
      // `focus` has no way to skip a package that the manifest marks as built.
      const unmark = `const p = require("./package.json"); for (const m of Object.values(p.dependenciesMeta ?? {})) m.built = false; fs.writeFileSync("package.json", JSON.stringify(p))`
      const production = [
        join(["node", "-e", unmark]),
        join(["yarn", "--cwd", own, "workspaces", "focus", "--production"]),
      ]
      return [
        `export YARN_GLOBAL_FOLDER=${CACHES.yarn} YARN_ENABLE_GLOBAL_CACHE=true YARN_ENABLE_SCRIPTS=false`,
        ...(architectures ? [join(["yarn", "config", "set", "supportedArchitectures", "--json", architectures])] : []),
        "yarn install --immutable --mode=skip-build",
        ...(development ? [] : production),
      ].join("\n")
    },
    async scriptFilter(tools) {
      // The default differs between releases.
      const usual = () => tools.withExec(["yarn", "config", "get", "enableScripts"]).stdout()
      const isOn = (/^enableScripts:\s*(\w+)/m.exec(settings)?.[1] ?? (await usual()).trim()) === "true"
      if (isOn && marked(false).length === 0) return undefined
      return ({ name }) => (isOn ? !marked(false).includes(name) : marked(true).includes(name))
    },
  }
}
