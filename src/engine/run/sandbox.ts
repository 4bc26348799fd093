// Gathers everything that a container needs to run, for a step or a service, and lets go of it afterwards.
import { readFileSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { requireTool } from "../../host/tools.js"
import { removeTree } from "../cache/leftovers.js"
import { absolute, type Container, type Mount, secretsOf, variablesOf } from "../container.js"
import { attempt } from "../errors.js"
import type { Session } from "../session.js"
import { applyMeta } from "../tree/materialise.js"
import { mergedPath, type Overlay, prepareOverlay } from "./overlays.js"
import { Runc } from "./runc.js"
import { bind, type RuntimeMount, runtimeSpec, special } from "./spec.js"
import { resolveUser } from "./users.js"

const DEFAULT_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
const STEP_HOSTNAME = "omniarch"
export const SYSTEM_MOUNT_POINTS = ["/proc", "/dev", "/sys", "/etc/hosts", "/etc/resolv.conf"]

export interface SandboxRequest {
  container: Container
  args: string[]
  overlays: Overlay[]
  /** Where the overlays' changes go. By default they are thrown away. */
  uppers?: string
  /** A service's place on the session's network. */
  identity?: { hostname: string; address: string }
  /** Whether the program gets a terminal. */
  terminal?: boolean
  signal: AbortSignal
}

export async function withSandbox<T>(session: Session, request: SandboxRequest, use: (runc: Runc) => Promise<T>) {
  session.requireIsolation()
  requireTool("runc")
  const releases: (() => unknown)[] = []
  try {
    return await use(await prepare(session, request, (release) => releases.unshift(release)))
  } finally {
    await Promise.all(releases.map((release) => release()))
  }
}

type Later = (release: () => unknown) => void

async function prepare(session: Session, request: SandboxRequest, later: Later): Promise<Runc> {
  const { container, args, overlays, identity, signal } = request
  const { store } = session
  const temporary = (folder: string) => {
    // Nothing waits for this. What it leaves goes with the run's folder.
    later(() => void removeTree(folder).catch(() => {}))
    return folder
  }
  const folder = temporary(store.temp())
  const uppers = request.uppers ?? temporary(store.temp())
  const setUp: string[] = []
  for (const overlay of overlays) setUp.push(await prepareOverlay(overlay, folder, uppers))

  const variables = new Map([["PATH", DEFAULT_PATH], ...variablesOf(container)])
  for (const [name, { value }] of Object.entries(container.secretVariables)) variables.set(name, String(await value()))
  const secrets = await Promise.all(secretsOf(container).map(({ value }) => value()))
  const hasSecrets = secrets.length > 0
  const hidden = hasSecrets ? temporary(await store.secretTemp()) : folder

  const runtimeMount = async (mount: Mount, index: number): Promise<RuntimeMount> => {
    if (mount.type === "cache") return bind(await session.volumes.open(mount.volume, await mount.owner()), mount.target)
    if (mount.type === "tmpfs") {
      return special("tmpfs", mount.target, `nosuid,nodev,mode=1777${mount.size ? `,size=${mount.size}` : ""}`)
    }
    // In a user namespace, a mount can be made read-only only if it keeps the limits of the cache's own.
    const limits = mount.type === "directory" && mount.readOnly ? ["ro", "nosuid", "nodev"] : []
    if (mount.type !== "secret") return bind(mergedPath(folder, mount, index), mount.target, ...limits)
    const path = join(hidden, String(index))
    writeFileSync(path, await mount.secret.value())
    applyMeta(path, { ...(await mount.owner()), mode: mount.mode })
    return bind(path, mount.target, "ro")
  }
  const mounts = await Promise.all(container.mounts.map(runtimeMount))

  const bound = Object.entries(container.services)
  const leases = bound.map(([, service]) => service.lease())
  for (const { release } of leases) later(release)
  await untilAborted(Promise.all(leases.map(({ ready }) => ready)), signal)

  const hostname = identity?.hostname ?? STEP_HOSTNAME
  const ownNetwork = identity !== undefined || bound.length > 0
  const names = { hosts: `${readHost("hosts")}\n127.0.0.1\t${hostname}\n`, "resolv.conf": readHost("resolv.conf") }
  if (ownNetwork) {
    const address = identity?.address ?? session.network.newAddress()
    await Promise.all(bound.map(([, service]) => service.connectToNetwork?.()))
    const joined = await session.network.join(address, variables)
    const lines = bound.flatMap(([alias, service]) => [service.hostname, alias].map((name) => [service.address, name]))
    const hosts = [["127.0.0.1", "localhost"], ["::1", "localhost"], [address, hostname], ...lines]
    names.hosts = hosts.map((line) => `${line.join("\t")}\n`).join("")
    names["resolv.conf"] = joined.resolver + names["resolv.conf"].replace(/^nameserver.*/gm, "")
    setUp.push(...joined.commands)
  }
  const nameMounts = Object.entries(names).map(([name, text]) => {
    writeFileSync(join(folder, name), text)
    return bind(join(folder, name), `/etc/${name}`)
  })

  const env = [...variables].map(([name, value]) => `${name}=${value}`)
  const user = await resolveUser(container.rootfs, container.image.config.User)
  const spec = runtimeSpec({
    process: { args, env, user, cwd: absolute(container, "."), terminal: request.terminal },
    root: join(folder, "root"),
    hostname,
    mounts: [...nameMounts, ...mounts],
    ownNetwork,
    rootless: session.rootless,
  })
  writeFileSync(join(hidden, "config.json"), JSON.stringify(spec))
  if (hasSecrets) symlinkSync(join(hidden, "config.json"), join(folder, "config.json"))

  const volumes = container.mounts.flatMap((mount) => (mount.type === "cache" ? [mount.volume] : []))
  await session.volumes.reserve(volumes, signal, later)
  return new Runc({ folder, setUp, ownNetwork, secrets }, join(store.run().folder, "runc"))
}

function readHost(name: string): string {
  return attempt(() => readFileSync(`/etc/${name}`, "utf8")) ?? ""
}

function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason)
    signal.addEventListener("abort", abort)
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort))
    if (signal.aborted) abort()
  })
}

/** Everything that decides what a command does, by content. Of a secret, only its name and place count. */
export async function recipeOf(container: Container, overlays: Overlay[]): Promise<unknown[]> {
  const { platform, config } = container.image
  // A secret that cannot be read is an error whether or not the step is cached.
  await Promise.all(secretsOf(container).map(({ value }) => value()))
  const mounts = container.mounts.map(async (mount) => [
    mount.target,
    mount.type,
    mount.type === "cache" ? [mount.volume, await mount.owner()] : null,
    mount.type === "tmpfs" ? mount.size : null,
    mount.type === "secret" ? [mount.secret.name, mount.mode, await mount.owner()] : null,
  ])
  const services = Object.entries(container.services).map(async ([alias, service]) => [alias, await service.key()])
  return [
    [platform, config.Env, config.User, config.WorkingDir],
    overlays.map(({ name, layers, readOnly }) => [name, readOnly, layers.map(({ key }) => key)]),
    Object.entries(container.secretVariables).map(([variable, { name }]) => [variable, name]),
    await Promise.all(mounts),
    await Promise.all(services),
  ]
}
