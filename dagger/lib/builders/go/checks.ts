// The commands that test and lint a Go program.
import { posix } from "node:path"
import type { Container } from "@dagger.io/dagger"
import { variableOf } from "../../image/variables.js"
import type { Target } from "../../model/platforms.js"
import type { BuildResources, Command } from "../../model/recipe.js"
import { isNetrc, prefetch, withNetrc } from "../shared/secrets.js"
import { goContainer, OUTPUT, SOURCE } from "./container.js"
import { debugInfoFlags } from "./debug-info.js"
import { NOT_PACKAGES } from "./main-package.js"
import { nearest } from "./modules.js"
import { type GoProgram, linkMode, ownPackages, tagFlags } from "./program.js"

export async function nativeTests(program: GoProgram, resources: BuildResources): Promise<Command[]> {
  // Go cannot see that a service changed, so its own cache of results is turned off.
  const args = ["go", "test", "-count=1", ...testFlags(program), ...ownPackages(program)]
  return [{ name: "go test", container: await checker(program, resources), args }]
}

/** Test binaries run in a container of the target's platform, because only there does every engine emulate. */
export async function emulatedTests(program: GoProgram, resources: BuildResources, target: Target): Promise<Command[]> {
  const compiler = await checker(program, resources, target)
  const template = "{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}} {{.Dir}}{{end}}"
  const listing = await compiler
    .withExec(["go", "list", ...tagFlags(program), "-f", template, ...ownPackages(program)])
    .stdout()
  const base = await resources.base(target)
  const flags = [...(await cacheFlags(program, resources)), ...testFlags(program)]
  return [...listing.matchAll(/^(\S+) (.+)$/gm)].map(([, name = "", path = ""]) => ({
    name: `go test ${name}`,
    platform: target.platform,
    container: base
      .withUser("0:0")
      .withMountedDirectory(SOURCE, program.narrow(resources.source))
      .withMountedFile("/test", compiler.withExec(["go", "test", "-c", ...flags, "-o", OUTPUT, name]).file(OUTPUT))
      .withWorkdir(path),
    args: ["/test"],
  }))
}

export async function vet(program: GoProgram, resources: BuildResources, target: Target): Promise<Command> {
  return {
    name: "go vet",
    platform: target.platform,
    container: await checker(program, resources, target),
    args: ["go", "vet", ...(await cacheFlags(program, resources)), ...tagFlags(program), ...ownPackages(program)],
  }
}

export async function gofmt(program: GoProgram, resources: BuildResources): Promise<Command> {
  return {
    name: "gofmt",
    container: await goContainer(program, resources),
    args: ["gofmt", "-l", "--", ...ownGoFiles(program)],
    failOnOutput: "These files are not formatted. Run `gofmt -w` on them.",
    mend: { source: SOURCE, commands: [["gofmt", "-w", "--", ...ownGoFiles(program)]] },
  }
}

/** gofmt would walk into vendor/ and testdata/, so it is given the files. */
function ownGoFiles({ files, ownModules, workdir }: GoProgram): string[] {
  const isOwn = (path: string) =>
    ownModules.some(({ folder }) => folder === nearest(files, posix.dirname(path), "go.mod"))
  return [...files.paths]
    .filter((path) => path.endsWith(".go") && isOwn(path))
    .map((path) => posix.relative(workdir, path))
    .filter((path) => !NOT_PACKAGES.test(path))
}

/** Tests get no login, so private modules are downloaded ahead of them. */
async function checker(program: GoProgram, resources: BuildResources, target?: Target): Promise<Container> {
  const container = await goContainer(program, resources, target)
  if (resources.secrets.some(({ id }) => isNetrc(id))) {
    const download = ["go", "list", "-e", "-deps", "-test", ...tagFlags(program), ...ownPackages(program)]
    await prefetch(container.with(withNetrc(resources.secrets)), download)
  }
  return container
}

/** With the build's flags, Go finds the packages that the build compiled in its cache. */
async function cacheFlags(program: GoProgram, { toolchain }: BuildResources): Promise<string[]> {
  return ["-trimpath", ...debugInfoFlags(program, await variableOf(toolchain, "GOFLAGS"))]
}

function testFlags(program: GoProgram): string[] {
  return [...tagFlags(program), ...linkMode(program).map((flags) => `-ldflags=${flags}`)]
}
