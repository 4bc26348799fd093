// The kinds of failure that a registry has, and waiting out those that pass.
import { InputError, quoted } from "../model/errors.js"
import { note } from "../model/progress.js"

export type Fault =
  /** The tag or the repository does not exist. */
  | "missing"
  | "no-platform"
  /** The login is wrong, or there is none. */
  | "unauthorized"
  /** The login may be right, but does not reach this repository, which some registries also say of a new one. */
  | "forbidden"
  /** The image is there, but a policy keeps it from being read, as Harbor's does with a vulnerable or unsigned one. */
  | "blocked"
  /** This process has no way to the registry. The engine may have one. */
  | "unreachable"
  | "passing"
  | "other"

export class RegistryError extends Error {
  override name = "RegistryError"

  constructor(
    readonly fault: Fault,
    message: string,
    /** What the registry answered, where that is known. */
    readonly answer: { status?: number; retryAfterSeconds?: number } = {},
  ) {
    super(message)
  }
}

export function hasFault(error: unknown, ...faults: Fault[]): error is RegistryError {
  return error instanceof RegistryError && faults.includes(error.fault)
}

export function isDenial(error: unknown): error is RegistryError {
  return hasFault(error, "unauthorized", "forbidden")
}

const sleep = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds))

export const IDLE_VARIABLE = "OMNIARCH_REGISTRY_IDLE_SECONDS"
const WAIT_VARIABLE = "OMNIARCH_REGISTRY_WAIT_SECONDS"
const BACKOFF_SECONDS = [0.3, 1.2, 5]

export function secondsIn(variable: string, fallback: number): number {
  const text = process.env[variable] || `${fallback}`
  if (Number(text) > 0 && Number(text) <= 86_400) return Number(text)
  throw new InputError(`${variable} is ${quoted(text)}. Set it to seconds, such as ${fallback}, or unset it.`)
}

/** GHCR and ECR Public may answer a read just after a write with the old state. This asks until `read` sees the new one. */
export async function onceVisible<Found>(read: () => Promise<Found | undefined>): Promise<Found | undefined> {
  for (const seconds of BACKOFF_SECONDS) {
    const found = await read()
    if (found) return found
    await sleep(seconds * 1000)
  }
  return read()
}

/** Tries again after a passing fault, a few times, and for as long as the registry asks. Any other error ends it. */
export async function retrying<Result>(what: string, attempt: () => Promise<Result>): Promise<Result> {
  const backoffs = [...BACKOFF_SECONDS]
  let waitLeft = secondsIn(WAIT_VARIABLE, 120)
  for (let tries = 1; ; tries++) {
    try {
      return await attempt()
    } catch (error) {
      if (!hasFault(error, "passing")) throw error
      const giveUp = (reason: string) => new RegistryError("passing", `${error.message}\n${reason}`, error.answer)
      const asked = error.answer.retryAfterSeconds
      if (asked && asked > waitLeft) throw giveUp(`It asks for a wait of ${asked}s, more than ${WAIT_VARIABLE} allows.`)
      const seconds = asked || backoffs.shift()
      if (seconds === undefined) throw giveUp(`Gave up after ${tries} tries.`)
      waitLeft -= asked ?? 0
      note(`${what} failed, and will be tried again${asked ? ` after waiting ${asked}s` : ""}: ${error.message}`)
      // The jitter keeps runners that failed together from returning together.
      await sleep(seconds * 1000 + Math.random() * Math.min(seconds, 4) * 250)
    }
  }
}
