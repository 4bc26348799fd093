import type { Container } from "@dagger.io/dagger"
import { asset } from "../model/assets.js"
import { InputError } from "../model/errors.js"
import { containerFor, platformOf, type Target } from "../model/platforms.js"
import type { Base, BaseChoice } from "../model/project.js"
import { pullFor, serves } from "./lower-variants.js"
import { pullFailure } from "./pull-failure.js"
import { pulledName } from "./pulled-name.js"
import { filedUnder } from "./refile.js"

export const DEFAULT_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
const NON_ROOT = "65532:65532"
const REMEDY = "Choose a base that has this platform, give one for each under `base`, or drop the platform."

export async function loadBase(choice: BaseChoice, target: Target): Promise<Base> {
  const { platform } = target
  switch (choice.kind) {
    case "default": {
      // The archive holds no binary, but has to be filed under some platform.
      const files = containerFor("linux/amd64").import_(asset("base.tar")).rootfs()
      const container = containerFor(platform).withRootfs(files).withEnvVariable("PATH", DEFAULT_PATH)
      return { container: container.withUser(NON_ROOT), foreign: false }
    }
    case "scratch":
      return { container: containerFor(platform).withUser(NON_ROOT), foreign: false }
    case "container":
      await requireNoForeignPrograms(choice.container, target)
      return { container: await filedUnder(target, choice.container), foreign: true }
    case "address":
      return pullBase(choice.address, target)
  }
}

/** A base of data alone serves every platform. */
async function requireNoForeignPrograms(base: Container, target: Target): Promise<void> {
  const found = await platformOf(base)
  if (serves(found, target)) return
  const held = await Promise.all(["bin", "lib", "usr/bin", "usr/lib"].map((path) => base.rootfs().exists(path)))
  if (held.includes(true)) throw new InputError(`The base is a container for ${found}, with programs.\n${REMEDY}`)
}

async function pullBase(address: string, target: Target): Promise<Base> {
  const { container, found } = await pullFor(address, target).catch((cause) => {
    throw pullFailure(`The base ${address}`, cause, `has no image for this platform.\n${REMEDY}`)
  })
  if (!serves(found, target)) throw new Error(`The base ${address} is for ${found}, not ${target.platform}.\n${REMEDY}`)
  const [filed, reference] = await Promise.all([filedUnder(target, container), pulledName(address, container)])
  return { container: filed, foreign: true, reference }
}
