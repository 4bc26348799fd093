import { readFileSync, readlinkSync, statSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { dag, ExistsType } from "@dagger.io/dagger"
import { sh, shell, useEngine } from "../../support/engine.js"
import { folder } from "../../support/folders.js"
import { conforms, failure, files } from "./support.js"

useEngine()

conforms("entries mark folders with a slash", [".hidden", "a.txt", "b/"], () =>
  dag.directory().withNewFile("b/c.txt", "c").withNewFile("a.txt", "a").withNewFile(".hidden", "").entries(),
)

conforms("withDirectory merges, later files win", [["d/", "d/a", "d/keep"], "new"], async () => {
  const merged = dag
    .directory()
    .withNewFile("d/a", "old")
    .withNewFile("d/keep", "k")
    .withDirectory("d", dag.directory().withNewFile("a", "new"))
  return [await files(merged), await merged.file("d/a").contents()]
})

conforms("include and exclude", ["a.go", "x/", "x/b.go"], () =>
  files(
    dag
      .directory()
      .withDirectory("/", dag.host().directory(folder({ "a.go": "", "a.md": "", "x/b.go": "", "x/b_test.go": "" })), {
        include: ["**/*.go"],
        exclude: ["**/*_test.go"],
      }),
  ),
)

conforms(
  "exclude is anchored at the root and ! re-includes",
  ["keep.log", "x/", "x/b.log", "x/node_modules/", "x/node_modules/m"],
  () =>
    files(
      dag
        .host()
        .directory(
          folder({ "a.log": "", "keep.log": "", "x/b.log": "", "node_modules/m": "", "x/node_modules/m": "" }),
          { exclude: ["*.log", "!keep.log", "node_modules"] },
        ),
    ),
)

conforms("gitignore", [".gitignore", "x/", "x/out/", "x/out/o"], () => {
  const root = folder({
    ".git/HEAD": "ref: refs/heads/main\n",
    ".gitignore": "*.log\n/out\n",
    "a.log": "",
    "x/b.log": "",
    "out/o": "",
    "x/out/o": "",
  })
  return files(dag.host().directory(root, { gitignore: true, exclude: [".git"] }))
})

conforms("exists", [true, false, false, false, true], async () => {
  const d = dag.directory().withNewFile("d/f", "").withSymlink("missing", "dangling")
  return [
    await d.exists("d/f"),
    await d.exists("d", { expectedType: ExistsType.RegularType }),
    await d.exists("nope"),
    await d.exists("dangling"),
    await d.exists("dangling", { doNotFollowSymlinks: true }),
  ]
})

conforms("stat", ["f", 4, 416, "REGULAR"], async () => {
  const stat = dag.directory().withNewFile("d/f", "four", { permissions: 0o640 }).stat("d/f")
  return [await stat.name(), await stat.size(), await stat.permissions(), await stat.fileType()]
})

conforms("an absolute symlink resolves inside the tree", "inside", () =>
  dag.directory().withNewFile("etc/hostname", "inside").withSymlink("/etc/hostname", "link").file("link").contents(),
)

conforms("a missing file is an error", "error", () => failure(dag.directory().file("nope").contents()))

conforms("export merges and keeps modes and links", ["kept", 493, "bin/run"], async () => {
  const out = folder({ old: "kept" })
  await dag.directory().withNewFile("bin/run", "x", { permissions: 0o755 }).withSymlink("bin/run", "link").export(out)
  return [
    readFileSync(join(out, "old"), "utf8"),
    statSync(join(out, "bin/run")).mode & 0o777,
    readlinkSync(join(out, "link")),
  ]
})

conforms("host symlinks stay symlinks", "f\n", () => {
  const root = folder({ f: "" })
  symlinkSync("f", join(root, "l"))
  return sh(shell().withMountedDirectory("/m", dag.host().directory(root)), "readlink /m/l").stdout()
})

conforms("withTimestamps", "86400\n86400\n", () =>
  sh(
    shell().withMountedDirectory("/m", dag.directory().withNewFile("d/f", "").withTimestamps(86400)),
    "stat -c %Y /m/d /m/d/f",
  ).stdout(),
)

conforms("a container's tree, replaced and added to", [["a", "d/", "d/b", "d/tmp/"], "777", "777\n"], async () => {
  const c = dag
    .container()
    .withRootfs(dag.directory().withNewFile("a", ""))
    .withDirectory("/d", dag.directory().withNewFile("b", "").withNewDirectory("tmp", { permissions: 0o1777 }))
  return [
    await files(c.rootfs()),
    (await c.stat("/d/tmp").permissions()).toString(8),
    await sh(shell().withDirectory("/d", c.directory("/d")), "stat -c %a /d/tmp").stdout(),
  ]
})

conforms("stat of a symlink", ["REGULAR", "SYMLINK"], async () => {
  const c = dag.container().withNewFile("/f", "four").withSymlink("/f", "/l")
  return [await c.stat("/l").fileType(), await c.stat("/l", { doNotFollowSymlinks: true }).fileType()]
})

conforms("a host folder is read once a session, unless noCache", ["first", "first", "second"], async () => {
  const root = folder({ f: "first" })
  const read = (options) => dag.host().directory(root, options).file("f").contents()
  const before = await read()
  writeFileSync(join(root, "f"), "second")
  return [before, await read(), await read({ noCache: true })]
})

const inside = (directory, script) =>
  sh(shell().withMountedDirectory("/d", directory).withWorkdir("/d"), script).stdout()

conforms("withNewDirectory's default mode, parents included", "a 644\na/b 644\nc 755\nd 755\n", () =>
  inside(
    dag.directory().withNewDirectory("a/b").withNewDirectory("c", { permissions: 0 }).withNewFile("d/f", ""),
    "stat -c '%n %a' a a/b c d",
  ),
)

conforms("withTimestamps leaves the time of a link", false, async () => {
  const linked = dag.directory().withNewFile("f", "").withSymlink("f", "l")
  return (await inside(linked.withTimestamps(86400), "stat -c %Y l")) === "86400\n"
})

conforms("withFiles flattens names, and the last one wins", [["out/", "out/a", "out/b"], "second"], async () => {
  const from = dag.directory().withNewFile("x/a", "first").withNewFile("y/a", "second").withNewFile("y/b", "")
  const tree = dag.directory().withFiles(
    "out",
    ["x/a", "y/b", "y/a"].map((path) => from.file(path)),
  )
  return [await files(tree), await tree.file("out/a").contents()]
})

conforms(
  "a container's withFiles takes an owner and variables",
  "rel 0:0 755\nrel/a 1000:2000 600\n/e/c 0:0 644\n",
  () => {
    const filled = shell()
      .withWorkdir("/w")
      .withEnvVariable("D", "/e")
      .withFiles("rel", [dag.file("a", "")], { owner: "1000:2000", permissions: 0o600 })
      .withFiles("$D", [dag.file("c", "")], { expand: true })
    return sh(filled, "stat -c '%n %u:%g %a' rel rel/* /e/*").stdout()
  },
)

conforms("a star is escaped by a backslash, and not by a class", [["a*b"], []], () => {
  const tree = dag.directory().withNewFile("a*b", "").withNewFile("axb", "")
  return Promise.all(["a\\*b", "a[*]b"].map((pattern) => files(tree.filter({ include: [pattern] }))))
})

conforms("withFiles into a mount stays out of the image", [["a", "old"], false], async () => {
  const mounted = dag.container().withMountedDirectory("/m", dag.directory().withNewFile("old", ""))
  const filled = mounted.withFiles("/m", [dag.file("a", "")])
  return [await filled.directory("/m").entries(), await filled.rootfs().exists("m/a")]
})
