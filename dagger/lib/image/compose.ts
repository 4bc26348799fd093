// Turns a base, a binary and the `container` settings into an image.

import { posix } from "node:path"
import { type Container, type Directory, dag, ExistsType, type File, NetworkProtocol } from "@dagger.io/dagger"
import { InputError } from "../model/errors.js"
import type { Target } from "../model/platforms.js"
import { portOf } from "../model/ports.js"
import type { AddedFile, Base } from "../model/project.js"
import { literalPattern } from "../model/source/paths.js"
import type { Stamp } from "../model/stamp.js"
import type { ContainerSettings } from "./container-settings.js"
import { exists } from "./exists.js"
import { datedLinks, type Placement, treeFor } from "./placing.js"
import { dated, fileTime, warnOfUndatedPages } from "./times.js"
import { withVariables } from "./variables.js"

export function fileName(name: string, target: Target): string {
  return target.os === "windows" ? `${name}.exe` : name
}

export function binaryPath(name: string, target: Target, { path }: ContainerSettings): string {
  const chosen = path ?? (target.os === "windows" ? "/app/" : "/usr/local/bin/")
  return chosen.endsWith("/") ? posix.join(chosen, fileName(name, target)) : posix.normalize(chosen)
}

/** Windows expects a layer to keep its files under Files/, beside a Hives/ folder. Dagger adds neither, so we do. */
function inLayer(path: string, { os }: Target): string {
  return os === "windows" ? posix.join("/Files", path) : path
}

export async function withBinary(
  base: Base,
  binary: File,
  path: string,
  target: Target,
  stamp: Stamp,
): Promise<Container> {
  // Modes and times are fixed, so that neither the umask nor the clock reaches a layer.
  const place: Placement = (tree, at) => tree.withFile(at, binary, { permissions: 0o755 })
  const withLayer = (tree: Directory) => base.container.withDirectory("/", tree.withTimestamps(fileTime(stamp)))
  if (target.os === "windows") {
    const tree = place(dag.directory(), inLayer(path, target)).withNewDirectory("Hives", { permissions: 0o755 })
    return withLayer(tree).withEntrypoint([`C:${path.replaceAll("/", "\\")}`])
  }
  // Our own bases have no such folder.
  if (!base.foreign && path.startsWith("/usr/local/"))
    return withLayer(place(dag.directory(), path)).withEntrypoint([path])
  if (await exists(base.container, path, ExistsType.DirectoryType)) {
    throw new InputError(`container.path is ${path}, a folder in the base. Write ${path}/ to put the binary in it.`)
  }
  return withLayer(await treeFor(base.container, path, place)).withEntrypoint([path])
}

/** Sets mode 755 on a folder and all in it. This uses a Directory, since a Container's copy ignores `permissions`. */
export function readableByAll(folder: Directory): Directory {
  return dag.directory().withDirectory("folder", folder, { permissions: 0o755 }).directory("folder")
}

export type AddFiles = (image: Container, target: Target) => Promise<Container>

/** Prepares `container.files` once, and returns a function that adds them to one platform's image, a layer for each. */
export async function prepareFiles(source: Directory, files: AddedFile[], stamp: Stamp): Promise<AddFiles> {
  const steps = await Promise.all(files.map((entry) => (entry.isFolder ? addFolder : addFile)(source, entry, stamp)))
  return async (image, target) => {
    let next = image
    for (const step of steps) next = await step(next, target)
    return next
  }
}

async function addFile(source: Directory, { destination, source: path }: AddedFile, stamp: Stamp): Promise<AddFiles> {
  warnOfUndatedPages([path], stamp)
  const permissions = (await source.stat(path).permissions()) & 0o100 ? 0o755 : 0o644
  const place: Placement = (tree, at) => tree.withFile(at, source.file(path), { permissions })
  return async (image, target) => {
    const tree = await treeFor(image, inLayer(destination, target), place)
    return image.withDirectory("/", tree.withTimestamps(fileTime(stamp)))
  }
}

async function addFolder(source: Directory, entry: AddedFile, stamp: Stamp): Promise<AddFiles> {
  const whole = source.directory(entry.source)
  const pages = stamp.date === undefined ? await whole.glob("**/*.htm*") : []
  warnOfUndatedPages(
    pages.map((page) => posix.join(entry.source, page)),
    stamp,
  )
  const { keptLinks = [], replacedLinks = [] } = entry
  const exclude = [...keptLinks.map(([name]) => name), ...replacedLinks].map(literalPattern)
  const files = readableByAll(exclude.length > 0 ? whole.filter({ exclude }) : whole)
  const links = keptLinks.length > 0 ? await datedLinks(new Map(keptLinks), fileTime(stamp)) : undefined
  return async (image, target) => {
    const treeWith = (part: Directory) =>
      treeFor(image, inLayer(entry.destination, target), (tree, at) => tree.withDirectory(at, part))
    const tree = await dated(await treeWith(files), stamp)
    // The files come last, so that the folders get their times.
    return image.withDirectory("/", links ? (await treeWith(links)).withDirectory("/", tree) : tree)
  }
}

export function withSettings(container: Container, settings: ContainerSettings): Container {
  let image = container.with(withVariables(settings.env ?? {}))
  // The entrypoint is set before `args`, because setting it clears the default arguments.
  if (settings.entrypoint) image = image.withEntrypoint([...settings.entrypoint])
  if (settings.args) image = image.withDefaultArgs([...settings.args])
  if (settings.user) image = image.withUser(settings.user)
  if (settings.workdir) image = image.withWorkdir(settings.workdir)
  if (settings.healthcheck) {
    const { command, ...timing } = settings.healthcheck
    image = image.withDockerHealthcheck([command].flat(), { ...timing, shell: typeof command === "string" })
  }
  for (const { port, protocol } of (settings.ports ?? []).map(portOf)) {
    image = image.withExposedPort(port, { protocol: protocol === "udp" ? NetworkProtocol.Udp : NetworkProtocol.Tcp })
  }
  return image
}
