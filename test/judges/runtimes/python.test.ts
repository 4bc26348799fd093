import { createHash, randomUUID } from "node:crypto"
import { appendFileSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, describe, expect, test } from "vitest"
import { pythonProgram } from "../../../scripts/outside-tools.js"
import { example, filesHolding, succeeds, useRegistry } from "../../e2e/builders/projects.js"
import { folder, writeFiles } from "../../support/folders.js"
import { privatePodman, runImage } from "../../support/judges.js"
import { FOREIGN, NATIVE } from "../../support/packages.js"
import { CACHE_DIR, omniarch, output } from "../../support/process.js"
import { pushRuntime } from "../../support/runtimes.js"
import { pushSyft } from "../../support/syft.js"
import { unpacked } from "../../support/unpacked.js"
import {
  archive,
  expectStopsOnSignal,
  FOREIGN_MACHINE,
  machinesIn,
  newFilesHolding,
  newLayerSizes,
  privateIndex,
  programFor,
  pushInertBase,
  READELF,
  wheel,
} from "./support.js"

const registry = useRegistry()
const SITE = "opt/venv/lib/python3.11/site-packages"
const RUNS_MAIN = "python:\n  command: [python, main.py]\n"
let base
beforeAll(async () => {
  base = await pushRuntime(registry, "python")
})

const image = (name) => `--image=${registry.host}/${name}`
const native = () => [`--base=${base}`, `--platforms=${NATIVE}`]
const lock = async (cwd) => output(await pythonProgram("uv==0.13.15", "uv"), ["lock"], { cwd })

/** For the foreign platform alone, on a base in which nothing can run. */
async function withoutEmulator(libc = "glibc") {
  return [`--base=${await pushInertBase(registry, libc)}`, `--toolchain=${base}`, `--platforms=${FOREIGN}`]
}

