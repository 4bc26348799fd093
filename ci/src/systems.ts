// What each CI system says about the job, and where it takes results.
import { randomUUID } from "node:crypto"
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { InputError } from "../../dagger/entry.js"
import { attempt } from "../../src/host/errors.js"
import { type Variables, variableFor } from "./inputs.js"

export interface System {
  /** A full git ref, or pr-N for a proposed change. */
  refName: string
  revision: string
  /** The commit's time, if the system tells it. */
  commitTime?: string
  /** The repository's web address. */
  url?: string
  /** True for a pull or merge request, which is not published unless the caller insists. */
  isProposal: boolean
  /** True for a proposal whose job has only the rights of its author, so that an agent may be run on its code. */
  mayFix: boolean
  /** The page of the run. */
  runUrl?: string
  /** Where the job can ask for a token that names it to Sigstore. */
  identityTokenUrl?: string
  /** Flags that accept what this same workflow signed for any tag. */
  ownReleases?: string[]
  /** What to do if it has to sign, and has no such token and no key. */
  identityRemedy: string
  /** The same in every job of a run, also in one that is run again. */
  runId: string
  /** The repository's path, such as acme/app. */
  path: string
  /** The system's own registry. GitLab's can be turned off. */
  host?: string
  username?: string
  /** The job's own password for `host`. */
  token?: string
  /** Set if the job has no such password by design: how to get one. */
  tokenRemedy?: string
  /** Added to an image's name to make that of its parts. */
  partsSuffix: string
  /** Whether the runner acts on `::command::` lines in the log. */
  readsLog: boolean
  writeOutputs(outputs: Record<string, string>): void
  writeSummary(markdown: string): void
}

export function detectSystem(variables: Variables, token: string | undefined): System {
  if (variables.GITLAB_CI) return gitlab(variables)
  // Forgejo also sets every GITHUB_ variable. Before version 7 of its runner, it went by Gitea's name.
  if (variables.FORGEJO_ACTIONS || variables.GITEA_ACTIONS) return forgejo(variables)
  if (variables.GITHUB_ACTIONS) return github(variables, token)
  throw new InputError("This is not a job of GitHub Actions, GitLab CI or Forgejo Actions. Run `omniarch publish`.")
}

function required(variables: Variables, name: string): string {
  const value = variables[name]
  if (value) return value
  throw new InputError(`${name} is not set, although every runner sets it. Pass the job's variables on to this script.`)
}

function github(variables: Variables, token: string | undefined): System {
  const server = new URL(required(variables, "GITHUB_SERVER_URL")).host
  return { ...actions(variables), host: server === "github.com" ? "ghcr.io" : `containers.${server}`, token }
}

function forgejo(variables: Variables): System {
  const system = actions(variables)
  return {
    ...system,
    host: new URL(required(variables, "GITHUB_SERVER_URL")).host,
    // Forgejo counts each repository's runs, and names their pages by that number.
    runUrl: variables.GITHUB_RUN_NUMBER && `${system.url}/actions/runs/${variables.GITHUB_RUN_NUMBER}`,
    identityRemedy: `Pass a key as ${variableFor("sign-key")}.`,
    tokenRemedy:
      "Forgejo's own token cannot push packages. Save an access token with the write:package scope " +
      "as the secret REGISTRY_TOKEN, and pass it as OMNIARCH_CI_PASSWORD.",
  }
}

