// What the host already has of a project's Go modules, and what fetching the others takes.
import { existsSync } from "node:fs"
import { homedir } from "node:os"
import { delimiter, join } from "node:path"
import { type GoInstallation, readIfPresent } from "./installation.js"

/** The files of the host's module cache that go.sum names. The cache has the layout of a GOPROXY. */
export function cachedModules(go: GoInstallation, project: string): { folder: string; files: string[] } {
  const home = go.setting("GOPATH").split(delimiter)[0] || join(homedir(), "go")
  const folder = join(go.setting("GOMODCACHE") || join(home, "pkg/mod"), "cache/download")
  const sums = existsSync(join(project, "vendor/modules.txt")) ? "" : readIfPresent(join(project, "go.sum"))
  const files = [...sums.matchAll(/^([\w.~/-]+) (v[\w.+-]+)(\/go\.mod)? /gm)]
    .flatMap(([, path, version, onlyMod]) =>
      (onlyMod ? ["mod"] : ["zip", "info"]).map((extension) => `${path}/@v/${version}.${extension}`),
    )
    .map((file) => file.replace(/[A-Z]/g, (letter) => `!${letter.toLowerCase()}`))
    .filter((file) => !file.includes("..") && existsSync(`${folder}/${file}`))
  return { folder, files }
}

/** Whether some modules bypass every proxy, and so come straight from their repositories. */
export function fetchesDirectly({ setting }: GoInstallation): boolean {
  const bypassing = setting("GONOPROXY") || setting("GOPRIVATE")
  return (bypassing !== "" && bypassing !== "none") || setting("GOPROXY").startsWith("direct")
}
