// Offers the host's Go as a toolchain, so that nothing is pulled. The module decides whether to take it.

import { existsSync, realpathSync } from "node:fs"
import { dirname, join } from "node:path"
import type { Context } from "@dagger.io/dagger"
import { type Container, type Directory, dag } from "@dagger.io/dagger"
import { DEFAULT_GO, GO_OFFER_LABEL } from "../../../dagger/entry.js"
import { findOnPath } from "../../host/tools.js"
import { findGo, type GoInstallation } from "./installation.js"
import { librariesOf } from "./libraries.js"
import { cachedModules, fetchesDirectly } from "./modules.js"

const GOROOT = "/usr/local/go"
const HOST_MODULES = "/host-modules"
const CA_BUNDLE = "/etc/ssl/certs/ca-certificates.crt"
const OTHER_CA_BUNDLES = ["/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/ca-bundle.pem", "/etc/ssl/cert.pem"]

/** What building, testing and vet read, each with what to leave out. Distributions link the parts to several places. */
const FOLDERS = {
  "pkg/tool": [],
  "pkg/include": [],
  lib: [],
  src: ["cmd", "**/testdata", "**/*_test.go"],
}
const FILES = ["bin/go", "bin/gofmt", "VERSION", "go.env"]

/** Where modules come from. Settings that change the binary stay behind, so that every machine builds the same one. */
const GO_SETTINGS = ["GOPROXY", "GOPRIVATE", "GONOPROXY", "GONOSUMDB", "GOSUMDB", "GOINSECURE", "GOVCS"]
const PROXY_SETTINGS = ["HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY"].flatMap((name) => [name, name.toLowerCase()])

/** `project` is the source's folder, when it is on this machine. Undefined when there is no Go that would work. */
export async function offerHostGo(project: string | undefined): Promise<Container | undefined> {
  const go = await findGo()
  if (!go) return undefined
  // Nobody chose the Go that a hosted runner comes with, and it is often one that gets no more security fixes.
  const minorOf = (version: string) => Number.parseInt(version.split(".")[1] ?? "", 10)
  if (process.env.RUNNER_ENVIRONMENT === "github-hosted" && minorOf(go.version) < minorOf(DEFAULT_GO)) return undefined

  const files = new Map(FILES.map((file) => [join(GOROOT, file), join(go.root, file)]))
  for (const library of go.libraries) files.set(library, library)
  if (fetchesDirectly(go)) for (const [path, source] of await gitFiles()) files.set(path, source)
  const bundle = [process.env.SSL_CERT_FILE, CA_BUNDLE, ...OTHER_CA_BUNDLES].find((path) => path && existsSync(path))
  if (bundle) files.set(CA_BUNDLE, bundle)

  let container = dag
    .container()
    .withLabel(GO_OFFER_LABEL, go.version)
    // Otherwise each go command starts a second process for its counters.
    .withNewFile("/root/.config/go/telemetry/mode", "off")
  for (const [folder, exclude] of Object.entries(FOLDERS)) {
    const source = join(go.root, folder)
    if (!existsSync(source)) continue
    container = container.withMountedDirectory(join(GOROOT, folder), installation(source, exclude), { readOnly: true })
  }
  for (const [path, source] of files) {
    if (existsSync(source)) container = container.withMountedFile(path, dag.host().file(realpathSync(source)))
  }

  const variables = variablesFor(go)
  const cached = project === undefined ? undefined : cachedModules(go, project)
  // Go before 1.21 has no go.env that names its default proxy, and that must stay in the list.
  if (cached?.files.length && variables.GOPROXY) {
    const modules = dag.host().directory(realpathSync(cached.folder), { include: cached.files })
    container = container.withMountedDirectory(HOST_MODULES, modules, { readOnly: true })
    variables.GOPROXY = `file://${HOST_MODULES},${variables.GOPROXY}`
  }
  for (const [name, value] of Object.entries(variables).filter(([, value]) => value)) {
    // A URL with a login in it.
    container = value.includes("@")
      ? container.withSecretVariable(name, dag.setSecret(`host-${name}`, value))
      : container.withEnvVariable(name, value)
  }
  return container
}

/** The engine mounts such a folder where it lies. A copy of Go would cost every new CI runner over a second. */
function installation(path: string, exclude: string[]): Directory {
  const Folder = dag.directory().constructor as typeof Directory
  // Only the embedded engine has this field, so the SDK has no method for it.
  const host: Context = Reflect.get(dag.host(), "_ctx")
  return new Folder(host.select("embeddedInstallation", { path: realpathSync(path), exclude: [...exclude] }))
}

function variablesFor({ setting }: GoInstallation): Record<string, string> {
  return {
    PATH: `${GOROOT}/bin:/usr/bin`,
    HOME: "/root",
    GOROOT,
    GOPATH: "/go",
    GOTOOLCHAIN: "local",
    GOFLAGS: /(?<=^|\s)--?mod=\S+/.exec(setting("GOFLAGS"))?.[0] ?? "",
    ...Object.fromEntries(GO_SETTINGS.map((name) => [name, setting(name)])),
    ...Object.fromEntries(PROXY_SETTINGS.map((name) => [name, process.env[name] ?? ""])),
  }
}

/** Enough of the host's git to fetch a private module over HTTPS: each path in the container, and its source. */
async function gitFiles(): Promise<[string, string][]> {
  const git = findOnPath("git")
  if (!git) return []
  const prefix = dirname(dirname(realpathSync(git)))
  const helper = ["lib", "libexec"].map((lib) => join(prefix, lib, "git-core/git-remote-http")).find(existsSync)
  const libraries = helper ? await Promise.all([git, helper].map(librariesOf)) : []
  if (!helper || libraries.includes(undefined)) return []
  return [
    ["/usr/bin/git", git],
    ["/usr/bin/git-remote-http", helper],
    ["/usr/bin/git-remote-https", helper],
    ...libraries.flatMap((paths = []) => paths.map((path): [string, string] => [path, path])),
  ]
}
