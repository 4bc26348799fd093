// What usually lies behind a denial, registry by registry.
import { printable } from "../model/errors.js"
import type { RegistryLogin } from "../model/host-environment.js"

const USUAL_CAUSES: [RegExp, string][] = [
  [
    /^docker\.io$/,
    "Docker Hub takes the account's name, not its email, and an access token with the Read & Write scope. " +
      "The image's name must start with that account or one of its organisations.",
  ],
  [
    /^ghcr\.io$/,
    "In GitHub Actions the job needs `permissions: packages: write`, and a package that exists must give the " +
      "repository write access. Elsewhere use a classic token with the write:packages scope.",
  ],
  [
    /gitlab/,
    "Check that the project's container registry is not disabled, that the image's path starts with the project's, " +
      "and that the token has the read_registry and write_registry scopes.",
  ],
  [
    /forgejo|gitea|^codeberg\.org$/,
    "A workflow's own token cannot push packages. Use an access token with the write:package scope.",
  ],
  [
    /\.ecr[.-].*(amazonaws\.com|on\.aws)|^public\.ecr\.aws$/,
    "ECR's user is AWS, and its password lasts 12 hours: --password='cmd://aws ecr get-login-password'. " +
      "The role must be allowed to push to this repository.",
  ],
]

const ANY_REGISTRY = "Check that the token has not expired, and that its scope covers this repository."

export function denialHint(host: string, login: RegistryLogin | undefined): string {
  // Some registries take the token in place of the user's name too.
  const who = login
    ? `${host} refused the user ${login.username.includes(login.password) ? "***" : printable(login.username)}.`
    : `No --username and --password were given for ${host}, so the Docker config's login was used, if it has one.`
  return `${who}\n${USUAL_CAUSES.find(([hosts]) => hosts.test(host))?.[1] ?? ANY_REGISTRY}`
}
