// Node's module hooks for a job's script. It may be TypeScript, and needs no package of its own to import Omniarch.
import { readFile } from "node:fs/promises"
import type { LoadHook, ResolveHook } from "node:module"
import { fileURLToPath } from "node:url"
import { transform } from "esbuild"

/** Both come from the job's own copy: an older one would not know of the job, and could push from a pull request. */
const OURS = ["omniarch", "@dagger.io/dagger"]

export const resolve: ResolveHook = async (specifier, context, next) => {
  if (OURS.includes(specifier)) return next(specifier, { ...context, parentURL: import.meta.url })
  try {
    return await next(specifier, context)
  } catch (error) {
    // TypeScript has a file import another by the name that it will be compiled to.
    if (!/^\..*\.m?js$/.test(specifier)) throw error
    return next(specifier.replace(/js$/, "ts"), context)
  }
}

export const load: LoadHook = async (url, context, next) => {
  if (!/^file:.*\.m?ts$/.test(url)) return next(url, context)
  const sourcefile = fileURLToPath(url)
  const options = { loader: "ts", format: "esm", target: "node20", sourcemap: "inline", sourcefile } as const
  return { format: "module", source: (await transform(await readFile(sourcefile), options)).code, shortCircuit: true }
}