describe("the example, a server that uses pydantic and NumPy", () => {
  const secret = "not-for-the-image"
  let project, reference
  beforeAll(async () => {
    const hosts = [".env", "src/means/.env", ".venv/lib/host.py", "env/pyvenv.cfg", "node_modules/a/index.js", ".npmrc"]
    project = example("python", Object.fromEntries(hosts.map((path) => [path, secret])))
    const { stdout, stderr } = await succeeds(project, [
      "publish",
      image("means"),
      `--base=${base}`,
      "--source-date=1700000000",
    ])
    expect(stderr.match(/tested: 2 passed/g)).toHaveLength(2)
    reference = stdout
  })

  test.each([NATIVE, FOREIGN])(
    "%s holds its own native code, and nothing of the host's or of development",
    async (arch) => {
      const { root, files } = await unpacked(reference, arch)
      expect(await machinesIn(join(root, "opt"))).toEqual([READELF[arch]])
      for (const top of ["app", "opt"]) expect(await filesHolding(join(root, top), secret)).toEqual([])
      expect(files(SITE).filter((path) => /^(pytest|ruff)/.test(path))).toEqual([])
    },
  )

  test("the foreign Python takes all of the byte code", async () => {
    const flags = [
      "--rm",
      "--quiet",
      "--network=none",
      "--tls-verify=false",
      `--platform=linux/${FOREIGN}`,
      "--entrypoint=python",
    ]
    const { stderr } = await privatePodman()("run", ...flags, `${registry.host}/means`, "-v", "-c", "import means")
    const loaded = [...stderr.matchAll(/^# code object from '?(\/opt\/venv\/[^'\n]*)/gm)].map(([, path]) => path)
    expect(loaded).toContain(`/${SITE}/means/__pycache__/__init__.cpython-311.pyc`)
    expect(loaded.filter((path) => !path.endsWith(".pyc"))).toEqual([])
  })

  test("stops on SIGTERM", () => expectStopsOnSignal(reference))

  test("an edit makes one new layer of a few kilobytes, which has the edit", async () => {
    appendFileSync(join(project, "src/means/__init__.py"), "# An edit.\n")
    const { stdout } = await succeeds(project, ["publish", image("means"), ...native(), "--skip-tests"])
    expect(await newLayerSizes(reference, stdout, NATIVE)).toEqual([expect.toSatisfy((size) => size < 50_000)])
    expect((await unpacked(stdout, NATIVE)).text(`${SITE}/means/__init__.py`)).toContain("# An edit.")
  })

  test("`test` runs pytest, and `lint` Ruff", async () => {
    expect((await succeeds(project, ["test", ...native()])).stdout).toContain("pytest")
    const broken = example("python", { "src/means/unused.py": "import os\n" })
    expect(await omniarch(broken, ["lint", ...native()])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("F401"),
    })
  })

  test("its SBOM lists the packages", async () => {
    writeFiles(project, { "omniarch.yaml": `sbom: { scanner: "${await pushSyft(registry)}" }` })
    const { stdout } = await succeeds(project, ["build", ...native(), "sbom", `--platform=${NATIVE}`, "contents"])
    for (const name of ["numpy", "pydantic-core", "means"]) expect(stdout).toContain(`pkg:pypi/${name}@`)
    expect(stdout).not.toContain("pkg:pypi/pytest@")
  })

  test("a lock that is older than pyproject.toml is refused", async () => {
    const pyproject = readFileSync(join(project, "pyproject.toml"), "utf8").replace(
      '"pydantic>=2"',
      '"pydantic>=2", "idna"',
    )
    const { code, stderr } = await omniarch(example("python", { "pyproject.toml": pyproject }), ["build", ...native()])
    expect([code, stderr]).toEqual([1, expect.stringContaining("uv lock")])
  })
})

test.each(["glibc", "musl"])(
  "wheels are chosen for a base with %s, and plain source is built, without an emulated process",
  async (libc) => {
    const project = folder({
      "requirements.txt": "pydantic==2.14.4\ndocopt==0.6.2\n",
      "main.py": "",
      "omniarch.yaml": RUNS_MAIN,
    })
    const { stdout } = await succeeds(project, ["publish", image(libc), ...(await withoutEmulator(libc))])
    const files = (await unpacked(stdout, FOREIGN)).files(SITE)
    expect(files).toContain("docopt.py")
    expect(files).toContain(
      `pydantic_core/_pydantic_core.cpython-311-${FOREIGN_MACHINE}-linux-${libc === "musl" ? "musl" : "gnu"}.so`,
    )
  },
)

const EXTENSION = `#include <Python.h>
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "compiled", "from C", -1};
PyMODINIT_FUNC PyInit_compiled(void) { return PyModule_Create(&module); }`
const packaged = (name, more = "") =>
  `[build-system]\nrequires = ["setuptools"]\nbuild-backend = "setuptools.build_meta"\n[project]\nname = "${name}"\nversion = "1.0"\nrequires-python = ">=3.11"\n${more}`

test("in a locked workspace, only the package with C code is built under emulation, and it is named", async () => {
  const dependencies = [
    "words",
    "compiled",
    "docopt==0.6.2",
    "pywin32; sys_platform == 'win32'",
    "colorama; sys_platform == 'win32'",
  ]
  const project = folder({
    "pyproject.toml": '[tool.uv.workspace]\nmembers = ["api", "words"]\n',
    "omniarch.yaml": `source: api\npython: { buildBase: "${await pushRuntime(registry, "compilers")}" }`,
    "api/pyproject.toml": `[project]\nname = "api"\nversion = "1.0"\nrequires-python = ">=3.11"\ndependencies = ${JSON.stringify(dependencies)}
[project.scripts]\napi = "main:main"
[tool.uv.sources]\nwords = { workspace = true }\ncompiled = { path = "../vendor/compiled-1.0.tar.gz" }\n`,
    "api/main.py":
      "import compiled, docopt, platform, words\ndef main(): print(words.WORD, compiled.__doc__, platform.machine())",
    "words/pyproject.toml": packaged("words"),
    "words/words.py": 'WORD = "hello"',
    "vendor/compiled-1.0.tar.gz": await archive("compiled-1.0", {
      "pyproject.toml": packaged("compiled"),
      "setup.py": 'from setuptools import *\nsetup(ext_modules=[Extension("compiled", ["compiled.c"])])',
      "compiled.c": EXTENSION,
    }),
  })
  await lock(project)
  const { stdout, stderr } = await succeeds(project, [
    "publish",
    image("compiled"),
    `--base=${base}`,
    `--platforms=${FOREIGN}`,
  ])
  expect(stderr).toContain(`linux/${FOREIGN}: not prebuilt, so built under emulation: compiled 1.0.`)
  expect((await runImage(stdout, `linux/${FOREIGN}`)).stdout).toBe(`hello from C ${FOREIGN_MACHINE}\n`)
})

test("a wheel with another platform's library is refused by name", async () => {
  const project = folder({
    "wheels/helper-1.0-py3-none-any.whl": await wheel("helper", { "parts/fast.so": programFor(NATIVE) }),
    "requirements.txt": "--no-index\n--find-links wheels\nhelper\n",
    "main.py": "",
    "omniarch.yaml": RUNS_MAIN,
  })
  const { code, stderr } = await omniarch(project, ["build", ...(await withoutEmulator())])
  expect([code, stderr]).toEqual([1, expect.stringContaining(`helper 1.0: ${SITE}/parts/fast.so is a binary for`)])
})

test("the hashes in requirements.txt are enforced", async () => {
  const project = folder({
    "requirements.txt": `idna==3.10 \\\n  --hash=sha256:${"1".repeat(64)}\n`,
    "main.py": "",
    "omniarch.yaml": RUNS_MAIN,
  })
  expect(await omniarch(project, ["build", ...native()])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/idna.*hash|hash.*idna/is),
  })
})

