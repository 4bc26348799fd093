import { once } from "node:events"
import { unsupported } from "../errors.js"
import { ContainerService } from "../services/container-service.js"
import type { PortForward } from "../services/host-service.js"
import type { Service } from "../services/service.js"
import { hostPortOf, LOOPBACK, Tunnel } from "../services/tunnel.js"
import type { Fields } from "./fields.js"

/** Where the host reaches one of a service's ports, while it runs. */
export async function endpointOf(service: Service, port = service.ports[0]?.port): Promise<string> {
  if (!port) throw new Error("no ports exposed")
  return `${LOOPBACK}:${service instanceof Tunnel ? port : await hostPortOf(service, port)}`
}

export const service: Fields<Service> = {
  "hostname: String": ({ hostname }) => hostname,
  "withHostname(hostname: String!): Service": (self, { hostname }: { hostname: string }) => {
    if (!(self instanceof ContainerService))
      throw unsupported("Service.withHostname on a tunnel or a service of the host")
    if (!/^[\w][\w.-]*$/.test(hostname)) throw new Error(`invalid hostname ${JSON.stringify(hostname)}`)
    return new ContainerService(self.session, self.container, self.args, hostname)
  },
  "ports: [Port]": ({ ports }) => ports,
  "sync: ID": () => {},

  // The lease is never given back, so the service runs until it is stopped or the session ends.
  "start: ID": (self) => self.lease().ready,
  "stop(kill: Boolean = false): ID": (self, { kill }: { kill: boolean }) => self.stop(kill),

  "endpoint(port: Int, scheme: String): String": async (
    self,
    { port, scheme }: { port?: number; scheme?: string },
    { tunnelsOnly },
  ) => {
    const address = await endpointOf(self, port || undefined)
    const hidden = tunnelsOnly && !(self instanceof Tunnel)
    return (
      (scheme ? `${scheme}://` : "") + (hidden ? `${self.hostname}.invalid:${port || self.ports[0]?.port}` : address)
    )
  },

  "up(ports: [PortForward!] = [], random: Boolean): String": async (
    self,
    { ports, random }: { ports: PortForward[]; random?: boolean },
    { log, signal },
  ) => {
    const own = self.ports.map(({ port, protocol }) => ({ frontend: random ? 0 : port, backend: port, protocol }))
    const forwards = (ports.length > 0 ? ports : own).filter(({ protocol }) => protocol === "TCP")
    const tunnel = new Tunnel(self, forwards)
    await tunnel.lease().ready
    for (const [index, { port }] of tunnel.ports.entries()) {
      log(`Port ${forwards[index]?.backend} is served at ${LOOPBACK}:${port}.`)
    }
    await once(signal, "abort")
  },
}
