// Chooses each project's toolchain and bases. An overridden default is never named to Dagger, so it is never pulled.

import { randomUUID } from "node:crypto"
import { type Container, type Directory, dag } from "@dagger.io/dagger"
import { bestFor } from "../image/lower-variants.js"
import { InputError } from "../model/errors.js"
import { GO_OFFER_LABEL } from "../model/go-offer.js"
import type { Inputs, Withheld } from "../model/inputs.js"
import { flagOrigin, historyIn } from "../model/inputs.js"
import { byPlatform, type Target } from "../model/platforms.js"
import type { BaseChoice, BuildMaterials, Project } from "../model/project.js"
import { type BuildResources, OWN_BUILDER } from "../model/recipe.js"
import { warn } from "../model/warnings.js"
import type { Settings } from "./config.js"
import { readSettings } from "./in-code.js"
import { basesWith, requireManagedBases } from "./system-packages.js"

const ON_THE_HOST = "installed on the host"

export async function chooseMaterials(
  project: Project<Settings>,
  inputs: Inputs,
  source: Directory,
  secrets: BuildResources["secrets"],
): Promise<BuildMaterials> {
  const [{ toolchain, address }, given] = await Promise.all([
    chooseToolchain(project, inputs),
    byPlatform(inputs.bases),
  ])
  if (given.size > 0) {
    if (project.recipe.kind === "image")
      throw new InputError("A Dockerfile names its own base with FROM. Drop --bases.")
    project.origins.set("bases", { key: "bases", value: [...given.keys()], origin: flagOrigin(inputs.flags, "bases") })
  }
  const held = inputs.settings ? readSettings(inputs.settings).bases : undefined
  const inCode = <Choice extends BaseChoice | undefined>(choice: Choice): Choice | BaseChoice => {
    const container = choice?.kind === "address" && held?.get(choice.address)
    return container ? { kind: "container", container } : choice
  }
  const baseChoices = new Map<string, BaseChoice>()
  const withoutImage = new Map<string, string>()
  for (const target of project.targets) {
    const choice = target.os === "darwin" ? undefined : inCode(chooseBase(project, target, given))
    if (choice) baseChoices.set(target.platform, choice)
    else withoutImage.set(target.platform, NO_IMAGE[target.os === "darwin" ? "darwin" : "windows"])
  }
  const listedBase = ({ platform }: Target) =>
    project.unavailable.has(platform) ? undefined : baseChoices.get(platform)
  const choiceFor = (target: Target) => listedBase(target) ?? inCode(unlistedBase(project, target))
  const coldRun = inputs.flags.noCache ? randomUUID() : undefined
  const systemPackages = project.settings.container?.packages ?? []
  if (systemPackages.length > 0) requireManagedBases(project, baseChoices)
  const loadedBase = basesWith(systemPackages, choiceFor, { coldRun })
  const base = async (target: Target) => (await loadedBase(target)).container
  const baseAddress = (target: Target) => {
    const choice = choiceFor(target)
    return choice.kind === "address" ? choice.address : undefined
  }
  const toolchainIsGiven = project.origins.get("toolchain")?.origin !== "default"
  if (project.recipe.kind === "runtime" && !toolchainIsGiven) {
    project.origins.set("toolchain", { key: "toolchain", value: "the base, if it has the tools", origin: "default" })
  }
  return {
    resources: {
      source,
      withheld: withheldFrom(inputs, project.settings),
      secrets,
      base,
      baseAddress,
      toolchain,
      toolchainAddress: project.recipe.kind === "runtime" && !toolchainIsGiven ? undefined : address,
      toolchainIsGiven,
      coldRun,
      systemPackages,
    },
    loadedBase,
    baseChoices,
    withoutImage,
  }
}

/** The user's `exclude` applies to these too. */
function withheldFrom({ withheld = {} }: Inputs, { exclude = [] }: Settings): Withheld {
  const found = withheld === "workspace" ? historyIn(dag.currentWorkspace()) : withheld
  if (exclude.length === 0) return found
  const filtered = (folder?: Directory) => folder?.filter({ exclude: [...exclude] })
  return { ...found, git: filtered(found.git), dotenv: filtered(found.dotenv) }
}

