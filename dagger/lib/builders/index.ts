import { command } from "./command/builder.js"
import { dockerfile } from "./dockerfile/builder.js"
import { go } from "./go/builder.js"
import { node } from "./node/builder.js"
import { python } from "./python/builder.js"
import { rust } from "./rust/builder.js"
import { site } from "./static/builder.js"

/** Each builder under its key in omniarch.yaml, in the order in which detection tries them. */
export const BUILDERS = { go, rust, dockerfile, node, python, static: site, command }

export type BuilderName = keyof typeof BUILDERS

export const BUILDER_NAMES = Object.keys(BUILDERS) as [BuilderName, ...BuilderName[]]
