import { mkdtemp, rm, writeFile } from "node:fs/promises"
import { join } from "node:path"
import type { File } from "@dagger.io/dagger"
import { hostEnvironment } from "./host-environment.js"

export function asset(name: string): File {
  return hostEnvironment().moduleFolder(["assets"]).file(`assets/${name}`)
}

/** Dagger's API takes only text, so bytes go by way of the disk. */
export async function fileFromBytes(bytes: Uint8Array): Promise<File> {
  const { scratch, load } = hostEnvironment()
  const folder = await mkdtemp(join(scratch, "omniarch-"))
  try {
    await writeFile(join(folder, "file"), bytes)
    return await load(join(folder, "file")).sync()
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}
