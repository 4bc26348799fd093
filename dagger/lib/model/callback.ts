// The library's caller gives functions, which may hang or give anything.
import type { Directory } from "@dagger.io/dagger"
import { InputError, quoted } from "./errors.js"
import { milliseconds } from "./quantities.js"
import { listFor } from "./state.js"
import type { BuildTarget } from "./values.js"

export interface BuildContext {
  /** After the `before` steps. */
  source: Directory
  target: BuildTarget
  /** Aborted when the function has run out of time. */
  signal: AbortSignal
}

/** Fails at the time limit even if `work` never ends. Its signal is aborted either way. */
export async function withinTime<Result>(
  timeout: string,
  work: (signal: AbortSignal) => Result,
): Promise<Awaited<Result>> {
  const ending = new AbortController()
  let timer: NodeJS.Timeout | undefined
  const late = new Promise<never>((_, reject) => {
    const error = new Error(`It did not end within the timeout of ${timeout}. If it is only slow, raise \`timeout\`.`)
    timer = setTimeout(reject, Math.min(milliseconds(timeout), 2 ** 31 - 1), error)
  })
  try {
    return await Promise.race([(async () => work(ending.signal))(), late])
  } finally {
    clearTimeout(timer)
    ending.abort()
  }
}

/** `wanted` finishes the sentence "It must return". */
export function wrongResult(value: unknown, callback: string, wanted: string): InputError {
  const found = listFor(value)?.replace(/^held(.*?)(ie)?s$/, (_, type, y) => `a ${type}${y ? "y" : ""}`)
  return new InputError(
    `${callback}'s function returned ${found ?? (value == null ? value : `a value of type ${typeof value}`)}. It must return ${wanted}.`,
  )
}

export function requireTimeout(timeout: string): string {
  if (milliseconds(timeout) > 0) return timeout
  throw new InputError(`The timeout is ${quoted(timeout)}. Give a time such as 30s or 5m.`)
}
