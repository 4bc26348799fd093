// The containers in which packages are installed and compiled.

import type { Container } from "@dagger.io/dagger"
import { loadBase } from "../../image/base.js"
import { isSameSystem, withPackages } from "../../image/packages/index.js"
import { withVariables } from "../../image/variables.js"
import { type Caching, withoutOldSteps } from "../../model/caches.js"
import { isExecFailure, printable } from "../../model/errors.js"
import { buildPlatform, type Target } from "../../model/platforms.js"
import { note } from "../../model/progress.js"
import type { BuildResources } from "../../model/recipe.js"
import { fill, type Stamp } from "../../model/stamp.js"
import { warn } from "../../model/warnings.js"
import { parseReference } from "../../registry/reference.js"
import type { RuntimeSettings } from "./settings.js"
import { findProgram } from "./system.js"

const OFFICIAL_SLIM = /^(.*\/library\/(?:node|python):[^@]+?)-slim([^@]*)/
const OUTPUT_LINES = 60

/** Prefers the user's toolchain, then the base if it `suits`, as that has the image's own version, then `fallback`. */
export async function nativeToolchain(
  resources: BuildResources,
  suits: (base: Container) => Promise<boolean>,
  fallback = resources.toolchain,
): Promise<Container> {
  if (resources.toolchainIsGiven) return forWork(resources.toolchain, resources)
  // The base may have no image for the build platform.
  const base = await resources.base(await buildPlatform()).catch(() => undefined)
  return forWork(base && (await suits(base)) ? base : fallback, resources)
}

/** A slim image has no git, which dependencies from a repository need. The image with compilers has it. */
export async function withGit(
  toolchain: Container,
  resources: BuildResources,
  settings: RuntimeSettings,
): Promise<Container> {
  return (await findProgram(toolchain, "git")) ? toolchain : nativeBuildContainer(toolchain, resources, settings)
}

export async function nativeBuildContainer(toolchain: Container, resources: BuildResources, settings: RuntimeSettings) {
  const native = await buildPlatform()
  if (resources.toolchainIsGiven)
    return buildContainer(resources.toolchain, native, settings, resources, resources.toolchainAddress ?? "")
  return buildContainer(await resources.base(native).catch(() => toolchain), native, settings, resources)
}

export function forWork(image: Container, caching: Caching): Container {
  return image.withUser("0:0").withEnvVariable("HOME", "/root").withMountedTemp("/tmp").with(withoutOldSteps(caching))
}

/** The container that compiles for a target: `buildBase`, else a slim base's full variant, else the base itself. */
export async function buildContainer(
  base: Container,
  target: Target,
  settings: RuntimeSettings,
  resources: BuildResources,
  baseAddress = resources.baseAddress(target),
): Promise<Container> {
  // Of a container that the caller gave, only the engine knows a name, and only if it was pulled.
  const { name = "", tag = "" } = baseAddress ? parseReference(baseAddress) : {}
  const address = settings.buildBase ?? fullVariant(name ? `${name}:${tag}` : await base.imageRef().catch(() => ""))
  const imageFor = async (which: Target) =>
    address ? (await loadBase({ kind: "address", address }, which)).container : resources.base(which)
  let image = address ? await imageFor(target) : base
  // What is compiled here has to link against the libraries that the image will have.
  const shared = address && resources.systemPackages.length > 0 && (await isSameSystem(image, base))
  const names = [...(shared ? resources.systemPackages : []), ...(settings.buildPackages ?? [])]
  if (names.length > 0) {
    image = (await withPackages(image, target, { names, setting: "buildPackages", caching: resources, imageFor }))
      .container
  }
  const ready = forWork(image, resources)
  return settings.setup ? ready.withExec(argumentsOf(settings.setup)) : ready
}

/** People mistake these settings for a way to add packages to the image. */
export function explainSetup({ setup, buildPackages }: RuntimeSettings, section: string, hasCompiled: boolean): void {
  const key = setup ? "setup" : buildPackages?.length ? "buildPackages" : undefined
  if (!key || hasCompiled) return
  warn(
    `${section}.${key} did not run for the image's packages, since none had to be compiled. It prepares only the container ` +
      "that compiles, and never reaches the image. For system packages in the image, use `container.packages`.",
  )
}

export function fullVariant(reference: string): string | undefined {
  return OFFICIAL_SLIM.exec(reference)?.slice(1).join("")
}

export function argumentsOf(line: string | string[]): string[] {
  return typeof line === "string" ? ["sh", "-ec", line] : [...line]
}

/** Emulation is slow, so the user is told which packages are the cause. */
export async function announceBuilds(titles: string[], target: Target): Promise<void> {
  const names = printable(titles.join(", "))
  if (target.arch === (await buildPlatform()).arch) note(`${target.platform}: not prebuilt, so built here: ${names}.`)
  else warn(`${target.platform}: not prebuilt, so built under emulation: ${names}.`)
}

/** Runs the step that builds a package, and names the package if it fails. */
export function finishBuild(step: Container, title: string, section: string): Promise<Container> {
  return step.sync().catch((cause) => {
    if (!isExecFailure(cause)) throw cause
    const output = `${cause.stdout}\n${cause.stderr}`.trim().split("\n").slice(-OUTPUT_LINES).join("\n")
    throw new Error(
      `${title} is not prebuilt for this platform, and building it failed.\n${output || cause.message}\n` +
        `If a compiler or a header is missing, list its package under \`${section}.buildPackages\`, or set \`${section}.buildBase\`.`,
      { cause },
    )
  })
}

/** The project is built once for all platforms, so `{platform}` is the build platform. */
export async function withBuildVariables({ env = {} }: RuntimeSettings, stamp: Stamp) {
  const builder = await buildPlatform()
  return withVariables(
    Object.fromEntries(Object.entries(env).map(([name, text]) => [name, fill(text, stamp, builder)])),
  )
}

export function withSecretVariables(secrets: BuildResources["secrets"], isWanted: (id: string) => boolean) {
  return (container: Container): Container =>
    secrets
      .filter(({ id }) => isWanted(id))
      .reduce((next, { id, secret }) => next.withSecretVariable(id, secret), container)
}

/** The names in each `${NAME}` of a settings file. */
export function variablesIn(text: string): string[] {
  return [...text.matchAll(/\$\{(\w+)[^}]*\}/g)].map(([, name = ""]) => name)
}
