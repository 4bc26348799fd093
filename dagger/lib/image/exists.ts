import { type Container, ExistsType } from "@dagger.io/dagger"
import { messageOf } from "../model/errors.js"

/** Follows links. Dagger throws for a loop of them, and for a path through a file, as /bin/sh is where /bin is the program. */
export async function exists(image: Container, path: string, expectedType: ExistsType): Promise<boolean> {
  try {
    return await image.rootfs().exists(path, { expectedType })
  } catch (error) {
    if (/not a directory|too many (levels of symbolic )?links/i.test(messageOf(error))) return false
    throw error
  }
}

/** Undefined if the image has no such file. */
export async function textIn(image: Container, path: string): Promise<string | undefined> {
  return (await exists(image, path, ExistsType.RegularType)) ? image.file(path).contents() : undefined
}
