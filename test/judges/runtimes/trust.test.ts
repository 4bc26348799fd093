// Node and Python images hold nothing secret and nothing stale.
import { randomUUID } from "node:crypto"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, expect, test } from "vitest"
import { filesHolding, succeeds, useRegistry } from "../../e2e/builders/projects.js"
import { folder } from "../../support/folders.js"
import { runImage } from "../../support/judges.js"
import { NATIVE } from "../../support/packages.js"
import { CACHE_DIR, omniarch, output } from "../../support/process.js"
import { pushRuntime } from "../../support/runtimes.js"
import { pemKeys } from "../../support/signing-keys.js"
import { unpacked } from "../../support/unpacked.js"
import { warmEqualsCold } from "../../support/warm-and-cold.js"
import { archive, newFilesHolding, privateIndex, wheel } from "./support.js"

const registry = useRegistry()
const bases = {}
beforeAll(async () => {
  for (const name of ["node", "python"]) bases[name] = await pushRuntime(registry, name)
})

const json = JSON.stringify
const words = (kind, flags = []) => [
  "publish",
  `--image=${registry.host}/app`,
  `--base=${bases[kind]}`,
  `--platforms=${NATIVE}`,
  ...flags,
]
const publish = (kind, source, flags, options) => succeeds(source, words(kind, flags), options)
const printedBy = async ({ stdout }) => (await runImage(stdout, `linux/${NATIVE}`)).stdout.trim()
const RUNS_MAIN = { "omniarch.yaml": "python:\n  command: [python, main.py]\n" }
const PROJECTS = {
  node: {
    "package.json": json({ name: "app", main: "index.js" }),
    "package-lock.json": json({ lockfileVersion: 3, packages: { "": { name: "app" } } }),
    "index.js": 'require("fs").writeFileSync(require("os").homedir() + "/file", ""); console.log("at home")',
  },
  python: {
    ...RUNS_MAIN,
    "requirements.txt": "",
    "main.py": 'import pathlib; (pathlib.Path.home() / "file").touch(); print("at home")',
  },
}

test.each(["node", "python"])("%s: ignored credentials stay out, and the rest is named", async (kind) => {
  const { pem } = pemKeys()
  const ignored = { id_rsa: "key", ".kube/config": "users:", "certs/server.pem": pem, "notes/deploy": pem }
  const source = folder({
    ...PROJECTS[kind],
    ...ignored,
    ".gitignore": "id_rsa\n.kube/\n*.sqlite3\n*.log\n",
    ".dockerignore": "**/*.pem\nnotes\n",
    "fixtures/test.key": "key",
    "db.sqlite3": "x".repeat(5000),
    "debug.log": "",
  })
  const result = await publish(kind, source)
  const files = (await unpacked(result.stdout, NATIVE)).files("app")
  expect(files.filter((path) => path in ignored)).toEqual([])
  expect(files).toEqual(expect.arrayContaining(["db.sqlite3", "fixtures/test.key"]))
  expect(result.stderr).toContain("does not get them: .kube/config, certs/server.pem, id_rsa, notes/deploy.")
  expect(result.stderr).toContain("files that look like credentials: fixtures/test.key.")
  expect(result.stderr).toMatch(/2 files that git or Docker ignores. The largest is db.sqlite3 .*\n.*\.omit/)
  expect(await printedBy(result)).toBe("at home")
})

test("the SBOM names the init, with its hash", async () => {
  const source = folder({ ...PROJECTS.node, "omniarch.yaml": "sbom: { scanner: none }" })
  const { stdout } = await succeeds(source, [
    "build",
    `--base=${bases.node}`,
    `--platforms=${NATIVE}`,
    "sbom",
    `--platform=${NATIVE}`,
  ])
  const [hash] = (await output("sha256sum", [`dagger/assets/inits/${NATIVE}`])).split(" ")
  const init = JSON.parse(stdout).packages.find(({ name }) => name === "omniarch-init")
  expect(init.checksums).toEqual([{ algorithm: "SHA256", checksumValue: hash }])
})

async function expectNoTrace(token, publishing) {
  const since = join(folder({ mark: "" }), "mark")
  const result = await publishing()
  expect(result.stdout + result.stderr).not.toContain(token)
  expect(await newFilesHolding(CACHE_DIR, since, token)).toEqual([])
  if (result.code === 0) expect(await filesHolding((await unpacked(result.stdout, NATIVE)).root, token)).toEqual([])
  return result
}

const newToken = () => randomUUID().replaceAll("-", "")
const WHEEL = "private-1.0-py3-none-any.whl"

test.each([true, false])(
  "a token in the path of a Python index leaves no trace (download works: %s)",
  async (works) => {
    const token = newToken()
    const host = await privateIndex(undefined, {
      [`/${token}/simple/private/`]: `<a href="../../files/${WHEEL}">${WHEEL}</a>`,
      [`/${token}/files/${WHEEL}`]: works && (await wheel("private", { "private.py": "WORD = 'found'" })),
    })
    const source = folder({
      ...RUNS_MAIN,
      "requirements.txt": `private # ${newToken()}`,
      "main.py": "import private; print(private.WORD)",
    })
    const env = { UV_DEFAULT_INDEX: `http://${host}/${token}/simple` }
    const result = await expectNoTrace(token, () =>
      omniarch(source, words("python", ["--verbose", "--secret=env://UV_DEFAULT_INDEX"]), { env }),
    )
    expect(works ? await printedBy(result) : result.stderr).toMatch(works ? "found" : "404")
  },
)

