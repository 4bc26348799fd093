// The built-in checks, for a container that Omniarch did not make or has not made last.
import type { Container } from "@dagger.io/dagger"
import { InputError } from "../model/errors.js"
import type { Target } from "../model/platforms.js"
import { type Built, startedBinary, WINDOWS_IS_NOT_RUN } from "./built.js"
import { checkEntrypoint } from "./checks.js"
import { UNAVAILABLE_LABEL } from "./labels.js"
import { checkUser } from "./user.js"

const REMEDY = "Compile it for this platform, or create the container with the platform that it is for."

export async function adopt(container: Container, target: Target): Promise<Built & Required<Pick<Built, "variant">>> {
  const { platform, os } = target
  if (os === "darwin") throw new InputError("macOS has no container images. Leave this container out.")
  // Evaluated once, so that the checks, the tests and the push all get this very image.
  const image = await container.sync()
  const linux = os === "linux"
  const [program, placeholder] = await Promise.all([
    linux ? checkEntrypoint({ target, image, remedy: REMEDY }) : undefined,
    image.label(UNAVAILABLE_LABEL),
    linux && checkUser(image),
  ])
  // Dagger would leave it out of the image without a word.
  if (linux && !program && (await image.rootfs().entries()).length === 0) {
    throw new InputError("This container has no files. Add some, or leave it out.")
  }
  return {
    variant: { platform, container: image, unrunnable: linux ? placeholder || undefined : WINDOWS_IS_NOT_RUN },
    binary: startedBinary(platform, image, program),
  }
}
