// `container.packages`: one more layer on a base, made by the base's own package manager.
import { type Container, ExistsType } from "@dagger.io/dagger"
import { InputError, isExecFailure, printable } from "../../model/errors.js"
import type { Package } from "../../model/packages.js"
import { buildPlatform, type Target } from "../../model/platforms.js"
import { exists, textIn } from "../exists.js"
import { apk } from "./apk.js"
import { apt } from "./apt.js"
import type { Order, SystemManager } from "./manager.js"
import { noManager } from "./setting.js"

const SHOWN_LINES = 20

export interface Wanted extends Pick<Order, "names" | "caching"> {
  /** How messages call the list. */
  setting: string
  /** Gives the same image for another platform. */
  imageFor?(target: Target): Promise<Container>
}

export interface Extended {
  container: Container
  /** Those that were added or upgraded, for the SBOM. */
  added: Package[]
}

export async function withPackages(image: Container, target: Target, wanted: Wanted): Promise<Extended> {
  const { names, setting, caching } = wanted
  const [manager, system] = await Promise.all([managerOf(image), systemIn(image)])
  if (!manager) throw new InputError(noManager(setting))
  const native = await nativeTwin(image, target, wanted)
  const order = { base: asRoot(image), target, names, caching, native: native && asRoot(native) }
  const installed = await manager
    .install(order)
    .then((container) => container.sync())
    .catch((cause) => Promise.reject(failure(cause, wanted, target)))
  const listed = async (container: Container) =>
    manager.packagesIn(await container.file(manager.database).contents(), system)
  const [before, after] = await Promise.all([listed(image), listed(installed)])
  const known = new Set(before.map(({ purl }) => purl))
  // Only the files are taken, so that the user, the variables and the mounts of the install stay behind.
  return { container: image.withRootfs(installed.rootfs()), added: after.filter(({ purl }) => !known.has(purl)) }
}

const asRoot = (image: Container) => image.withUser("0:0").withWorkdir("/")

async function managerOf(image: Container): Promise<SystemManager | undefined> {
  for (const manager of [apt, apk]) {
    const paths = [manager.program, manager.database, "/bin/sh"]
    if (!(await Promise.all(paths.map((path) => exists(image, path, ExistsType.RegularType)))).includes(false))
      return manager
  }
  return undefined
}

async function systemIn(image: Container): Promise<{ id: string; version: string }> {
  const path = "/etc/os-release"
  const text = (await textIn(image, path)) ?? ""
  const field = (name: string) => new RegExp(`^${name}="?([^"\\n]*)`, "m").exec(text)?.[1]
  return { id: field("ID") ?? "linux", version: field("VERSION_ID") ?? field("VERSION_CODENAME") ?? "unknown" }
}

/** Whether both are one release of one distribution, so that a package's name means the same in them. */
export async function isSameSystem(one: Container, other: Container): Promise<boolean> {
  const describe = async (image: Container) =>
    JSON.stringify([await systemIn(image), (await managerOf(image))?.program])
  return (await describe(one)) === (await describe(other))
}

async function nativeTwin(image: Container, target: Target, { imageFor }: Wanted): Promise<Container | undefined> {
  const builder = await buildPlatform()
  if (builder.arch === target.arch) return undefined
  // The base need not exist for the build platform.
  const twin = await imageFor?.(builder).catch(() => undefined)
  return twin && (await isSameSystem(image, twin)) ? twin : undefined
}

function failure(cause: unknown, { setting, names }: Wanted, { platform }: Target): unknown {
  if (!isExecFailure(cause)) return cause
  const output = `${cause.stdout}\n${cause.stderr}`.trim().split("\n").slice(-SHOWN_LINES).map(printable).join("\n")
  const remedy = /exec format error/i.test(output)
    ? `Set-up scripts are ${platform} programs, which this machine cannot run. \`omniarch doctor\` gives the command that installs an emulator.`
    : /Unable to locate|no installation candidate|was not found|unable to select|no such package/.test(output)
      ? `Check that the base's repositories have each name and version for ${platform}, or drop the platform.`
      : "Check the message above, and that the base's repositories can be reached."
  return new Error(`${setting}: could not install ${names.join(", ")}.\n${output}\n${remedy}`, { cause })
}
