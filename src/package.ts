import { createRequire } from "node:module"
import { dirname } from "node:path"

/** Resolves the `imports` of package.json, which are the same from the source and from any bundle. */
export const packageRequire = createRequire(import.meta.url)

let root: string | undefined

export function packageRoot(): string {
  root ??= dirname(packageRequire.resolve("#package"))
  return root
}
