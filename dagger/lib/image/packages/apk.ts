// apk runs in the target's own container. It is one small program, so little time would be won by splitting its work.
import { randomUUID } from "node:crypto"
import type { Container } from "@dagger.io/dagger"
import { purlOf } from "../../model/purl.js"
import { FINISH, type Order, recordsIn, START, type SystemManager } from "./manager.js"

const ADD = "apk add --no-cache --no-progress"

async function install({ base, names, caching }: Order): Promise<Container> {
  const run = (script: string, id: string) => base.withMountedTemp("/tmp").withExec(["sh", "-ec", script, id, ...names])
  const plan = await run(`${ADD} --simulate -- "$@"`, randomUUID()).stdout()
  const changes = [...plan.matchAll(/^\(\s*\d+\/\d+\) (.*)/gm)].map(([, change]) => change)
  if (changes.length === 0) return base
  // The versions are an argument that the script ignores, so that they are part of the step's cache key.
  const script = `${START}; ${ADD} -- "$@"; rm -f /var/log/apk.log\n${FINISH}`
  return run(script, [caching.coldRun, ...changes].join(" "))
}

export const apk: SystemManager = {
  program: "/sbin/apk",
  database: "/lib/apk/db/installed",
  install,
  packagesIn: (database, system) =>
    recordsIn(database)
      .filter((record) => record.has("P"))
      .map((record) => {
        const [name = "", version = "", arch = "", origin, license] = [..."PVAoL"].map((key) => record.get(key))
        const upstream = origin && origin !== name && { upstream: origin }
        const qualifiers = { arch, distro: `${system.id}-${system.version}`, ...upstream }
        return { name, version, license, purl: purlOf("apk", `${system.id}/${name}`, version, qualifiers) }
      }),
}
