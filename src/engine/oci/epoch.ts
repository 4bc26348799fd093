import { InputError } from "../errors.js"

/** The most that a tar header holds, in the year 2242. */
const LATEST = 8 ** 11 - 1

/** The time of everything that is written into an image. */
export function epoch(): Date {
  const seconds = process.env.SOURCE_DATE_EPOCH?.trim() || "0"
  if (/^\d+$/.test(seconds) && Number(seconds) <= LATEST) return new Date(Number(seconds) * 1000)
  throw new InputError(
    `SOURCE_DATE_EPOCH is ${JSON.stringify(seconds)}. Set it to whole seconds since 1970, such as 1700000000, or unset it.`,
  )
}

/** The time where Dagger's clock cannot be kept out of an image, so that ours hides nothing. */
export function clock(): Date {
  return process.env.SOURCE_DATE_EPOCH?.trim() ? epoch() : new Date()
}

export function timestamp(seconds?: number): string {
  return (seconds ? new Date(seconds * 1000) : epoch()).toISOString().replace(".000", "")
}
