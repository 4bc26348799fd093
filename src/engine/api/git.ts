// Remote git repositories, read by this machine's git.
import { execFile } from "node:child_process"
import { mkdirSync, rmSync } from "node:fs"
import { join } from "node:path"
import { promisify } from "node:util"
import rcompare from "semver/functions/rcompare.js"
import valid from "semver/functions/valid.js"
import { findOnPath } from "../../host/tools.js"
import { InputError } from "../errors.js"
import { type Lazy, lazy } from "../lazy.js"
import type { Secret } from "../secrets.js"
import { type FolderNode, folderOf, ROOT, type TreeNode, withMeta } from "../tree/nodes.js"
import type { Fields } from "./fields.js"

interface Repository {
  url: string
  git(folder: string | undefined, ...args: string[]): Promise<string>
  /** Each line of `git ls-remote --symref`, as what it points to and its name. */
  refs: Lazy<[string, string][]>
}

interface Ref {
  repository: Repository
  name: string
  commit: string
}

interface Access {
  url: string
  httpAuthUsername?: string
  httpAuthToken?: Lazy<Secret>
  httpAuthHeader?: Lazy<Secret>
}

const COMMIT = /^[\da-f]{40}$/

export const git: Fields<undefined> = {
  "git(url: String!, httpAuthUsername: String, httpAuthToken: SecretID, httpAuthHeader: SecretID): GitRepository":
    async (_, access: Access, { signal }): Promise<Repository> => {
      const program = findOnPath("git")
      if (!program)
        throw new InputError("The embedded engine reads a repository with git, which is not on PATH. Install it.")
      const url = /^(\w+:\/\/|[\w.-]+@)/.test(access.url) ? access.url : `https://${access.url}`
      const env = {
        ...process.env,
        GIT_TERMINAL_PROMPT: "0",
        GIT_ALLOW_PROTOCOL: "http:https:ssh:git",
        ...(await loginOf(access, url)),
      }
      const run = (cwd: string | undefined, ...args: string[]) =>
        promisify(execFile)(program, ["-c", "core.autocrlf=false", "-c", "core.hooksPath=/dev/null", ...args], {
          cwd,
          env,
          signal,
          maxBuffer: 2 ** 28,
        }).then(
          ({ stdout }) => stdout,
          ({ stderr }) =>
            Promise.reject(
              new Error(
                `git error: ${String(stderr)
                  .replace(/\/\/[^/@\s]*@/g, "//")
                  .trim()}`,
              ),
            ),
        )
      const list = async () => [
        ...(await run(undefined, "ls-remote", "--symref", "--", url)).matchAll(/^(.+)\t(.+)$/gm),
      ]
      return { url, git: run, refs: lazy(async () => (await list()).map(([, to = "", name = ""]) => [to, name])) }
    },
}

/** In variables, since any process can read another's arguments. */
async function loginOf({ httpAuthUsername, httpAuthToken, httpAuthHeader }: Access, url: string) {
  const textOf = async (secret: Lazy<Secret>) => (await (await secret()).value()).toString().trim()
  const token =
    httpAuthToken && `Basic ${btoa(`${httpAuthUsername || "x-access-token"}:${await textOf(httpAuthToken)}`)}`
  const header = httpAuthHeader ? await textOf(httpAuthHeader) : token
  if (!header) return {}
  return {
    GIT_CONFIG_COUNT: "1",
    GIT_CONFIG_KEY_0: `http.${url}.extraHeader`,
    GIT_CONFIG_VALUE_0: `Authorization: ${header}`,
  }
}

async function resolve(
  repository: Repository,
  given: string,
  prefixes = ["", "refs/heads/", "refs/tags/"],
): Promise<Ref> {
  if (COMMIT.test(given)) return { repository, name: given, commit: given }
  const refs = await repository.refs()
  const find = (name: string) => refs.find(([, other]) => other === name)?.[0]
  const name = prefixes.map((prefix) => prefix + given).find(find)
  if (!name) throw new Error(`repository does not contain ref ${JSON.stringify(given)}`)
  // An annotated tag has a second line, for its commit.
  const target = find(`${name}^{}`) ?? (find(name) as string)
  return target.startsWith("ref: ") ? resolve(repository, target.slice(5)) : { repository, name, commit: target }
}

