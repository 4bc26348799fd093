// Running a container, as a step or as a service.

import { type Container, changed } from "../container.js"
import type { Lazy } from "../lazy.js"
import { overlaysOf } from "../run/overlays.js"
import { withSandbox } from "../run/sandbox.js"
import { type Command, withStep } from "../run/step.js"
import { ContainerService } from "../services/container-service.js"
import type { Service } from "../services/service.js"
import { expandVariables } from "./container-settings.js"
import type { Fields } from "./fields.js"

interface Launch {
  args: string[]
  useEntrypoint?: boolean
  expand?: boolean
}

interface Exec extends Launch, Pick<Command, "stdin" | "expect"> {
  redirectStdout: string
  redirectStderr: string
}

function commandLine(self: Container, { args, useEntrypoint, expand }: Launch): string[] {
  const { Entrypoint, Cmd } = self.image.config
  const given = expand ? args.map((word) => expandVariables(self, word)) : args
  const line = [...((useEntrypoint && Entrypoint) || []), ...(given.length > 0 ? given : (Cmd ?? []))]
  if (line.length === 0) throw new Error("no command has been set")
  return line
}

function lastStep(self: Container) {
  if (!self.lastStep) throw new Error("no command has been set")
  return self.lastStep()
}

// There is never an init process, so `noInit` asks for nothing.
const LAUNCH = "useEntrypoint: Boolean, expand: Boolean, noInit: Boolean"
const STREAMS = 'stdin: String = "", redirectStdout: String = "", redirectStderr: String = ""'

export const containerRunning: Fields<Container> = {
  [`withExec(args: [String!]!, ${LAUNCH}, ${STREAMS}, expect: ReturnType = SUCCESS): Container`]: (
    self,
    exec: Exec,
    session,
  ) => {
    const redirect = { stdout: exec.redirectStdout, stderr: exec.redirectStderr }
    return withStep(session, self, { args: commandLine(self, exec), stdin: exec.stdin, redirect, expect: exec.expect })
  },

  // As on Dagger, what is done in the terminal leaves the container as it was.
  "terminal(cmd: [String!] = []): Container": async (self, { cmd }: { cmd: string[] }, session) => {
    const { terminal, signal, snapshots } = session
    if (!terminal) throw new Error("A terminal can be opened only from one. Run this with no pipe on its input.")
    const request = {
      container: self,
      args: cmd.length > 0 ? cmd : ["sh"],
      overlays: await overlaysOf(snapshots, self),
      terminal: true,
      signal,
    }
    await withSandbox(session, request, (runc) => runc.runOn(terminal))
    return self
  },

  "stdout: String": async (self) => (await lastStep(self)).output("stdout"),
  "stderr: String": async (self) => (await lastStep(self)).output("stderr"),
  "combinedOutput: String": async (self) => (await lastStep(self)).output("combined"),
  "exitCode: Int": async (self) => (await lastStep(self)).exitCode,

  [`asService(args: [String!] = [], ${LAUNCH}): Service`]: (self, launch: Launch, session) => {
    // With no arguments from a call, the image starts as it would under Docker.
    const useEntrypoint = launch.useEntrypoint || (launch.args.length === 0 && !self.ownDefaultArgs)
    return new ContainerService(session, self, commandLine(self, { ...launch, useEntrypoint }))
  },

  "withServiceBinding(alias: String!, service: ServiceID!): Container": async (
    self,
    { alias, service }: { alias: string; service: Lazy<Service> },
  ) => {
    if (/[\s#]/.test(alias)) throw new Error(`${JSON.stringify(alias)} is not a host name.`)
    return changed(self, { services: { ...self.services, [alias]: await service() } })
  },
}
