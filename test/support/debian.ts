// A real Debian base for both architectures, as mmdebstrap makes it.
import { FOREIGN, NATIVE } from "./packages.js"
import { output } from "./process.js"
import { pushImage } from "./toolchains.js"

const BOOTSTRAP = `set -o pipefail
mmdebstrap --quiet --skip=check/qemu --variant=apt --architectures="$1" --dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/man/*' \\
  --dpkgopt='path-exclude=/usr/share/locale/*' bookworm - | tar -x --exclude='./dev/*' -C "$0"`

export function pushDebian(registry) {
  const fill = (root, arch) => output("bash", ["-c", BOOTSTRAP, root, arch], { timeout: 1_500_000 })
  return pushImage(registry, "debian", {
    recipe: { architectures: [NATIVE, FOREIGN], fill, unused: [], identity: BOOTSTRAP },
  })
}
