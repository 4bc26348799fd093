// The user's own gates.
import type { Container, Service } from "@dagger.io/dagger"
import type { BuildTarget } from "./values.js"

export type UserCheck = ContainerCheck | CodeCheck

/** Passes if the container's steps succeed. */
export interface ContainerCheck {
  name: string
  timeout: string
  platform: string
  container: Container
}

/** A function of the library's caller, which passes unless it throws. It judges each platform's final image. */
export interface CodeCheck {
  name: string
  timeout: string
  /** Default: all. */
  platforms?: string[]
  judge(context: CheckContext): unknown
}

export interface CheckContext {
  /** The very container that is pushed. */
  image: Container
  target: BuildTarget
  /** Of the image's files, in bytes. */
  size: number
  /** Runs the image until the check ends. It resolves once the port is open. */
  start(options?: StartOptions): Promise<Started>
  /** Aborted when the check has ended, or run out of time. */
  signal: AbortSignal
}

export interface StartOptions {
  /** The TCP port to wait for. Default: the first that the image exposes. */
  port?: number
  env?: Record<string, string>
  /** In place of the image's default arguments. */
  args?: string[]
  /** By host name. A container is started afresh each time, and a service is shared. */
  services?: Record<string, Container | Service>
}

export interface Started {
  /** Such as http://127.0.0.1:40123, with no slash at the end. */
  url: string
  /** To bind to other containers. */
  service: Service
}
