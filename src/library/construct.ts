import { InputError, type Inputs, pack, quoted, suggest, unpack } from "../../dagger/entry.js"
import { callerParameters, SIGNATURES } from "../signatures.js"
import { ensureConnection } from "./connection.js"
import { withJobDefaults } from "./job.js"
import { type Arguments, createModule, hostFolder, withheldFrom } from "./module.js"

/** The module's main object, for a script. The source is the current folder unless the script gives one. */
export async function construct(options: object): Promise<object> {
  const known = callerParameters(SIGNATURES.objects.Omniarch)
    .map(({ name }) => name)
    .concat("settings")
  // `ws` is let through, so that code written for a module runs here too.
  const unknown = Object.keys(options).find((name) => name !== "ws" && !known.includes(name))
  if (unknown) throw new InputError(`Omniarch has no option ${quoted(unknown)}. ${suggest(unknown, known)}`)
  const { settings, ...own }: Arguments = { ...options }
  if (typeof own.source === "string") {
    throw new InputError(`source is a Directory, not a path. Write dag.host().directory(${quoted(own.source)}).`)
  }
  const { embedded, cacheDir } = await ensureConnection()
  const given = await withJobDefaults("Omniarch", own)
  const isHere = !given.source && !given.ws
  const source = isHere ? await hostFolder(".", cacheDir ? [cacheDir] : []) : given.source
  const omniarch = await createModule({ ...given, source }, { embedded, folder: isHere ? "." : undefined })
  return Object.assign(
    omniarch,
    pack({ ...unpack<Inputs>(omniarch), settings, ...(isHere && { withheld: withheldFrom(".") }) }),
  )
}
