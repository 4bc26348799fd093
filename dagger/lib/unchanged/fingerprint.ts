// A hash of all that makes and judges a project's images. It is the same on any machine, so it is made from contents alone.
import { createHash } from "node:crypto"
import { type Container, type Directory, dag } from "@dagger.io/dagger"
import pMap from "p-map"
import { contentOf, listFiles } from "../image/listing.js"
import { GO_OFFER_LABEL } from "../model/go-offer.js"
import { hostEnvironment } from "../model/host-environment.js"
import { buildPlatform, type Target } from "../model/platforms.js"
import type { LoadedProject } from "../model/project.js"
import { withLocalCopy } from "../model/source/local-copy.js"
import { literalPattern } from "../model/source/paths.js"
import { placeholdersIn } from "../model/stamp.js"
import { CONFIG_NAMES, type Settings } from "../settings/config.js"
import { testsOf } from "../testing/spec/suite.js"

export const FINGERPRINT_LABEL = "dev.omniarch.inputs"

/** A hash for each part, so that a message can say which one changed. */
export type Fingerprint = Record<string, string>

/** Thrown where equal hashes would not prove equal images. Its message ends a sentence. */
export class Doubt extends Error {}

export const labelFor = (fingerprint: Fingerprint) => String(new URLSearchParams(fingerprint))
export const fingerprintIn = (label: string): Fingerprint => Object.fromEntries(new URLSearchParams(label))

/** `omniarch` is what `ownHash` gave. */
export async function fingerprintOf(project: LoadedProject<Settings>, omniarch: Promise<string>): Promise<Fingerprint> {
  const { recipe, resources, suite, stamp, builder, inputs } = project
  if (!recipe.ingredients) throw new Doubt(`the ${builder} builder runs commands that may fetch anything`)
  if (inputs.flags.noCache) throw new Doubt("of --no-cache")
  if (project.scanning.settings) throw new Doubt("its scan depends on today's advisories")
  if (suite.services.length > 0) throw new Doubt("its tests use a --service")
  const targets = project.targets.filter(({ platform }) => !project.unavailable.has(platform))
  const withUnitTests = Boolean(project.settings.unitTests?.gate)
  const { files, facts, stampsVersion, doubt } = await recipe.ingredients(resources, { targets, withUnitTests })
  if (doubt) throw new Doubt(doubt)

  // Where it is published changes nothing in it.
  const { image, tagPrefix, tagSuffix, tagV, immutable, attest, fix, ...settings } = project.settings
  const chosen = [
    project.name,
    settings,
    facts,
    project.targets.map(({ platform }) => platform),
    stamp.url,
    resources.secrets.map(({ id }) => id),
  ]
  const isStamped = stampsVersion || placeholdersIn(JSON.stringify(chosen)).some((name) => /version/i.test(name))
  const added = project.addedFiles.map(({ source }) => source)
  const spec = testsOf(suite).flatMap(({ steps = [], services = {} }) => [...steps, ...Object.values(services)])
  const mounts = spec.flatMap((one) => one.mounts ?? []).map(({ source }) => source)
  const parts = {
    files: Promise.all([
      hashOfFiles(files.filter({ exclude: [...CONFIG_NAMES] })),
      hashOfPaths(resources.source, added),
    ]),
    settings: chosen,
    version: isStamped && stamp.version,
    base: pMap(targets, (target) => baseOf(project, target)),
    toolchain: toolchainOf(project),
    tests: Promise.all([
      suite.spec?.sha256,
      hashOfPaths(suite.root, mounts),
      pMap(new Set(spec.flatMap((one) => one.with_image ?? [])), (address) =>
        digestOf(dag.container().from(address), "a test's image"),
      ),
    ]),
    Omniarch: omniarch,
  }
  return Object.fromEntries(await pMap(Object.entries(parts), async ([name, value]) => [name, hashOf(await value)]))
}

/** Omniarch's own code stands for its version, since it may be run from any commit. */
export function ownHash(): Promise<string> {
  // Not the whole of src/, where Dagger puts a file of its own.
  const code = ["lib", "src/index.ts", "assets"]
  return hashOfPaths(hostEnvironment().moduleFolder(code), code)
}

async function baseOf({ baseChoices, loadedBase }: LoadedProject, target: Target): Promise<unknown> {
  const choice = baseChoices.get(target.platform)
  if (!choice) return undefined
  const { reference, systemPackages = [] } = await loadedBase(target)
  const named = choice.kind === "container" ? await digestOf(choice.container, "its base") : (reference ?? choice.kind)
  return [named, systemPackages.map(({ purl }) => purl)]
}

async function toolchainOf({ recipe, resources }: LoadedProject): Promise<string | undefined> {
  if (recipe.kind === "runtime" && !resources.toolchainIsGiven) {
    // The base is its own toolchain, unless it lacks the tools.
    const base = await resources.base(await buildPlatform()).catch(() => undefined)
    const tools = ["npm", "pip3"].flatMap((name) => [`usr/local/bin/${name}`, `usr/bin/${name}`])
    if (base && (await Promise.all(tools.map((path) => base.rootfs().exists(path)))).includes(true)) return undefined
  }
  return (await resources.toolchain.label(GO_OFFER_LABEL)) || digestOf(resources.toolchain, "its toolchain")
}

async function digestOf(container: Container, title: string): Promise<string | undefined> {
  await container.platform()
  const reference = await container
    .imageRef()
    .catch(() => Promise.reject(new Doubt(`${title} is a container that has no digest`)))
  return reference.split("@")[1]
}

async function hashOfPaths(folder: Directory, paths: string[]): Promise<string> {
  const inside = paths.map((path) => literalPattern(path.replace(/^(\.?\/)+|\/+$/g, "") || "."))
  return paths.length === 0 ? "" : hashOfFiles(inside.includes(".") ? folder : folder.filter({ include: inside }))
}

/** Of a file's mode, only whether it may be run reaches an image. git keeps no more either, and no empty folder. */
function hashOfFiles(folder: Directory): Promise<string> {
  return withLocalCopy(folder, async (root) => {
    const files = (await listFiles(root)).filter(({ path }) => !path.endsWith("/"))
    const described = pMap(
      files,
      async (file) => [file.path, file.link ?? file.mode & 0o100, await contentOf(root, file)],
      { concurrency: 16 },
    )
    return hashOf(await described)
  })
}

function hashOf(value: unknown): string {
  const inOrder = (_: string, item: unknown) =>
    item?.constructor === Object ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item
  return createHash("sha256")
    .update(JSON.stringify([value], inOrder))
    .digest("hex")
    .slice(0, 32)
}
