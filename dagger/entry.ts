// All that the command, the library and the CI script use of the module. Dagger never loads this file.

import type { Inputs } from "./lib/model/inputs.js"

export { inspectPath } from "./lib/image/executable.js"
export { requireTimeout } from "./lib/model/callback.js"
export {
  InputError,
  messageOf,
  oneOf,
  PlatformFailures,
  printable,
  quoted,
  suggest,
  TestsFailed,
} from "./lib/model/errors.js"
export { DEFAULT_GO, GO_OFFER_LABEL } from "./lib/model/go-offer.js"
export { type RegistryLogin, type RegistrySettings, setHostEnvironment } from "./lib/model/host-environment.js"
export type { ImageSet } from "./lib/model/image-set.js"
export { type Inputs, NAMELESS_SECRET, type Withheld } from "./lib/model/inputs.js"
export { LIMITS } from "./lib/model/limits.js"
export { ALL_PLATFORMS, findTarget, parseTarget } from "./lib/model/platforms.js"
export { PROGRESS_CHANNEL, type ProgressEvent, type Stage } from "./lib/model/progress.js"
export { bytes, formatBytes } from "./lib/model/quantities.js"
export { groupBy, type Report, reportIn, tally } from "./lib/model/report.js"
export { contains, literalPattern, within } from "./lib/model/source/paths.js"
export { decodeText } from "./lib/model/source/text.js"
export { pack, unpack } from "./lib/model/state.js"
export { aligned, kebab, slug } from "./lib/model/words.js"
export { type Answer, releaseFrom } from "./lib/pipeline/answer.js"
export { type DockerConfig, loginIn, parseDockerConfig, scopeOfKey } from "./lib/registry/login.js"
export { LOOPBACK, parseHost, parseReference } from "./lib/registry/reference.js"
export {
  type PrintedRelease,
  type Published,
  parseFormat,
  publishedAs,
  renderPublished,
} from "./lib/release/published.js"
export { scanTable } from "./lib/scan/table.js"
export { renderReport } from "./lib/testing/report/render.js"
export { Images, Omniarch, type Release } from "./src/index.js"

// These load much code, which the command must not wait for before it starts the engine.
export const loadBasics = async (inputs: Inputs) => (await import("./lib/settings/load.js")).loadBasics(inputs)
export const loadPublishing = () => import("./lib/pipeline/publish.js")
export const loadRebasing = () => import("./lib/pipeline/rebase.js")
export const loadPromoting = () => import("./lib/pipeline/promote.js")
export const loadTesting = () => import("./lib/pipeline/test.js")
export const loadLinting = () => import("./lib/pipeline/lint.js")
export const loadOwnImages = () => import("./lib/pipeline/own-images.js")
export const loadChanging = () => import("./lib/pipeline/change.js")
export const loadChecking = () => import("./lib/pipeline/with-check.js")
