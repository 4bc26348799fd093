// `git` and `http`, against servers on loopback.
import { execFileSync, spawn } from "node:child_process"
import { createHash } from "node:crypto"
import { once } from "node:events"
import { chmodSync, symlinkSync } from "node:fs"
import { createServer } from "node:http"
import { join } from "node:path"
import { buffer } from "node:stream/consumers"
import { dag } from "@dagger.io/dagger"
import { afterAll } from "vitest"
import { sh, shell, useEngine } from "../../support/engine.js"
import { folder, writeFiles } from "../../support/folders.js"
import { conforms, failure, message } from "./support.js"

useEngine()

const root = folder({ "r/f": "one", "r/d/run": "" })
const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: "/dev/null" }
const git = (line) =>
  execFileSync("git", `-c user.name=t -c user.email=t@example.com ${line}`.split(" "), {
    cwd: join(root, "r"),
    env,
    encoding: "utf8",
  }).trim()
chmodSync(join(root, "r/d/run"), 0o755)
symlinkSync("f", join(root, "r/link"))
for (const line of ["init -qb main", "add .", "commit -qm one", "tag -am v1 v1", "branch side"]) git(line)
writeFiles(root, { "r/f": "two" })
for (const line of ["commit -qam two", "tag v2", "clone -q --bare . ../r.git"]) git(line)
const [second, first] = git("rev-list HEAD").split("\n")

async function serveGit(request, response) {
  const [PATH_INFO, QUERY_STRING = ""] = request.url.split("?")
  const { "content-type": CONTENT_TYPE, "git-protocol": GIT_PROTOCOL } = request.headers
  const given = { PATH_INFO, QUERY_STRING, CONTENT_TYPE, GIT_PROTOCOL, REQUEST_METHOD: request.method }
  const backend = spawn("git", ["http-backend"], {
    env: { ...env, ...given, GIT_PROJECT_ROOT: root, GIT_HTTP_EXPORT_ALL: "1" },
  })
  request.pipe(backend.stdin.on("error", () => {}))
  const answer = await buffer(backend.stdout)
  const head = answer.subarray(0, answer.indexOf("\r\n\r\n")).toString()
  const type = /Content-Type: (.*)/.exec(head)?.[1] ?? "text/plain"
  response
    .writeHead(Number(/Status: (\d+)/.exec(head)?.[1] ?? 200), { "content-type": type })
    .end(answer.subarray(head.length + 4))
}

const server = createServer((request, response) => {
  const { url, headers } = request
  if (url.includes(".git/")) return serveGit(request, response)
  if (url === "/moved") return response.writeHead(302, { location: "/tool.txt" }).end()
  const status = url === "/missing" ? 404 : url === "/private" && headers.authorization !== "Bearer right" ? 401 : 200
  response
    .writeHead(status, url === "/dated" ? { "last-modified": new Date(86_400_000).toUTCString() } : {})
    .end("body")
})
await once(server.listen(0, "127.0.0.1"), "listening")
afterAll(() => server.close().closeAllConnections())
const web = `http://localhost:${server.address().port}`
const repository = () => dag.git(`${web}/r.git`)
const inside = (tree, script) => sh(shell().withMountedDirectory("/m", tree).withWorkdir("/m"), script).stdout()

conforms(
  "refs resolve to commits",
  [
    [second, "refs/heads/main"],
    [first, "refs/heads/side"],
    [first, "refs/tags/v1"],
    [second, "refs/tags/v2"],
    [first, first],
  ],
  () => {
    const refs = [
      repository().head(),
      repository().branch("side"),
      repository().tag("v1"),
      repository().latestVersion(),
      repository().commit(first),
    ]
    return Promise.all(refs.map((ref) => Promise.all([ref.commit(), ref.ref()])))
  },
)

conforms(
  "an annotated tag is listed twice",
  [
    ["v1", "v1", "v2"],
    ["v1", "v1"],
    ["main", "side"],
  ],
  () => Promise.all([repository().tags(), repository().tags({ patterns: ["v1*"] }), repository().branches()]),
)

conforms("a tree's modes, owners, times and links", "f 644 0:0 1\nd 755 0:0 1\nd/run 755 0:0 1\nf\none", () =>
  inside(
    repository().tag("v1").tree({ discardGitDir: true }),
    "stat -c '%n %a %u:%g %Y' f d d/run; readlink link; cat f",
  ),
)

conforms("a tree has a shallow .git unless told otherwise", [true, false, false], () => {
  const has = (options, path) => repository().head().tree(options).exists(path)
  return Promise.all([
    has({}, ".git/shallow"),
    has({ depth: -1 }, ".git/shallow"),
    has({ discardGitDir: true }, ".git"),
  ])
})

conforms("a missing ref or repository is an error", [true, "error"], async () => [
  (await message(repository().branch("nope").commit())).includes("nope"),
  await failure(dag.git(`${web}/none.git`).head().commit()),
])

conforms("a download's name, mode and time", ["moved", "600 86400 body\n755 0 body\n"], async () => {
  const tree = dag
    .directory()
    .withFile("a", dag.http(`${web}/dated`))
    .withFile("b", dag.http(`${web}/moved`, { permissions: 0o755 }))
  return [
    await dag.http(`${web}/moved`).name(),
    await inside(tree, 'for f in a b; do echo $(stat -c "%a %Y" $f; cat $f); done'),
  ]
})

conforms("a download's status, login and checksum", [true, "error", "body", "body", "error"], async () => {
  const read = (path, options) => dag.http(web + path, options).contents()
  const summed = (text) => ({ checksum: `sha256:${createHash("sha256").update(text).digest("hex")}` })
  return [
    (await message(read("/missing"))).includes("404"),
    await failure(read("/private")),
    await read("/private", { authHeader: dag.setSecret("header", "Bearer right") }),
    await read("/sum", summed("body")),
    await failure(read("/sum", summed("other"))),
  ]
})
