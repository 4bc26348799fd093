// Each CI system's workflow. `npm run generate` writes the same text into ci/.
import { InputError } from "../model/errors.js"
import { reminderFor, type Upstream } from "./address.js"

export const WORKFLOWS = {
  github: { path: ".github/workflows/omniarch.yml", render: github },
  gitlab: { path: ".gitlab-ci.yml", render: gitlab },
  forgejo: { path: ".forgejo/workflows/omniarch.yml", render: forgejo },
}

const USUAL_TAGS = ["v*", "[0-9]*"]

/** `own` are the patterns of git tags that the project's other workflows run for. */
function triggers(own: string[]): string {
  const patterns = [...USUAL_TAGS, ...own.filter((pattern) => !/^(v(?![?])|\d|\[0-9\])/.test(pattern))]
  return `name: Image

on:
  push:
    branches: [main, master]
    tags: [${patterns.map((pattern) => JSON.stringify(pattern)).join(", ")}]
  pull_request:`
}

/** A commit cannot be moved, as a tag can. Forgejo gets versions that run on Node.js 20, as its runners do. */
const ACTIONS = {
  checkout: "actions/checkout@fbc6f3992d24b796d5a048ff273f7fcc4a7b6c09 # v5.1.0",
  forgejoCheckout: "actions/checkout@08eba0b27e820071cde6df949e0beb9ba4906955 # v4.3.0",
  forgejoCache: "actions/cache@0057852bfaa89a56745cba8c7296529d2fc39830 # v4.3.0",
}

const NODE_IMAGE = "docker.io/library/node:22-bookworm"

/** In the checkout, which is a volume: a container's own overlay cannot hold the engine's. Builds never see it. */
const CACHE = ".omniarch-cache"

function heading(address: Upstream): string {
  const reminder = reminderFor(address)
  const todo = reminder ? `# TODO: ${reminder}\n` : ""
  return `${todo}# Builds and tests every platform. The default branch and version tags are also published.`
}

function github(address: Upstream, tags: string[] = []): string {
  const [host = "", ...path] = address.repository.split("/")
  // `uses` has no host, so another site's path would name somebody else's repository.
  if (!/^github\.|\.ghe\.com$/.test(host)) {
    throw new InputError(`GitHub runs only actions that it hosts, not ${address.repository}. Give a mirror as --from.`)
  }
  // The public Sigstore accepts the tokens of github.com, and those of no company's own GitHub.
  const signs = host === "github.com"
  const signing = `
          # This records the repository's name in Sigstore's public log. To keep it private, give sign-key.
          sign: true`
  return `${heading(address)}
${triggers(tags)}
  # To put the last release on its patched base each week, turn on this and the lines at the end.
  # schedule: [{ cron: "17 4 * * 1" }]

permissions: {}

jobs:
  image:
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      packages: write${signs ? "\n      id-token: write" : ""}
    steps:
      - uses: ${ACTIONS.checkout}
        with:
          persist-credentials: false
      - uses: ${path.join("/")}@${address.ref}
        with:
          attest: true${signs ? signing : ""}
          # command: \${{ github.event_name == 'schedule' && 'rebase' || 'publish' }}
`
}

function jobCommands({ repository, ref }: Upstream, prefix: string): string {
  const commands = [
    'tool=$(mktemp -d) && git init -q "$tool"',
    // Unlike `git clone`, this takes a commit as well as a branch or tag.
    `git -C "$tool" fetch -q --depth=1 "https://${repository}" ${ref}`,
    'git -C "$tool" checkout -q FETCH_HEAD',
    'sh "$tool/ci/job.sh"',
  ]
  return commands.map((command) => prefix + command).join("\n")
}

function gitlab(address: Upstream): string {
  return `${heading(address)}
# The runner has to be privileged, as those of GitLab.com are.
omniarch:
  image: ${NODE_IMAGE}
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
    - if: $CI_COMMIT_TAG =~ /^(v|[0-9])/
  variables:
    OMNIARCH_CACHE_DIR: ${CACHE}
    OMNIARCH_CI_SAVED_CACHE: ${CACHE}/saved
    OMNIARCH_CI_ATTEST: "true"
    OMNIARCH_CI_REPORT: omniarch-junit.xml
  cache:
    key: $CI_JOB_NAME_SLUG
    paths: [${CACHE}/saved, ${CACHE}/ci]
    when: always
  script:
${jobCommands(address, "    - ")}
  artifacts:
    when: always
    paths: [omniarch-summary.md]
    reports:
      dotenv: omniarch.env
      junit: omniarch-junit.xml
`
}

function forgejo(address: Upstream, tags: string[] = []): string {
  return `${heading(address)}
# The runner has to be privileged. Forgejo's own token cannot push packages, so save an access token
# with the write:package scope as the secret REGISTRY_TOKEN.
${triggers(tags)}

jobs:
  image:
    runs-on: docker
    container:
      image: ${NODE_IMAGE}
    steps:
      - uses: ${ACTIONS.forgejoCheckout}
        with:
          persist-credentials: false
      - uses: ${ACTIONS.forgejoCache}
        with:
          path: |
            ${CACHE}/saved
            ${CACHE}/ci
          key: omniarch-\${{ github.sha }}
          restore-keys: omniarch-
      - id: omniarch
        run: |
${jobCommands(address, "          ")}
        env:
          OMNIARCH_CACHE_DIR: ${CACHE}
          OMNIARCH_CI_SAVED_CACHE: ${CACHE}/saved
          OMNIARCH_CI_ATTEST: "true"
          OMNIARCH_CI_PASSWORD: \${{ secrets.REGISTRY_TOKEN }}
`
}
