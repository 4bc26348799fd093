// `start`, with which a check in code runs the image as a server.
import { randomUUID } from "node:crypto"
import { type Container, NetworkProtocol, type Service } from "@dagger.io/dagger"
import type { CheckContext, Started, StartOptions } from "../../model/checks.js"
import { hostEnvironment } from "../../model/host-environment.js"
import type { Suite } from "../../model/image-set.js"
import { listFor } from "../../model/state.js"
import { bind, prepare } from "./containers.js"
import type { Deadline } from "./deadline.js"
import { exposedPorts } from "./inspect.js"
import { start, stop } from "./service-start.js"
import { type OwnService, watching } from "./service-status.js"

/** Stops all that `work` started, however it ends, and returns how many that were. A crash of one fails it. */
export async function withStarter(
  image: Container,
  { root, services: callers }: Suite,
  deadline: Deadline,
  work: (start: CheckContext["start"]) => Promise<void>,
): Promise<number> {
  const started: OwnService[] = []
  const helpers: Service[] = []
  const pending: Promise<unknown>[] = []
  let hasEnded = false

  async function launch({ port, env, args, services = {} }: StartOptions = {}): Promise<Started> {
    if (hasEnded) throw new Error("The check has ended, so nothing can be started for it.")
    const chosen = port ?? (await exposedPorts(image)).find(({ protocol }) => protocol === NetworkProtocol.Tcp)?.port
    if (!chosen || !Number.isInteger(chosen) || chosen < 1 || chosen > 65_535) {
      throw new Error(
        `start needs a TCP port from 1 to 65535, and got ${port ?? "none"}. Give \`port\`, or set \`container.ports\`.`,
      )
    }
    const named = Object.entries(services).map(([name, given]) => {
      if (listFor(given) === "heldServices") return { name, service: given as Service }
      // Dagger would share one instance between the platforms' checks.
      const service = (given as Container)
        .withEnvVariable("OMNIARCH_INSTANCE", randomUUID())
        .asService({ useEntrypoint: true })
      helpers.push(service)
      return { name, service }
    })
    const spec = { env, args, ports: [String(chosen)] }
    const own = await start("image", bind(await prepare(spec, image, root), [...callers, ...named]), spec, deadline)
    started.push(own)
    return { url: await hostEnvironment().reach(own.service, chosen), service: own.service }
  }

  try {
    await watching(started, () =>
      work((options) => {
        const launching = launch(options)
        pending.push(launching.catch(() => {}))
        return launching
      }),
    )
    return started.length
  } finally {
    hasEnded = true
    await Promise.all(pending)
    for (const own of started.reverse()) await stop(own)
    await Promise.allSettled(helpers.map((service) => service.stop({ kill: true })))
  }
}