const NO_IMAGE = {
  darwin:
    "macOS has no container images. Drop it from the platforms, and get its binary with `build --output` or `binaries`.",
  windows:
    "A Windows image needs a Windows base. Set `base`, for example to mcr.microsoft.com/windows/nanoserver:ltsc2022.",
}

function chooseBase(project: Project<Settings>, target: Target, given: Map<string, Container>): BaseChoice | undefined {
  const { platform, os } = target
  const container = given.get(platform)
  if (container) return { kind: "container", container }
  const address = project.bases.get(platform)
  if (address === "scratch") return os === "linux" ? { kind: "scratch" } : undefined
  // A base that lacks the platform is a common reason for it to be unavailable.
  if (project.unavailable.has(platform)) return { kind: "default" }
  if (address && address !== "default") return { kind: "address", address }
  if (os !== "linux") return undefined
  if (address || given.size === 0) return defaultBase(project)
  const lower = given.get(bestFor([...given.keys()], target) ?? "")
  if (lower) return { kind: "container", container: lower }
  throw new InputError(
    `--bases has ${[...given.keys()].join(", ")}, but nothing for ${platform}. Add one, or drop the platform.`,
  )
}

function defaultBase({ recipe }: Project<Settings>): BaseChoice {
  return recipe.kind === "runtime" ? { kind: "address", address: recipe.defaultBase } : { kind: "default" }
}

/** A base's own interpreter or package manager is a tool, and so the base is asked for the build platform when that is no target. */
function unlistedBase(project: Project<Settings>, { platform }: Target): BaseChoice {
  const { base, container } = project.settings
  const isTool = project.recipe.kind === "runtime" || container?.packages?.length
  const address = isTool && (typeof base === "string" ? base : project.bases.get(platform))
  return address && address !== "default" ? { kind: "address", address } : defaultBase(project)
}

async function chooseToolchain(
  { project, recipe, builder, settings, origins }: Project<Settings>,
  { toolchain, flags }: Inputs,
): Promise<{ toolchain: Container; address?: string }> {
  const use = (container: Container, value: string, origin: string) => {
    origins.set("toolchain", { key: "toolchain", value, origin })
    return { toolchain: container }
  }
  const pull = (address: string, origin: string) => ({
    ...use(dag.container().from(address), address, origin),
    address,
  })
  if (builder === OWN_BUILDER) {
    origins.delete("toolchain")
    return { toolchain: dag.container() }
  }
  const offered = toolchain && (await offeredVersion(toolchain))
  if (recipe.kind === "image") {
    // With several projects, the flag is for those that it applies to.
    if (toolchain && !offered && !project)
      throw new InputError("A Dockerfile names its own toolchain with FROM. Drop --toolchain.")
    return { toolchain: dag.container() }
  }
  if (toolchain && !offered) return use(toolchain, "the given container", flagOrigin(flags, "toolchain"))
  if (settings.toolchain) return pull(settings.toolchain, origins.get("toolchain")?.origin ?? "")
  const { image } = recipe.toolchain
  if (toolchain && offered && recipe.toolchain.acceptsGo?.(offered)) {
    return use(toolchain, `Go ${offered}`, ON_THE_HOST)
  }
  if (image) return pull(image, "default")
  throw new InputError("This builder has no default toolchain. Set `toolchain` to the image that its command runs in.")
}

const offers = new WeakMap<Container, Promise<string>>()

/** The Go version, if the toolchain is only offered. */
export function offeredVersion(toolchain: Container): Promise<string> {
  const version = offers.get(toolchain) ?? toolchain.label(GO_OFFER_LABEL)
  offers.set(toolchain, version)
  return version
}

/** This reads the project's tests, so it is only for calls that run or plan them. */
export async function warnOfTestsNeedingShell({ recipe, settings, origins }: Project<Settings>): Promise<void> {
  if (recipe.kind === "image" || origins.get("toolchain")?.origin !== ON_THE_HOST || settings.unitTests?.skip) return
  const needy = await recipe.toolchain.testsNeedingShell?.()
  if (!needy) return
  warn(
    `${needy}, and the host's Go comes with no shell or other programs, so unit tests may fail. ` +
      `Set \`toolchain: ${recipe.toolchain.image}\`, or \`unitTests.skip: true\`.`,
  )
}
