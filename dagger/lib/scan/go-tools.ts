// govulncheck and its database. Go's project publishes no image of it, so the Go that is at hand compiles it once.
import { randomUUID } from "node:crypto"
import { type Container, type Directory, dag } from "@dagger.io/dagger"
import { withGoCaches } from "../builders/go/container.js"
import { withVariables } from "../image/variables.js"
import { asset } from "../model/assets.js"
import { InputError, quoted } from "../model/errors.js"
import { GO_OFFER_LABEL } from "../model/go-offer.js"
import type { Scanning } from "../model/scanning.js"
import { databaseFolder, failing } from "./parts.js"

const GOVULNCHECK = "golang.org/x/vuln/cmd/govulncheck@v1.10.0"
const DEFAULT_GO = "docker.io/library/golang:1.26"
const DEFAULT_DATABASE = "https://vuln.go.dev"
const DOWNLOADER = "/tools/download-advisories"

export interface GoTools {
  /** Has /tools/govulncheck, and the database at /database. */
  container: Container
  /** Where the database came from. */
  database: string
}

export async function goTools(scanning: Scanning, isGoProject: boolean): Promise<GoTools> {
  const go = (await chooseGo(scanning, isGoProject))
    .withUser("0:0")
    .with(withGoCaches({}))
    .withMountedTemp("/tmp")
    .withWorkdir("/tools")
    // With `auto`, a Go that is too old for govulncheck fetches a newer one.
    .with(withVariables({ GOBIN: "/tools", GOFLAGS: "", GOTOOLCHAIN: "auto", CGO_ENABLED: "0", GOWORK: "off" }))
  // The database comes first, since a mistake in it should not wait for a compiler.
  const { folder, name } = await openDatabase(scanning, go)
  const installed = await go
    .withExec(["go", "install", "-trimpath", GOVULNCHECK])
    .sync()
    .catch(failing(`${GOVULNCHECK} could not be installed`, "Check GOPROXY, or set `scan.goToolchain` to a Go image."))
  return { container: installed.withMountedDirectory("/database", folder), database: name }
}

async function chooseGo({ settings, toolchain, toolchainImage }: Scanning, isGoProject: boolean): Promise<Container> {
  if (settings?.goToolchain) return dag.container().from(settings.goToolchain)
  if (toolchain && (isGoProject || (await toolchain.label(GO_OFFER_LABEL)))) return toolchain
  return dag.container().from((isGoProject && toolchainImage) || DEFAULT_GO)
}

async function openDatabase(scanning: Scanning, go: Container): Promise<{ folder: Directory; name: string }> {
  const place = scanning.settings?.goDatabase ?? DEFAULT_DATABASE
  const name = scanning.goDatabase ? "--go-database" : place
  const isMirror = /^https?:\/\//i.test(place)
  const given =
    scanning.goDatabase ??
    (isMirror ? await download(go, place) : await databaseFolder(scanning, place, "scan.goDatabase", "--go-database"))
  // The module golang.org/x/vulndb keeps its advisories there.
  const folder = (await given.exists("data/osv")) ? given.directory("data/osv") : given
  if (await hasAdvisories(folder)) return { folder, name }
  throw new (isMirror && !scanning.goDatabase ? Error : InputError)(
    `The Go database ${quoted(name)} holds no advisories, so nothing was scanned. ` +
      `It should be a copy of ${DEFAULT_DATABASE}/vulndb.zip, unpacked, or a folder of files such as GO-2021-0113.json.`,
  )
}

/** govulncheck takes an empty folder for a database, and finds nothing. */
async function hasAdvisories(folder: Directory): Promise<boolean> {
  if (!(await folder.exists("index/modules.json")))
    return (await folder.entries()).some((name) => name.endsWith(".json"))
  return (await folder.file("index/modules.json").contents()).includes('"id"')
}

/** The mirror is asked for its date every time. The engine keeps the download for as long as that stays the same. */
async function download(go: Container, url: string): Promise<Directory> {
  const downloader = go
    .withMountedFile(`${DOWNLOADER}.go`, asset("download-advisories.go"))
    .withExec(["go", "build", "-trimpath", "-o", DOWNLOADER, `${DOWNLOADER}.go`])
  const fail = failing(`The Go database at ${url} could not be had`, "Set `scan.goDatabase` to a mirror or a folder.")
  const date = await downloader
    .withEnvVariable("OMNIARCH_RUN", randomUUID())
    .withExec([DOWNLOADER, url])
    .stdout()
    .catch(fail)
  return downloader.withExec([DOWNLOADER, url, date, "/database"]).directory("/database").sync().catch(fail)
}
