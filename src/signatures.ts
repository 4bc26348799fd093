// The module's public signatures, as the SDK's introspector reads them. `npm run generate` rewrites the listing.
import listing from "./signatures.json" with { type: "json" }

export interface Typed {
  /** String, Integer, Boolean, or an object's name. */
  type: string
  list?: boolean
}

export interface Parameter extends Typed {
  name: string
  description: string
  optional: boolean
  default?: string | number | boolean
}

export interface Member {
  name: string
  description: string
  parameters: Parameter[]
  returns: Typed
  isField?: boolean
  cache?: string
  isCheck?: boolean
}

export interface ModuleObject {
  description: string
  /** The constructor's. */
  parameters: Parameter[]
  members: Member[]
}

export interface Signatures {
  description: string
  objects: Record<string, ModuleObject> & { Omniarch: ModuleObject }
}

export const SIGNATURES: Signatures = listing

/** Dagger fills a Workspace in itself, and hides it from callers. */
export function callerParameters({ parameters }: { parameters: Parameter[] }): Parameter[] {
  return parameters.filter(({ type }) => type !== "Workspace")
}

/** Such an object comes only in lists, and the library and the command treat it as data. */
export function isPlainValue(type: string, objects: Signatures["objects"] = SIGNATURES.objects): boolean {
  return (
    Object.values(objects).some(({ members }) =>
      members.some(({ returns }) => returns.list && returns.type === type),
    ) && type in objects
  )
}
