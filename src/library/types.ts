// The library's public types, besides those that are generated.
import type { GateResult, PlatformImage } from "../../dagger/public.js"

/** One of the known words. A variable of type `string` is let through, and checked when it is used. */
export type Choice<Given extends string, Known extends string> = Known | (string extends Given ? Given : never)

export interface CallbackOptions {
  /** For each platform, such as "30s", or in milliseconds. Default: one hour for `buildWith`, else ten minutes. */
  timeout?: string | number
}

export interface CheckOptions extends CallbackOptions {
  /** The others skip it. Default: all. */
  platforms?: string[]
}

/** One project's release. */
export interface ReleaseDetails {
  project: string
  /** name:tag@digest, in the first registry. */
  ref: string
  digest: string
  /** Full references. */
  tags: string[]
  platforms: string[]
  warnings: string[]
  /** The floating tags that stayed on a newer release. */
  kept: string[]
  images: PlatformImage[]
  results: GateResult[]
}
