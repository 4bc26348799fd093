# TODO: replace <owner> with the account that hosts Omniarch.
# Builds and tests every platform. The default branch and version tags are also published.
name: Image

on:
  push:
    branches: [main, master]
    tags: ["v*", "[0-9]*"]
  pull_request:
  # To put the last release on its patched base each week, turn on this and the lines at the end.
  # schedule: [{ cron: "17 4 * * 1" }]

permissions: {}

jobs:
  image:
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      packages: write
      id-token: write
    steps:
      - uses: actions/checkout@fbc6f3992d24b796d5a048ff273f7fcc4a7b6c09 # v5.1.0
        with:
          persist-credentials: false
      - uses: <owner>/omniarch@main
        with:
          attest: true
          # This records the repository's name in Sigstore's public log. To keep it private, give sign-key.
          sign: true
          # command: ${{ github.event_name == 'schedule' && 'rebase' || 'publish' }}
