# TODO: replace <owner> with the account that hosts Omniarch.
# Builds and tests every platform. The default branch and version tags are also published.
# The runner has to be privileged. Forgejo's own token cannot push packages, so save an access token
# with the write:package scope as the secret REGISTRY_TOKEN.
name: Image

on:
  push:
    branches: [main, master]
    tags: ["v*", "[0-9]*"]
  pull_request:

jobs:
  image:
    runs-on: docker
    container:
      image: docker.io/library/node:22-bookworm
    steps:
      - uses: actions/checkout@08eba0b27e820071cde6df949e0beb9ba4906955 # v4.3.0
        with:
          persist-credentials: false
      - uses: actions/cache@0057852bfaa89a56745cba8c7296529d2fc39830 # v4.3.0
        with:
          path: |
            .omniarch-cache/saved
            .omniarch-cache/ci
          key: omniarch-${{ github.sha }}
          restore-keys: omniarch-
      - id: omniarch
        run: |
          tool=$(mktemp -d) && git init -q "$tool"
          git -C "$tool" fetch -q --depth=1 "https://github.com/<owner>/omniarch" main
          git -C "$tool" checkout -q FETCH_HEAD
          sh "$tool/ci/job.sh"
        env:
          OMNIARCH_CACHE_DIR: .omniarch-cache
          OMNIARCH_CI_SAVED_CACHE: .omniarch-cache/saved
          OMNIARCH_CI_ATTEST: "true"
          OMNIARCH_CI_PASSWORD: ${{ secrets.REGISTRY_TOKEN }}
