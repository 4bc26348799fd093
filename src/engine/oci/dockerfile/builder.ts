// The BuildKit that a session builds with: the one at BUILDKIT_HOST, or else its own, which starts on first use.
import { join } from "node:path"
import { asCaller } from "../../../host/caller.js"
import { findOnPath } from "../../../host/tools.js"
import { type Lazy, lazy } from "../../lazy.js"
import type { Store } from "../../store.js"
import type { Image, Lifetime, Log } from "../types.js"
import { startDaemon } from "./daemon.js"
import { installBuildkit, installedFolder } from "./programs.js"

type Pull = (address: string) => Promise<Image>

/** Gives the start of a `buildctl build` command line. Without `pull`, it fails where it would have to install. */
export function builderOf(store: Store, lifetime: Lifetime, log: Log): (pull?: Pull) => Promise<string[]> {
  let pull: Pull | undefined
  const install = () => (pull ? installBuildkit(store.cacheDir, pull, log.notice) : Promise.reject())
  const program = async (name: string) =>
    findOnPath(name) ?? join(installedFolder(store.cacheDir) ?? (await install()), name)
  const connect = async () => {
    const buildctl = await program("buildctl")
    const { BUILDKIT_HOST: host, OMNIARCH_BUILDKIT_TLS_DIR: certificates } = process.env
    // ssh:// and docker-container:// run programs that need the user's own identity.
    if (host) return [...asCaller(), buildctl, ...(certificates ? [`--tlsdir=${certificates}`] : []), "build"]
    const buildkitd = await program("buildkitd")
    log.verbose?.(`starting BuildKit: ${buildkitd}`)
    const daemon = startDaemon(buildkitd, store, lifetime.signal)
    // Once it has ended, the next build starts another.
    const forget = () => (command = lazy(connect))
    lifetime.track(daemon.then(({ ended }) => ended).then(forget, forget))
    const { address } = await daemon
    return [buildctl, `--addr=${address}`, "build", "--allow=network.host", ...proxyFlags()]
  }
  let command: Lazy<string[]> = lazy(connect)
  return (given) => {
    pull ??= given
    return command()
  }
}

/** Steps use this machine's network, and so its proxy. Given only a name, buildctl reads the value, which hides a password. */
function proxyFlags(): string[] {
  return Object.entries(process.env)
    .filter(([name]) => /^(https?|ftp|all|no)_proxy$/i.test(name))
    .map(([name, value = ""]) => `--opt=build-arg:${value.includes("@") ? name : `${name}=${value}`}`)
}
