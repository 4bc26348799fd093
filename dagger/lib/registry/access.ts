// Decides which host gets which login, and the stand-in service. No other host ever sees them.
import type { Secret, Service } from "@dagger.io/dagger"
import { InputError, quoted } from "../model/errors.js"
import { hostEnvironment, type RegistryLogin } from "../model/host-environment.js"
import { Connection } from "./connection.js"
import { EngineRegistry } from "./engine-registry.js"
import { type DockerConfig, IDENTITY_TOKEN_USER, loginIn, parseDockerConfig } from "./login.js"
import { DOCKER_HUB, LOOPBACK, parseHost } from "./reference.js"
import { RepositoryClient } from "./repository.js"
import { Transport } from "./transport.js"

export interface Access {
  username?: string
  password?: Secret
  /** The host that the user, the password and the service are for. */
  registry?: string
  registryService?: Service
  /** Docker's config.json, for every host that has no password. */
  dockerConfig?: Secret
}

/** What the caller gave for one host. */
interface Chosen {
  host?: string
  login?: RegistryLogin
  service?: Service
}

/** Runs `work` with the ways to these hosts, and closes them afterwards. */
export async function withRegistries<Result>(
  hosts: string[],
  access: Access,
  work: (registries: Registries) => Promise<Result>,
): Promise<Result> {
  const host = chosenHost([...new Set(hosts)], access)
  if (access.password && host && passesForDockerHub(host)) {
    throw new InputError(`Dagger would take ${host} for Docker Hub. Drop --password, and use \`docker login\`.`)
  }
  const [login, config] = await Promise.all([loginOf(access), configOf(access)])
  const registries = new Registries({ host, login, service: access.registryService }, config)
  try {
    return await work(registries)
  } finally {
    await registries.close()
  }
}

/** The two ways to a repository, each given with its host. The engine moves layers, and the client handles documents. */
export class Registries {
  private readonly transport = new Transport()
  private readonly engines = new Map<string, EngineRegistry>()
  private readonly clients = new Map<string, RepositoryClient>()
  private readonly connections = new Map<string, Connection>()
  private hasReachedService = false

  constructor(
    private readonly chosen: Chosen,
    private readonly config: DockerConfig,
  ) {}

  engine(name: string): EngineRegistry {
    const host = hostOf(name)
    const login = this.givenLogin(name)
    // Without a login from us, the engine uses the caller's own Docker config.
    const isUsable = login?.username !== IDENTITY_TOKEN_USER && !passesForDockerHub(host)
    return kept(this.engines, name, () => new EngineRegistry(host, isUsable ? login : undefined, this.serviceFor(host)))
  }

  client(name: string): RepositoryClient {
    let connection: Promise<Connection> | undefined
    return kept(this.clients, name, () => new RepositoryClient(name, () => (connection ??= this.connect(name))))
  }

  async close(): Promise<void> {
    await this.transport.close()
    if (this.chosen.service && this.hasReachedService) await hostEnvironment().leave(this.chosen.service)
  }

  private async connect(name: string): Promise<Connection> {
    const host = hostOf(name)
    const service = this.serviceFor(host)
    // A service that stands in for ghcr.io must not get the caller's stored login for ghcr.io.
    const mayUseStored = !service || LOOPBACK.test(host)
    const login = this.givenLogin(name) ?? (mayUseStored ? await hostEnvironment().storedLogin(name) : undefined)
    const route = { host, login, service: service && (() => this.reach(service, host)) }
    return kept(this.connections, JSON.stringify([host, login]), () => new Connection(route, this.transport))
  }

  private async reach(service: Service, host: string): Promise<string> {
    const offered = await Promise.all((await service.ports()).map((port) => port.port()))
    // As in Dagger, the service replaces the host's name and not its port.
    const port = Number(/:(\d+)$/.exec(host)?.[1] ?? offered[0])
    if (offered.length > 0 && !offered.includes(port)) {
      throw new InputError(
        `The registry service has port ${offered.join(", ")}, but the image's name has ${port}. Use the same in both.`,
      )
    }
    await service.start()
    const address = await hostEnvironment().reach(service, port)
    this.hasReachedService = true
    return address
  }

  private givenLogin(name: string): RegistryLogin | undefined {
    return (hostOf(name) === this.chosen.host && this.chosen.login) || loginIn(this.config, name)
  }

  private serviceFor(host: string): Service | undefined {
    return host === this.chosen.host ? this.chosen.service : undefined
  }
}

const hostOf = (name: string) => name.split("/")[0] ?? ""

/** Dagger files the login for any host with these letters under Docker Hub, and would send it there. */
const passesForDockerHub = (host: string) => host !== DOCKER_HUB && host.includes(DOCKER_HUB)

function kept<Value>(values: Map<string, Value>, key: string, make: () => Value): Value {
  if (!values.has(key)) values.set(key, make())
  return values.get(key) as Value
}

function chosenHost(hosts: string[], { password, registry, registryService }: Access): string | undefined {
  if (registry) {
    const host = parseHost(registry)
    if (hosts.includes(host)) return host
    throw new InputError(`--registry is ${quoted(registry)}, but no image is there. Use one of: ${hosts.join(", ")}.`)
  }
  if (hosts.length === 1 || !(password || registryService)) return hosts[0]
  throw new InputError(
    `The images are on ${hosts.join(" and ")}. Say with --registry which one ${password ? "--password" : "--registry-service"} is for.\n` +
      "The others use the Docker config's logins.",
  )
}

async function loginOf(access: Access): Promise<RegistryLogin | undefined> {
  const username = access.username?.trim()
  if (!username && !access.password) return undefined
  if (!username) throw new InputError("--password needs --username. Give both, or neither to use the Docker config.")
  if (!access.password) {
    throw new InputError(
      "--username needs --password, such as env://TOKEN. Give both, or neither to use the Docker config.",
    )
  }
  // A file or a command ends its password with a newline.
  const password = (await access.password.plaintext()).trim()
  if (!password) throw new InputError("--password is empty. Check the variable, file or command that it comes from.")
  return { username, password }
}

async function configOf({ dockerConfig }: Access): Promise<DockerConfig> {
  const config = dockerConfig ? parseDockerConfig(await dockerConfig.plaintext()) : {}
  if (config) return config
  throw new InputError(
    "--docker-config is not a JSON object. Give Docker's own file: file://$HOME/.docker/config.json.",
  )
}