test.each(["requirements.txt", "pyproject.toml"])(
  "the token of a private index in %s reaches no log, layer or cache",
  async (list) => {
    const token = randomUUID()
    const built = await wheel("private", { "private.py": `WORD = "found"  # ${randomUUID()}` })
    const link = `/files/private-1.0-py3-none-any.whl`
    const host = await privateIndex(`Basic ${btoa(`user:${token}`)}`, {
      "/simple/private/": `<a href="${link}#sha256=${createHash("sha256").update(built).digest("hex")}">private-1.0-py3-none-any.whl</a>`,
      [link]: built,
    })
    const lists = {
      "requirements.txt": `--index-url http://user:\${UV_INDEX_COMPANY_PASSWORD}@${host}/simple\nprivate\n`,
      "pyproject.toml": `[project]\nname = "app"\nversion = "1"\ndependencies = ["private"]
[tool.uv]\nconstraint-dependencies = ["private<2"]\nsources.private.index = "company"\nindex = [{ name = "company", url = "http://${host}/simple", explicit = true }]`,
    }
    const project = folder({
      [list]: lists[list],
      "main.py": "import private; print(private.WORD)",
      "omniarch.yaml": RUNS_MAIN,
    })
    const env = { UV_INDEX_COMPANY_USERNAME: "user", UV_INDEX_COMPANY_PASSWORD: token }
    const secrets = Object.keys(env).map((name) => `--secret=env://${name}`)
    const since = folder({ mark: "" })
    const { stdout, stderr } = await succeeds(
      project,
      ["publish", image("private"), ...native(), "--verbose", ...secrets],
      { env },
    )
    expect((await runImage(stdout, `linux/${NATIVE}`)).stdout).toBe("found\n")
    expect(stderr).not.toContain(token)
    expect(await filesHolding((await unpacked(stdout, NATIVE)).root, token)).toEqual([])
    expect(await newFilesHolding(CACHE_DIR, join(since, "mark"), token)).toEqual([])
  },
)
