import { join } from "shlex"
import type { NodeWorkspace } from "../workspace.js"
import { CACHES, type Manager, versionFor } from "./manager.js"

export function bun(workspace: NodeWorkspace): Manager {
  return {
    release: { name: "bun", version: versionFor(workspace, "1.5.0", "1.2.23") },
    env: { DO_NOT_TRACK: "1" },
    install: ({ platform, development }) =>
      join([
        ...["bun", "install", "--frozen-lockfile", "--ignore-scripts", ...(development ? [] : ["--production"])],
        ...[`--cache-dir=${CACHES.bun}`, "--backend=copyfile", "--linker=hoisted"],
        ...(platform ? ["--os=linux", `--cpu=${platform.cpu}`] : []),
      ]),
    async scriptFilter(tools) {
      const usual = async () => {
        const asked = tools.withNewFile("/empty/package.json", "{}").withWorkdir("/empty")
        return (await asked.withExec(["bun", "pm", "default-trusted"]).stdout()).split(/\s+/)
      }
      const trusted = workspace.manifests.get(".")?.trustedDependencies ?? (await usual())
      return ({ name }) => trusted.includes(name)
    },
  }
}
