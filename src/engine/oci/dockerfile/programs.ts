// Where buildkitd and buildctl come from.
import { execFile } from "node:child_process"
import { copyFileSync, existsSync, lstatSync, mkdirSync, renameSync } from "node:fs"
import { join } from "node:path"
import { promisify } from "node:util"
import { findOnPath } from "../../../host/tools.js"
import { userCacheDir } from "../../cache/layout.js"
import { removeTree } from "../../cache/leftovers.js"
import { lock } from "../../cache/locks.js"
import { InputError } from "../../errors.js"
import type { Image } from "../types.js"

export const VERSION = "v0.35.1"
const MODULE = "github.com/moby/buildkit"
const PROGRAMS = ["buildkitd", "buildctl"]

const DIGEST = "sha256:baf6138eb8c37644800c7c913fba051e840ebb9ba13eaf92d92ef9a1712d0b4c"
const imageAddress = () => process.env.OMNIARCH_BUILDKIT_IMAGE || `docker.io/moby/buildkit:${VERSION}@${DIGEST}`
const folderIn = (cacheDir: string, from: "image" | "go") => join(cacheDir, "tools", `buildkit-${VERSION}-${from}`)

/** A copy in the user's own cache serves other cache folders too, because compiling takes minutes. */
export function installedFolder(cacheDir: string): string | undefined {
  return [cacheDir, userCacheDir()]
    .flatMap((cache) => [folderIn(cache, "image"), folderIn(cache, "go")])
    .find((folder) => PROGRAMS.every((name) => existsSync(join(folder, name))))
}

/** Which BuildKit a build would use, for `plan` and `doctor`. Nothing is started or fetched. */
export function describeBuildkit(cacheDir: string): { value: string; origin: string } {
  const [host, onPath, folder] = [process.env.BUILDKIT_HOST, findOnPath("buildkitd"), installedFolder(cacheDir)]
  if (host) return { value: host, origin: "BUILDKIT_HOST" }
  if (onPath) return { value: onPath, origin: "PATH" }
  if (!folder)
    return { value: imageAddress(), origin: `pulled on first use${findOnPath("go") ? ", else built with Go" : ""}` }
  const origin = folder.endsWith("-go") ? "built from its Go module" : "from the moby/buildkit image"
  return { value: join(folder, "buildkitd"), origin }
}

export async function installBuildkit(
  cacheDir: string,
  pull: (address: string) => Promise<Image>,
  say: (line: string) => void,
) {
  return install(cacheDir, "image", async (folder) => copyPrograms(await pull(imageAddress()), folder)).catch(
    (error) => {
      const problem = `Dockerfiles need BuildKit, and ${imageAddress()} cannot be pulled: ${error.message}`
      if (findOnPath("go")) return compileBuildkit(cacheDir, (line) => say(`${problem}\n${line}`))
      throw new InputError(
        `${problem}\nSet OMNIARCH_BUILDKIT_IMAGE to a copy of that image or BUILDKIT_HOST to a running BuildKit, ` +
          "or put buildkitd and buildctl on PATH. With Go installed, Omniarch builds them itself.",
      )
    },
  )
}

export function compileBuildkit(cacheDir: string, say: (line: string) => void): Promise<string> {
  return install(cacheDir, "go", async (cwd) => {
    say(`Building BuildKit ${VERSION} from its Go module. This takes some minutes, and happens once.`)
    const env = { ...process.env, CGO_ENABLED: "0", GOFLAGS: "-mod=mod", GOWORK: "off", GOOS: "", GOARCH: "" }
    const go = (...args: string[]) => promisify(execFile)("go", args, { cwd, env })
    // `go install` refuses a module with `exclude` lines, so BuildKit becomes a dependency of an empty one.
    await go("mod", "init", "tools")
    await go("get", `${MODULE}@${VERSION}`)
    const flags = ["-trimpath", "-buildvcs=false", `-ldflags=-s -X ${MODULE}/version.Version=${VERSION}`]
    await go("build", ...flags, "-o", ".", ...PROGRAMS.map((name) => `${MODULE}/cmd/${name}`))
  })
}

async function copyPrograms({ layers }: Image, folder: string): Promise<void> {
  const roots = await Promise.all(layers.map((layer) => layer.path()))
  for (const name of PROGRAMS) {
    const paths = roots.map((root) => join(root, "usr/bin", name))
    const path = paths.findLast((each) => lstatSync(each, { throwIfNoEntry: false })?.isFile())
    if (!path) throw new Error(`it holds no /usr/bin/${name}`)
    copyFileSync(path, join(folder, name))
  }
}

/** Of several runs, one installs and the others wait for it. */
async function install(cacheDir: string, from: "image" | "go", fill: (folder: string) => Promise<void>) {
  const [folder, draft] = [folderIn(cacheDir, from), join(cacheDir, "tools/draft")]
  mkdirSync(join(cacheDir, "tools"), { recursive: true })
  const release = await lock(join(cacheDir, "tools/lock"), "exclusive")
  try {
    const installed = installedFolder(cacheDir)
    if (installed) return installed
    await Promise.all([draft, folder].map(removeTree))
    mkdirSync(draft)
    await fill(draft)
    renameSync(draft, folder)
    return folder
  } finally {
    release()
  }
}
