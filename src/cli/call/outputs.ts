// What the command does on this machine with built images: --output, --tarball and --load.

import { join, resolve } from "node:path"
import { type Container, dag } from "@dagger.io/dagger"
import type { ImageSet, Images } from "../../../dagger/entry.js"
import { InputError, parseTarget, slug, unpack } from "../../../dagger/entry.js"
import { findOnPath } from "../../host/tools.js"
import type { Values } from "../input/parse.js"
import { capture } from "../programs.js"
import { temporaryFolder } from "../temporary.js"

/** Returns each path written, and the name of an image loaded. */
export async function deliver(images: Images, { output, tarball, load }: Values): Promise<string[]> {
  // Whatever may be refused comes before anything is written.
  const binaries = output ? await images.binaries() : undefined
  const archive = tarball ? await images.tarball() : undefined
  const native = load ? await images.container(parseTarget(await dag.defaultPlatform()).platform) : undefined
  const results = await Promise.all([
    binaries?.export(resolve(String(output))),
    archive?.export(resolve(String(tarball))),
    native && loadImage(native, unpack<ImageSet>(images).project),
  ])
  return results.flatMap((result) => result ?? [])
}

/** Docker first: a daemon that is running is likelier to be in use than a Podman that is merely installed. */
export async function containerTool(): Promise<string> {
  if (findOnPath("docker") && (await capture("docker", ["version"])).ok) return "docker"
  if (findOnPath("podman")) return "podman"
  throw new InputError("--load needs Podman, or a Docker that is running. Install one, or use --tarball=FILE.")
}

async function loadImage(image: Container, project: string): Promise<string> {
  const tool = await containerTool()
  const run = async (...args: string[]) => {
    const { ok, stdout, stderr } = await capture(tool, args)
    if (ok) return stdout
    throw new Error(`\`${tool} ${args[0]}\` failed:\n${stderr.trim()}`)
  }
  const archive = await image.export(join(temporaryFolder(), "image.tar"))
  const said = await run("load", "--input", archive)
  const loaded = /^Loaded image[^:]*:\s+(\S+)/m.exec(said)?.[1]
  if (!loaded) throw new Error(`\`${tool} load\` named no image. It said:\n${said.trim()}`)
  const name = `localhost/${slug(project) ?? "image"}:latest`
  await run("tag", loaded, name)
  return name
}
