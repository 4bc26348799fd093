// Fields that only the embedded engine has. They save time, and the module gives the same images without them.
import { accessSync, constants } from "node:fs"
import type { Container, Context, Directory, File } from "@dagger.io/dagger"
import { attempt } from "../host/errors.js"

/** The SDK has no method for such a field, so it is added to the object's query by name. */
export function select(object: object, field: string, args?: Record<string, unknown>): Context {
  return (Reflect.get(object, "_ctx") as Context).select(field, args)
}

export async function expectBuild(context: Directory): Promise<void> {
  await select(context, "embeddedExpectBuild").execute()
}

export async function expectSteps(container: Container): Promise<void> {
  await select(container, "embeddedExpectSteps").execute()
}

/** A file of another of the container's users may be closed to this process. */
export async function storedPath(file: File): Promise<string | undefined> {
  const path = await select(file, "embeddedPath").execute<string | null>()
  return path ? attempt(() => accessSync(path, constants.R_OK) ?? path) : undefined
}