function actions(variables: Variables): System {
  const event = required(variables, "GITHUB_EVENT_NAME")
  const ref = required(variables, "GITHUB_REF")
  // Under pull_request_target, the ref is the branch that the change is proposed for.
  const isPullRequest = event.startsWith("pull_request") || ref.startsWith("refs/pull/")
  const details = attempt(() => JSON.parse(readFileSync(variables.GITHUB_EVENT_PATH ?? "", "utf8"))) ?? {}
  const number = /^refs\/pull\/(\d+)/.exec(ref)?.[1] ?? details.pull_request?.number
  const path = required(variables, "GITHUB_REPOSITORY")
  const url = `${required(variables, "GITHUB_SERVER_URL").replace(/\/$/, "")}/${path}`
  const runId = variables.GITHUB_RUN_ID || required(variables, "GITHUB_RUN_NUMBER")
  return {
    refName: isPullRequest ? `pr-${number}` : ref,
    commitTime: details.head_commit?.timestamp,
    url,
    revision: required(variables, "GITHUB_SHA"),
    isProposal: isPullRequest || event === "merge_group",
    mayFix: event === "pull_request",
    runId,
    runUrl: `${url}/actions/runs/${runId}`,
    ownReleases: ownReleases(variables),
    identityTokenUrl: variables.ACTIONS_ID_TOKEN_REQUEST_URL,
    identityRemedy: "Add `id-token: write` to its permissions, or give `sign-key` and check that its secret is set.",
    path,
    username: variables.GITHUB_ACTOR,
    partsSuffix: "-parts",
    readsLog: true,
    writeOutputs(outputs) {
      // No value can hold a delimiter that did not exist until now.
      const end = `END_${randomUUID()}`
      const entries = Object.entries(outputs).map(([name, value]) => `${name}<<${end}\n${value}\n${end}\n`)
      appendFileSync(required(variables, "GITHUB_OUTPUT"), entries.join(""))
    },
    writeSummary(markdown) {
      if (variables.GITHUB_STEP_SUMMARY) appendFileSync(variables.GITHUB_STEP_SUMMARY, markdown)
    },
  }
}

function gitlab(variables: Variables): System {
  // gitlab-ci-local names a container's folder even when it runs the job outside one.
  const folder = variables.CI_PROJECT_DIR && existsSync(variables.CI_PROJECT_DIR) ? variables.CI_PROJECT_DIR : "."
  const proposal = variables.CI_MERGE_REQUEST_IID || variables.CI_EXTERNAL_PULL_REQUEST_IID
  const tag = variables.CI_COMMIT_TAG
  const ref = tag ? `refs/tags/${tag}` : `refs/heads/${required(variables, "CI_COMMIT_REF_NAME")}`
  return {
    refName: proposal ? `pr-${proposal}` : ref,
    revision: required(variables, "CI_COMMIT_SHA"),
    commitTime: variables.CI_COMMIT_TIMESTAMP,
    url: variables.CI_PROJECT_URL,
    isProposal: Boolean(proposal),
    mayFix: Boolean(proposal),
    runId: required(variables, "CI_PIPELINE_ID"),
    runUrl: variables.CI_PIPELINE_URL,
    identityRemedy:
      `Under id_tokens, give it ${variableFor("identity-token")} with the audience sigstore, ` +
      `or pass a key as ${variableFor("sign-key")}.`,
    path: variables.CI_REGISTRY_IMAGE?.replace(/^[^/]*\//, "") || required(variables, "CI_PROJECT_PATH"),
    host: variables.CI_REGISTRY || undefined,
    username: variables.CI_REGISTRY_USER,
    token: variables.CI_REGISTRY_PASSWORD,
    // A job may push only at or below its project's path.
    partsSuffix: "/parts",
    readsLog: false,
    writeOutputs(outputs) {
      // A dotenv report has no quoting and no line breaks, and GitLab's own matrix cannot be read from one.
      const lines = Object.entries(outputs)
        .filter(([name]) => name !== "matrix" && name !== "sarif")
        .map(([name, value]) => `OMNIARCH_${name.toUpperCase()}=${value.replaceAll("\n", " ")}\n`)
      writeFileSync(join(folder, "omniarch.env"), lines.join(""))
    },
    writeSummary: (markdown) => writeFileSync(join(folder, "omniarch-summary.md"), markdown),
  }
}

function ownReleases({ GITHUB_SERVER_URL: server, GITHUB_WORKFLOW_REF: workflow }: Variables): string[] | undefined {
  if (server !== "https://github.com" || !workflow) return undefined
  const file = `${server}/${workflow.replace(/@refs\/.*/, "")}`.replace(/[^\w/:-]/g, "\\$&")
  return [
    `--identity-pattern=${file}@refs/(tags/.*|heads/(main|master))`,
    "--issuer=https://token.actions.githubusercontent.com",
  ]
}
