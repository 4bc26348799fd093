import semver from "semver"
import { join } from "shlex"
import type { Manifest } from "../manifest.js"
import type { NodeWorkspace } from "../workspace.js"
import { CACHES, type Manager, platformFlags, type ScriptFilter } from "./manager.js"

/** npm before 10.2 takes any flag, and would install for its own platform without a word. */
const REQUIRE_NPM = `case $(npm --version) in [0-9].*|10.[01].*) echo "npm $(npm --version) cannot install for another platform. Set toolchain to an image with npm 10.2 or later." >&2; exit 1; esac`

export function npm({ own, manifests }: NodeWorkspace): Manager {
  const member = own === "." ? [] : [`--workspace=${own}`, "--include-workspace-root"]
  return {
    install({ platform, development }) {
      const kind = development ? "--include=dev" : "--omit=dev"
      const flags = [
        "--prefer-offline",
        `--cache=${CACHES.npm}`,
        "--ignore-scripts",
        ...(platform ? platformFlags(platform) : []),
      ]
      return `${REQUIRE_NPM}\n${join(["npm", "ci", kind, ...flags, ...member])}`
    },
    scriptFilter: async () => filterFor(manifests.get(".") ?? {}),
  }
}

/** `allowScripts` names a package, its versions or its archive. As in npm 11, one that it does not name may run. */
function filterFor({ allowScripts = {}, ...manifest }: Manifest): ScriptFilter | undefined {
  const denied = Object.keys(allowScripts).filter((key) => allowScripts[key] === false)
  if (denied.length === 0) return undefined
  const ranges = { ...manifest.devDependencies, ...manifest.optionalDependencies, ...manifest.dependencies }
  const fileOf = (spec = "") => /[^/:]+\.(tgz|tar\.gz)$/.exec(spec)?.[0] ?? spec
  return ({ name, version = "" }) =>
    !denied.some((key) => {
      const range = key.startsWith(`${name}@`) && key.slice(name.length + 1)
      if (range) return !semver.validRange(range) || semver.satisfies(version, range, { includePrerelease: true })
      return key === name || fileOf(key) === fileOf(ranges[name])
    })
}