test("a password that uv percent-encodes leaves no trace", async () => {
  const token = newToken()
  const built = await wheel("private", { "private.py": "WORD = 'found'" })
  const host = await privateIndex(`Basic ${btoa(`user:${token}==`)}`, { [`/${WHEEL}`]: built })
  const requirements = `private @ http://user:\${TOKEN}@${host}/${WHEEL}`
  const source = folder({
    ...RUNS_MAIN,
    "requirements.txt": requirements,
    "main.py": "import private; print(private.WORD)",
  })
  const env = { TOKEN: `${token}==` }
  const result = await expectNoTrace(token, () =>
    publish("python", source, ["--verbose", "--secret=env://TOKEN"], { env }),
  )
  expect(await printedBy(result)).toBe("found")
})

const dependency = (files) => archive("package", { "package.json": json({ name: "dep", version: "1.0.0" }), ...files })

test("a token in the path of an npm registry leaves no trace", async () => {
  const token = newToken()
  const files = { [`/${token}/dep/-/dep-1.0.0.tgz`]: await dependency({ "index.js": 'console.log("found")' }) }
  const host = await privateIndex(undefined, files)
  const dist = { tarball: `http://${host}/${token}/dep/-/dep-1.0.0.tgz` }
  files[`/${token}/dep`] = json({ name: "dep", versions: { "1.0.0": { name: "dep", version: "1.0.0", dist } } })
  const manifest = { name: "app", main: "index.js", dependencies: { dep: "1.0.0" } }
  const source = folder({
    ".npmrc": `registry=http://${host}/\${NPM_TOKEN}/`,
    "package.json": json(manifest),
    "package-lock.json": json({
      lockfileVersion: 3,
      packages: { "": manifest, "node_modules/dep": { version: "1.0.0" } },
    }),
    "index.js": 'require("dep")',
  })
  // The stand-in base names a registry of its own, which would win over the project's.
  const base = `${registry.host}/plain-node`
  await succeeds(folder({ Dockerfile: `FROM ${bases.node}\nENV npm_config_registry=\n` }), [
    "publish",
    `--image=${base}`,
    `--platforms=${NATIVE}`,
  ])
  const flags = ["--verbose", "--secret=env://NPM_TOKEN", `--base=${base}`]
  const result = await expectNoTrace(token, () => publish("node", source, flags, { env: { NPM_TOKEN: token } }))
  expect(await printedBy(result)).toBe("found")
})

test("Node: a warm build equals a cold one, with what postinstall renames and deletes in a package", async () => {
  const source = folder({
    "package.json": json({
      name: "app",
      main: "index.js",
      scripts: { postinstall: "node patch.js" },
      dependencies: { dep: "file:dep.tgz" },
    }),
    "dep.tgz": await dependency({ "a.js": "", "b.js": "", "old.js": "" }),
  })
  await output("npm", ["install", "--package-lock-only", "--ignore-scripts"], { cwd: source })
  const fixed = Object.fromEntries(
    ["package.json", "package-lock.json", "dep.tgz"].map((name) => [name, readFileSync(join(source, name))]),
  )
  const patch = `const fs = require("fs")
    fs.renameSync("node_modules/dep/old.js", "node_modules/dep/new.js")
    for (const name of ["a", "b"]) if (fs.existsSync("drop-" + name)) fs.rmSync("node_modules/dep/" + name + ".js")`
  await warmEqualsCold({
    files: { ...fixed, "patch.js": patch },
    editable: { "index.js": (version) => `console.log(${version}, ...require("fs").readdirSync("node_modules/dep"))` },
    optional: { "drop-a": String, "drop-b": String },
    build: async (folder, flags) => printedBy(await publish("node", folder, flags)),
    expected: (versions) =>
      [
        versions["index.js"],
        ...["a", "b"].flatMap((name) => (`drop-${name}` in versions ? [] : `${name}.js`)),
        "new.js",
        "package.json",
      ].join(" "),
  })
})

test("Python: a warm build equals a cold one, with dynamic dependencies and the project's own build/lib", async () => {
  const wheels = {}
  for (const version of [0, 1, 2, 3, 4, 5, 6]) {
    wheels[`wheels/dep${version}-1.0-py3-none-any.whl`] = await wheel(`dep${version}`, {
      "dep.py": `VERSION = ${version}`,
    })
  }
  await warmEqualsCold({
    files: {
      ...wheels,
      ...RUNS_MAIN,
      "pyproject.toml": `[build-system]\nrequires = ["setuptools"]\nbuild-backend = "setuptools.build_meta"
[project]\nname = "app"\nversion = "1"\ndynamic = ["dependencies"]
[tool.uv]\nfind-links = ["wheels"]
[tool.setuptools]\npy-modules = []\ndynamic = { dependencies = { file = ["deps.txt"] } }`,
      "main.py": "import dep, os; print(dep.VERSION, *sorted(os.listdir('tools/build/lib')))",
      "tools/build/lib/kept": "",
    },
    editable: { "deps.txt": (version) => `dep${version}\n` },
    optional: { "tools/build/lib/a": String, "tools/build/lib/b": String },
    build: async (folder, flags) => printedBy(await publish("python", folder, flags)),
    expected: (versions) =>
      [versions["deps.txt"], ...["a", "b"].filter((name) => `tools/build/lib/${name}` in versions), "kept"].join(" "),
    steps: 6,
  })
})
