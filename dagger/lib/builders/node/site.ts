// Tells a static site from a server, before anything is built, since the two have different bases.
import { posix } from "node:path"
import type { SourceFiles } from "../../model/source/source-files.js"
import { dependsOn, readIfThere } from "./manifest.js"
import { type NodeWorkspace, ownManifest } from "./workspace.js"

const GENERATORS =
  "astro @sveltejs/adapter-static react-scripts @angular/cli @vue/cli-service @docusaurus/core gatsby vitepress @11ty/eleventy parcel".split(
    " ",
  )
const SERVERS =
  "@astrojs/node @sveltejs/adapter-node @angular/ssr @react-router/node @remix-run/node nuxt nitro nitropack".split(" ")
/** Commands that serve a site while it is developed. */
const DEVELOPMENT_SERVER =
  /^(vite|ng|astro|react-scripts|vue-cli-service|docusaurus|gatsby|vitepress|eleventy|parcel)\b/
const PACKAGE_OF: Record<string, string> = {
  ng: "@angular/cli",
  "vue-cli-service": "@vue/cli-service",
  docusaurus: "@docusaurus/core",
  eleventy: "@11ty/eleventy",
}

export async function isSite(files: SourceFiles, workspace: NodeWorkspace): Promise<boolean> {
  const manifest = ownManifest(workspace)
  const { scripts = {}, dependencies = {}, main, bin } = manifest
  const path = (name: string) => posix.join(workspace.root, workspace.own, name)
  const uses = (name: string) => dependsOn(manifest, name)
  if (!scripts.build || scripts["start:prod"] || bin || SERVERS.some(uses)) return false
  if (uses("next")) {
    const settings = await Promise.all(
      ["js", "mjs", "ts"].map((ending) => readIfThere(files, path(`next.config.${ending}`))),
    )
    // `next start` refuses to serve such an export.
    return /^\s*output:\s*["']export["']/m.test(settings.join("\n")) && /^(next start.*)?$/.test(scripts.start ?? "")
  }
  // A command that can run in an image stays the image's command.
  const program = DEVELOPMENT_SERVER.exec(scripts.start ?? "")?.[1]
  if (scripts.start && (!program || Object.hasOwn(dependencies, PACKAGE_OF[program] ?? program))) return false
  const hasProgram =
    (main && main !== "index.js") || ["server.js", "index.js", "Procfile"].some((name) => files.paths.has(path(name)))
  return (
    (Boolean(scripts.start) || !hasProgram) &&
    (GENERATORS.some(uses) || (uses("vite") && files.paths.has(path("index.html"))))
  )
}
