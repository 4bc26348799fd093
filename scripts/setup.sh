#!/bin/sh
# Installs whatever this machine lacks, or prints the command that does.
#   setup.sh start | test        for `npm start` and `npm test`
#   setup.sh ci [ARCH...]        the embedded engine, and emulators for those architectures
#   setup.sh merge               only what the engine needs to copy images
#   setup.sh emulators [ARCH...] emulators for those architectures, else for the eight usual platforms
set -eu
cd "$(dirname "$0")/.."

PATH=$PATH:/usr/sbin:/sbin
USUAL_ARCHITECTURES="amd64 386 arm64 arm ppc64le s390x riscv64"
FOR_MERGING="skopeo unshare flock mount tar certificates"
FOR_ENGINE="$FOR_MERGING runc ip"
FOR_DEMO="podman docker-registry"
FOR_TESTS="newuidmap busybox htpasswd openssl git script keyring pip3 venv rsync zstd curl mmdebstrap"

say() { echo "setup: $*" >&2; }

# Never prompts for a password: where one is needed, it prints the command and stops.
as_root() {
  if [ "$(id -u)" = 0 ]; then
    sh -c "$1" >&2 && return
    say "That failed. Once this works as root, try again:"
  elif sudo -n true 2>/dev/null; then
    sudo -n sh -c "$1" >&2 && return
    say "That failed. Once this works, try again:"
  else
    say "That needs root. Run this, then try again:"
  fi
  printf '\n  sudo sh -c "%s"\n\n' "$1" >&2
  exit 1
}

. scripts/setup/packages.sh
. scripts/setup/emulators.sh

install_npm_packages() {
  record=node_modules/.package-lock.json
  if [ -x node_modules/.bin/tsx ] && [ -f $record ] && [ -z "$(find package-lock.json -newer $record)" ]; then return; fi
  say "Installing the npm packages of package-lock.json."
  npm ci --include=dev --no-audit --no-fund >&2
}

# Debian's own Go is too old, so this installs none.
check_go() {
  if command -v go >/dev/null; then return; fi
  say "There is no Go on PATH. To install it, follow https://go.dev/doc/install (1.21 or later)."
  if [ "$mode" = test ]; then exit 1; fi
  say "Until then, the demo pulls docker.io/library/golang."
}

# Ubuntu 24.04 denies ordinary users the user namespaces that rootless containers are made of.
allow_user_namespaces() {
  restriction=/proc/sys/kernel/apparmor_restrict_unprivileged_userns
  if [ "$(id -u)" = 0 ] || [ "$(cat $restriction 2>/dev/null)" != 1 ]; then return; fi
  say "Allowing unprivileged user namespaces until this machine restarts."
  as_root "sysctl -q kernel.apparmor_restrict_unprivileged_userns=0"
}

if [ "$(uname -s)" != Linux ]; then
  say "The demo and the tests need Linux. Here, run \`npm install && npm install --global .\` to get the command."
  say "\`omniarch plan\` and \`omniarch init\` then work, and the rest uses the Dagger CLI: https://docs.dagger.io/install"
  exit 1
fi
mode=${1:-}
[ $# = 0 ] || shift
case $mode in
  start) tools="$FOR_ENGINE $FOR_DEMO" architectures=$USUAL_ARCHITECTURES ;;
  test) tools="$FOR_ENGINE $FOR_DEMO $FOR_TESTS qemu-s390x" architectures=$USUAL_ARCHITECTURES ;;
  ci) tools=$FOR_ENGINE architectures=$* ;;
  merge) tools=$FOR_MERGING architectures="" ;;
  emulators) tools="" architectures=${*:-$USUAL_ARCHITECTURES} ;;
  *) say "Usage: setup.sh start | test | ci [ARCH...] | merge | emulators [ARCH...]" && exit 2 ;;
esac
if [ "$mode" != emulators ] && [ "$(id -u)" != 0 ]; then tools="$tools newuidmap"; fi

if [ "$mode" = start ] || [ "$mode" = test ]; then
  check_go
  install_npm_packages
fi
emulators=$(missing_emulators "$architectures")
install_packages "$tools $emulators"
register_emulators "$emulators"
if [ "$mode" = test ]; then node_modules/.bin/tsx scripts/setup/buildkit.ts; fi
if [ "$mode" = ci ] || [ "$mode" = merge ]; then allow_user_namespaces; fi
