// Puts a site's files on a web server's image. No program runs, so no platform needs an emulator.
import { posix } from "node:path"
import { type Container, type Directory, ExistsType } from "@dagger.io/dagger"
import { readableByAll } from "../../image/compose.js"
import { exists } from "../../image/exists.js"
import { treeFor } from "../../image/placing.js"
import { dated, fileTime, warnOfUndatedPages } from "../../image/times.js"
import { quoted } from "../../model/errors.js"
import type { Target } from "../../model/platforms.js"
import { requireWithin } from "../../model/source/paths.js"
import type { Stamp } from "../../model/stamp.js"
import { warn } from "../../model/warnings.js"
import { requireLinux } from "../runtime/image.js"
import { packageList } from "../runtime/package-list.js"
import { APP } from "../runtime/source.js"
import { NGINX_SITE, nginxSite, PORT } from "./nginx.js"
import type { SiteSettings } from "./settings.js"

/** What the recipe of any site has. */
export const SITE = {
  kind: "runtime",
  defaultBase: "docker.io/nginxinc/nginx-unprivileged:stable-alpine-slim",
  server: { port: PORT },
  wrongArchitectureRemedy: () => "Choose a base that has this platform.",
  checkTarget: (target: Target) => requireLinux(target, "static"),
} as const

/** Where builds put a site. A project's own `public` is mostly a build's input, so it comes late. */
const OUTPUTS = [
  "dist",
  "build",
  "out",
  "_site",
  ".output/public",
  "dist/*/browser",
  "**/.vitepress/dist",
  "site",
  "public",
]

interface Circumstances {
  stamp: Stamp
  /** Whether a build has run, in which case the project's own folder holds only its input. */
  isBuilt: boolean
  /** Whether the settings say how the server is started. */
  hasEntrypoint?: boolean
}

export async function siteImage(
  base: Container,
  project: Directory,
  settings: SiteSettings,
  { stamp, isBuilt, hasEntrypoint }: Circumstances,
) {
  const folder = await servedFolder(project, settings, isBuilt)
  const files = readableByAll(project.directory(folder))
  const root = settings.path ?? posix.join(APP, folder)
  const tree = await treeFor(base, root, (above, at) => above.withDirectory(at, files))
  let image = base.withDirectory("/", await dated(tree, { date: fileTime(stamp) }))
  if (await exists(base, posix.dirname(NGINX_SITE), ExistsType.DirectoryType)) {
    const text = await nginxSite(files, root, settings.fallback)
    const site = await treeFor(base, NGINX_SITE, (above, at) => above.withNewFile(at, text))
    image = image.withDirectory("/", site.withTimestamps(0)).withExposedPort(PORT)
  } else {
    warnOfUndatedPages([posix.join(folder, "index.html")], stamp)
    if (!settings.path && !hasEntrypoint) {
      warn(
        `The site is in ${root}, and the base's server may not look there. Set \`static.path\`, or \`container.args\`.`,
      )
    }
    if (settings.fallback) warn("`static.fallback` applies only to nginx. Set it in the base's own server.")
  }
  return { image, packages: packageList("npm", []) }
}

async function servedFolder(project: Directory, { folder }: SiteSettings, isBuilt: boolean): Promise<string> {
  if (folder) {
    const path = requireWithin(".", folder, "static.folder")
    if (path === "." || (await project.exists(path, { expectedType: ExistsType.DirectoryType }))) return path
    throw new Error(`static.folder: there is no folder ${quoted(folder)} after the build. Correct the path.`)
  }
  for (const pattern of [...(isBuilt ? [] : ["."]), ...OUTPUTS]) {
    const [page] = await project.glob(posix.join(pattern, "index.html"))
    if (page) return posix.dirname(page)
  }
  throw new Error(
    `There is no index.html in ${OUTPUTS.join(", ")}. Set \`static.folder\` to the folder to serve, or \`node.command\` for a server.`,
  )
}
