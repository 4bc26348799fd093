// Ports on the host's loopback interface that lead to a service.
import type { AddressInfo, Server } from "node:net"
import { InputError, unsupported } from "../errors.js"
import { type Lazy, lazy, remember } from "../lazy.js"
import type { PortForward } from "./host-service.js"
import type { Lease, Port, Service } from "./service.js"
import { listen, relay } from "./sockets.js"

export const LOOPBACK = "127.0.0.1"

const portOf = (server: Server) => (server.address() as AddressInfo).port
const hostPorts = new Map<string, Lazy<number>>()

function openPort(port: number): Promise<Server> {
  return listen(port, LOOPBACK).catch((error) => {
    throw new InputError(`Port ${port} cannot be opened (${error.code}). Free it, or choose another.`)
  })
}

/** The loopback port at which the engine reaches one of a service's ports. It stays open for the session. */
export function hostPortOf(service: Service, port: number): Promise<number> {
  const open = async () => {
    const server = await openPort(0)
    const hostPort = portOf(server)
    await service.serve(server, port)
    return hostPort
  }
  return remember(hostPorts, `${service.address}:${port}`, () => lazy(open))()
}

export class Tunnel implements Service {
  readonly hostname = LOOPBACK
  readonly address = LOOPBACK
  private servers: Server[] = []
  private leases: Lease[] = []
  private opening?: Promise<void>

  constructor(
    private readonly upstream: Service,
    private readonly forwards: PortForward[],
  ) {
    if (forwards.length === 0) throw new Error("no ports to forward")
    if (forwards.some(({ protocol }) => protocol !== "TCP")) throw unsupported("UDP in a tunnel")
  }

  /** The host's ports, in the order of the forwards. They are chosen when the tunnel starts. */
  get ports(): Port[] {
    if (this.servers.length < this.forwards.length) throw new Error("The tunnel is not running. Start it first.")
    return this.servers.map((server) => ({ port: portOf(server), protocol: "TCP" }))
  }

  readonly key = () => Promise.reject(unsupported("binding a tunnel to a container"))
  readonly serve = () => Promise.reject(unsupported("a tunnel in place of a service"))

  lease(): Lease {
    const lease = this.upstream.lease()
    this.leases.push(lease)
    const ready = lease.ready
      .then(() => (this.opening ??= this.open()))
      .catch(async (error) => {
        await this.stop()
        throw error
      })
    return { ready, release: () => this.stop() }
  }

  /** The service goes on running if something else started it, or is bound to it. */
  async stop(): Promise<void> {
    await this.opening?.catch(() => {})
    this.opening = undefined
    for (const server of this.servers.splice(0)) server.close()
    await Promise.all(this.leases.splice(0).map((lease) => lease.release()))
  }

  private async open(): Promise<void> {
    for (const { frontend, backend } of this.forwards) {
      // A socket that a service has taken over cannot be closed again, so the tunnel keeps its own in front.
      const destination = { host: LOOPBACK, port: await hostPortOf(this.upstream, backend) }
      const server = await openPort(frontend ?? 0)
      relay(server, () => destination)
      this.servers.push(server)
    }
  }
}
