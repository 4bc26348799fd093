#!/bin/sh
# Readies this checkout for a job. Usage: prepare.sh locate|build|precompile|dagger
set -eu
cache=${OMNIARCH_CACHE_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/omniarch}
case $cache in
  /*) ;;
  *) cache=$PWD/${cache#./} ;;
esac
cd -P "$(dirname "$0")/.."

# Prints what action.yml's other steps need to know, as step outputs.
locate() {
  echo "build-folder=$cache/ci"
  [ -f dist/ci.cjs ] || echo "build-key=$(build_key)"
  # Jobs that compile different things must not replace each other's cache.
  job=$(printf '%s\n' "${GITHUB_JOB:-}" "${OMNIARCH_CI_SOURCE:-}" "${OMNIARCH_CI_PROJECT:-}" \
    "${OMNIARCH_CI_ENVIRONMENT:-}" "${OMNIARCH_CI_PLATFORMS:-}" | digest)
  echo "job-key=$job"
  echo "saved-folder=$cache/saved/$job"
}

digest() { sha256sum | cut -c 1-20; }

build_key() {
  find package.json package-lock.json ci dagger/entry.ts dagger/public.ts dagger/lib dagger/src scripts src -type f -exec sha256sum {} + | LC_ALL=C sort | digest
}

# These releases lack zlib.crc32. Asking for the version is much quicker than running a script.
check_node() {
  case $(node --version 2>/dev/null) in
    "" | v?.* | v1?.* | v20.?.* | v20.1[0-4].* | v21.* | v22.[01].*)
      echo "Omniarch needs Node.js 20.15 or later on PATH, and not 21 to 22.1. Install it before this step." >&2
      exit 1
      ;;
  esac
}

# The bundles in dist/ need no packages, so a job that has them from a cache installs nothing. A script needs Dagger's SDK.
build() {
  check_node
  [ -z "${OMNIARCH_CI_SCRIPT:-}" ] || [ -d node_modules ] || install_packages
  [ ! -f dist/ci.cjs ] || return 0
  kept=$cache/ci/$(build_key).tar
  if [ -f "$kept" ] && tar --no-same-owner -xf "$kept"; then return; fi
  [ -d node_modules ] || install_packages
  npm run --silent build
  precompile
  mkdir -p "$cache/ci"
  rm -f "$cache"/ci/*.tar
  tar -cf "$kept.$$" dist
  mv "$kept.$$" "$kept"
}

# A run leaves V8's compiled code in dist/, which later jobs then restore. It only saves time, so it may fail.
precompile() {
  OMNIARCH_CACHE_DIR=$cache node bin/omniarch.js plan --source=examples/hello --format=json >/dev/null 2>&1 || return 0
  # The engine writes its part just after the command has ended.
  for _ in $(seq 50); do
    [ ! -f dist/engine.bundle.cjs.cache ] || break
    sleep 0.1
  done
}

# The lockfile's versions, less the test and lint tools, which are most of the download.
install_packages() {
  stage=$(mktemp -d "$PWD/.install.XXXXXX")
  trap 'rm -rf "$stage"' EXIT
  cp package.json package-lock.json "$stage"
  for tool in @biomejs/biome bun vitest fast-check; do set -- "$@" "devDependencies.$tool"; done
  (cd "$stage" && npm pkg delete "$@" && npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error)
  mv "$stage/node_modules" .
}

# Downloads the module's version of the Dagger CLI from where Dagger's SDKs get it, and prints its folder.
download_dagger() {
  version=$(sed -n 's/.*"engineVersion": "v\([^"]*\)".*/\1/p' dagger.json)
  archive=dagger_v${version}_linux_$(uname -m | sed 's/x86_64/amd64/; s/aarch64/arm64/; s/armv7l/armv7/').tar.gz
  cd "$(mktemp -d "${RUNNER_TEMP:-${TMPDIR:-/tmp}}/dagger.XXXXXX")"
  echo "Downloading $archive." >&2
  for file in checksums.txt "$archive"; do
    curl -fsSL --retry 3 --max-time 300 -O "https://dl.dagger.io/dagger/releases/$version/$file" ||
      no_dagger "$file could not be downloaded."
  done
  grep " $archive\$" checksums.txt | sha256sum -c >/dev/null 2>&1 || no_dagger "$archive does not match its checksum."
  tar -xzf "$archive" dagger
  echo "$PWD"
}

no_dagger() {
  echo "$1 Run the job again, or put the Dagger CLI on PATH in an earlier step." >&2
  exit 1
}

case "${1:-}" in
  locate | build | precompile) "$1" ;;
  dagger) download_dagger ;;
  *) echo "Usage: prepare.sh locate|build|precompile|dagger" >&2 && exit 2 ;;
esac
