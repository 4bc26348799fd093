// The caller's files and servers.
import { realpathSync, statSync } from "node:fs"
import { basename, dirname, isAbsolute, relative, resolve } from "node:path"
import { InputError, unsupported } from "../errors.js"
import { sha256 } from "../hash.js"
import type { Lazy } from "../lazy.js"
import { ContainerService } from "../services/container-service.js"
import { hostService, type PortForward } from "../services/host-service.js"
import type { Service } from "../services/service.js"
import { Tunnel } from "../services/tunnel.js"
import type { Session } from "../session.js"
import { DiskFile, DiskFolder, type Origin, unreadable } from "../tree/disk.js"
import { type Filter, filterTree } from "../tree/filter.js"
import { FOLDER_META, type NamedFile } from "../tree/nodes.js"
import { FILTER } from "./edits.js"
import type { Fields } from "./fields.js"

function find(path: string, kind: "directory" | "file"): string {
  try {
    const stats = statSync(path)
    const real = realpathSync.native(path)
    if (kind === "file" ? stats.isFile() : stats.isDirectory()) return real
  } catch (error) {
    throw unreadable(path, error)
  }
  throw new InputError(`${path} is not a ${kind}.`)
}

async function hostFolder(session: Session, path: string, filter?: Filter, overrides?: Partial<Origin>) {
  const { snapshots, workdir } = session
  const real = find(resolve(workdir, path), "directory")
  const folder = new DiskFolder(real, { ...snapshots.hostOrigin(real), ...overrides })
  const shown = filter ? await filterTree(folder, filter) : folder
  // As in Dagger, only the folder's contents are taken, and not its own mode.
  return snapshots.of({ kind: "folder", meta: () => FOLDER_META, children: () => shown.children(), onHost: true })
}

function hostFile(session: Session, path: string): NamedFile {
  const { snapshots, workdir } = session
  const real = find(resolve(workdir, path), "file")
  return { name: basename(path), node: new DiskFile(real, snapshots.hostOrigin(dirname(real))) }
}

function insideWorkdir({ workdir }: Session, path: string): string {
  if (isAbsolute(path) || relative(workdir, resolve(workdir, path)).split("/")[0] === "..") {
    throw new Error(`workdir path ${JSON.stringify(path)} escapes workdir`)
  }
  return path
}

export const host: Fields<undefined> = {
  [`directory(path: String!, ${FILTER}, noCache: Boolean): Directory`]: (_, args: Filter & { path: string }, session) =>
    hostFolder(session, args.path, args),

  // Dagger has no such field. It is for a toolchain, which is large and stays put: a read-only mount shows the folder
  // itself, with even the excluded files. The other files count in the cache's keys by what stat says, unread.
  "embeddedInstallation(path: String!, exclude: [String!]!): Directory": async (
    _,
    { path, exclude }: { path: string; exclude: string[] },
    session,
  ) => {
    const digests = () => ({ get: sha256, set() {} })
    return {
      ...(await hostFolder(session, path, { include: [], exclude, gitignore: false }, { digests })),
      inPlace: path,
    }
  },

  "file(path: String!, noCache: Boolean): File": (_, { path }: { path: string }, session) => hostFile(session, path),

  'service(ports: [PortForward!]!, host: String = "localhost"): Service': (
    _,
    { ports, host }: { ports: PortForward[]; host: string },
    session,
  ) => {
    if (ports.length === 0) throw new Error("no ports specified")
    if (ports.some(({ protocol }) => protocol !== "TCP")) throw unsupported("UDP in Host.service")
    return hostService(session, host, ports)
  },

  "tunnel(service: ServiceID!, ports: [PortForward!] = []): Service": async (
    _,
    { service, ports }: { service: Lazy<Service>; ports: PortForward[] },
  ) => {
    const upstream = await service()
    // Dagger refuses this too, in these words. The host can reach a server of its own directly.
    if (!(upstream instanceof ContainerService)) throw new Error("tunneling to non-Container services is not supported")
    const all = () => upstream.ports.map(({ port, protocol }) => ({ backend: port, protocol }))
    return new Tunnel(upstream, ports.length > 0 ? ports : all())
  },
}

export const currentModule: Fields<undefined> = {
  "source: Directory": (_, __, session) => {
    if (!session.moduleSource) throw new Error("no current module")
    return hostFolder(session, session.moduleSource)
  },
  "workdirFile(path: String!): File": (_, { path }: { path: string }, session) =>
    hostFile(session, insideWorkdir(session, path)),
}

export const workspace: Fields<undefined> = {
  [`directory(path: String!, ${FILTER}): Directory`]: (_, args: Filter & { path: string }, session) =>
    hostFolder(session, insideWorkdir(session, args.path.replace(/^\/+/, "")), args),
}
