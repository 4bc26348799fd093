// V8 optimises a function once it has run for a while. A command is mostly over before that pays, and meanwhile the
// optimiser takes a core from the compilers.
import { setFlagsFromString } from "node:v8"

const DEFAULT_BUDGET = 67_584

/** Call this once Node's own modules are loaded: with any flag changed, Node compiles them afresh. */
export function optimiseLater(): void {
  // Later releases have no such flag, and complain of it.
  if (!process.versions.node.startsWith("20.")) return
  setFlagsFromString(`--interrupt-budget=${30 * DEFAULT_BUDGET}`)
  // V8 would refuse the compiled code that this run saves for the next.
  process.prependOnceListener("exit", () => setFlagsFromString(`--interrupt-budget=${DEFAULT_BUDGET}`))
}
