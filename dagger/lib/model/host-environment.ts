// All that differs between running as a Dagger module and running in the caller's own process.
import { type Directory, dag, type File, type Service } from "@dagger.io/dagger"

export interface RegistryLogin {
  username: string
  password: string
}

/** What the caller's machine says about one host, beyond the system's certificate authorities. Keys are PEM. */
export interface RegistrySettings {
  authorities?: string[]
  cert?: string
  key?: string
  /** Allows plain HTTP, and any certificate. */
  insecure?: boolean
}

export interface HostEnvironment {
  /** The `dagger/` folder. It may lack whatever is not in `needed`. */
  moduleFolder(needed: string[]): Directory
  /** A folder that may be written to. */
  scratch: string
  load(pathInScratch: string): File
  /** The http:// address at which this process reaches a port of a running service. */
  reach(service: Service, port: number): Promise<string>
  /** Closes whatever `reach` opened for the service. */
  leave(service: Service): Promise<void>
  /** The caller's stored login for a repository, given with its host. A module cannot see those. */
  storedLogin(repository: string): Promise<RegistryLogin | undefined>
  registrySettings(host: string): Promise<RegistrySettings>
  /** The BuildKit that builds Dockerfiles, where that is not the engine's own. For `plan`. */
  buildkit?(): { value: string; origin: string }
}

let current: HostEnvironment = {
  moduleFolder: () => dag.currentModule().source(),
  scratch: ".",
  load: (path) => dag.currentModule().workdirFile(path),
  reach: (service, port) => service.endpoint({ scheme: "http", port }),
  leave: async () => {},
  storedLogin: async () => undefined,
  registrySettings: async () => ({}),
}

/** A program that imports this code is not a Dagger module, so it has to fill these in. */
export function setHostEnvironment(hostEnvironment: HostEnvironment): void {
  current = hostEnvironment
}

export function hostEnvironment(): HostEnvironment {
  return current
}