/** As in Dagger, an annotated tag is listed twice. */
async function namesIn({ refs }: Repository, prefix: string, patterns: string[] = []): Promise<string[]> {
  const rules = patterns.map((one) =>
    RegExp(
      `(^|/)${one
        .replace(/[.+^${}()|\\]/g, "\\$&")
        .replaceAll("*", ".*")
        .replaceAll("?", ".")}$`,
    ),
  )
  return (await refs())
    .map(([, name]) => name)
    .filter((name) => name.startsWith(prefix) && (rules.length === 0 || rules.some((rule) => rule.test(name))))
    .map((name) => name.slice(prefix.length).replace("^{}", ""))
}

type Named = { name: string }
type Patterns = { patterns?: string[] }

export const gitRepository: Fields<Repository> = {
  "url: String": ({ url }) => url,
  "head: GitRef": (self) => resolve(self, "HEAD"),
  "ref(name: String!): GitRef": (self, { name }: Named) => resolve(self, name),
  "branch(name: String!): GitRef": (self, { name }: Named) => resolve(self, name, ["refs/heads/", ""]),
  "tag(name: String!): GitRef": (self, { name }: Named) => resolve(self, name, ["refs/tags/", ""]),
  "commit(id: String!): GitRef": (self, { id }: { id: string }) => resolve(self, id, []),
  "tags(patterns: [String!]): [String]": (self, { patterns }: Patterns) => namesIn(self, "refs/tags/", patterns),
  "branches(patterns: [String!]): [String]": (self, { patterns }: Patterns) => namesIn(self, "refs/heads/", patterns),

  "latestVersion: GitRef": async (self) => {
    // Go's versions may leave out the minor and the patch number.
    const whole = (tag: string) => valid(tag.replace(/^v\d+$/, "$&.0").replace(/^v\d+\.\d+$/, "$&.0")) ?? ""
    const versions = (await namesIn(self, "refs/tags/")).filter((tag) => tag.startsWith("v") && whole(tag))
    const [latest] = versions.sort((a, b) => rcompare(whole(a), whole(b)))
    if (!latest) throw new Error("no valid semver tags found")
    return resolve(self, latest, ["refs/tags/"])
  },
}

export const gitRef: Fields<Ref> = {
  "commit: String": ({ commit }) => commit,
  "ref: String": ({ name }) => name,

  "tree(discardGitDir: Boolean, depth: Int = 1, includeTags: Boolean): Directory": async (
    { repository: { url, git }, commit }: Ref,
    { discardGitDir, depth, includeTags }: { discardGitDir?: boolean; depth: number; includeTags?: boolean },
    { store, snapshots },
  ) => {
    const folder = join(store.temp(), "checkout")
    mkdirSync(folder, { recursive: true })
    await git(folder, "init", "--quiet", "--template=")
    await git(folder, "remote", "add", "--", "origin", url)
    await git(
      folder,
      "fetch",
      "--quiet",
      includeTags ? "--tags" : "--no-tags",
      ...(depth > 0 ? [`--depth=${depth}`] : []),
      "origin",
      commit,
    )
    await git(folder, "checkout", "--quiet", commit)
    await git(folder, "submodule", "update", "--init", "--recursive", "--depth=1")
    // The address may hold a login.
    await git(folder, "remote", "set-url", "--", "origin", url.replace(/(?<=^https?:\/\/)[^/@]*@/, ""))
    rmSync(join(folder, discardGitDir ? ".git" : ".git/FETCH_HEAD"), { recursive: true, force: true })
    return snapshots.of(asCheckedOut(snapshots.readStored(folder)) as FolderNode)
  },
}

/** Neither the umask nor the clock shows in it. */
function asCheckedOut(node: TreeNode): TreeNode {
  const meta = { ...ROOT, mtime: 1, mode: node.kind === "link" ? 0o777 : node.meta().mode & 0o100 ? 0o755 : 0o644 }
  if (node.kind !== "folder") return withMeta(node, meta)
  return folderOf(
    [...node.children()].map(([name, child]) => [name, asCheckedOut(child)]),
    meta,
  )
}
