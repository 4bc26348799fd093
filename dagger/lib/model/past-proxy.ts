// An engine behind a proxy passes HTTP_PROXY to the module, and NO_PROXY cannot list the generated names of services.
// Bun cannot turn the proxy off for one request, but it can use another. So we start one that leads to the service.
import { once } from "node:events"
import { type AddressInfo, connect, createServer } from "node:net"

/** Runs `work` with the proxy that leads to `endpoint` itself, where Bun needs one. */
export async function pastProxy<Result>(endpoint: string, work: (proxy?: string) => Promise<Result>): Promise<Result> {
  if (!process.versions.bun || !(process.env.HTTP_PROXY || process.env.http_proxy)) return work()
  const { hostname, port } = new URL(endpoint)
  const relay = createServer((client) => {
    const service = connect(Number(port || 80), hostname).on("error", () => client.destroy())
    client.on("error", () => {}).on("close", () => service.destroy())
    client.once("data", (start) => {
      // A request to a proxy names the whole URL. Small servers refuse that, so only the path is passed on.
      service.write(start.toString("latin1").replace(/^(\S+ )http:\/\/[^/]*/, "$1"), "latin1")
      client.pipe(service)
    })
    service.pipe(client)
  })
  await once(relay.listen(0, "127.0.0.1"), "listening")
  const proxy = `http://127.0.0.1:${(relay.address() as AddressInfo).port}`
  return work(proxy).finally(() => relay.close())
}
