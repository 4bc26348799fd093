import { posix } from "node:path"
import { InputError } from "../../model/errors.js"
import type { Target } from "../../model/platforms.js"
import type { Recipe } from "../../model/recipe.js"
import type { PlanRequest } from "../builder.js"
import { warnOfCgoStubs } from "./cgo-stubs.js"
import { emulatedTests, gofmt, nativeTests, vet } from "./checks.js"
import { buildFlags, compile } from "./compile.js"
import { goContainer, SOURCE } from "./container.js"
import { dataFolders } from "./data-folders.js"
import { warnOfMissingEmbeds } from "./embeds.js"
import { inspected } from "./inspect.js"
import { binaryName } from "./main-package.js"
import { type GoProgram, readProgram } from "./program.js"
import { raiseModules } from "./raise.js"
import type { GoSettings } from "./settings.js"
import { toolchainFor } from "./toolchain.js"

export async function plan(request: PlanRequest<GoSettings>): Promise<Recipe> {
  const program = await readProgram(request)
  await Promise.all([warnOfCgoStubs(program), request.isUnfinished || warnOfMissingEmbeds(request, program.workdir)])
  let data: ReturnType<typeof dataFolders> | undefined
  return {
    kind: "binary",
    dataFolders: () => {
      data ??= dataFolders(request.files, request.folder, program.folder)
      return data
    },
    name: binaryName(program.importPath),
    ingredients: async ({ source }, { withUnitTests }) =>
      (await import("./ingredients.js")).goIngredients(program, source, withUnitTests),
    detected: detectedSettings(program),
    command: (target) => ["go", "build", ...buildFlags(program, target), program.relative],
    toolchain: toolchainFor(program),
    missingLibraryRemedy: () =>
      "Set `go.cgo: true` to link C code statically, or set `base` to an image with that C library, such as debian:stable-slim.",
    wrongArchitectureRemedy: () => "Check that `go.flags` and the toolchain's `go` leave GOOS and GOARCH alone.",
    checkTarget: (target) => checkTarget(program, target),
    build: async (target, resources) => ({
      binary: await inspected(program, target, await compile(program, resources, target)),
    }),
    workbench: async (resources) => ({
      container: (await goContainer(program, resources))
        .withMountedDirectory(SOURCE, resources.source)
        .withWorkdir(posix.join(SOURCE, request.folder)),
      path: SOURCE,
    }),
    unitTests: (resources, target) =>
      target ? emulatedTests(program, resources, target) : nativeTests(program, resources),
    lint: (resources, targets) =>
      Promise.all([...targets.map((target) => vet(program, resources, target)), gofmt(program, resources)]),
    raise: (resources, upgrades) => raiseModules(program, resources, upgrades),
  }
}

function detectedSettings({ relative, reason = "", declared, layout }: GoProgram): Recipe["detected"] {
  const { preferred } = layout
  return [
    { key: "main", value: relative, origin: reason },
    ...(declared ? [{ key: "ldflags", ...declared }] : []),
    ...(preferred ? [{ key: "version", value: `${preferred.version} or later`, origin: preferred.origin }] : []),
  ]
}

function checkTarget(program: GoProgram, target: Target): void {
  // This throws for a flag that Go could not be given.
  buildFlags(program, target)
  if (program.settings.cgo && target.os === "darwin") {
    throw new InputError(
      `${target.platform}: cgo for macOS needs Apple's SDK, which Zig lacks. Drop the platform, or \`go.cgo\`.`,
    )
  }
}
