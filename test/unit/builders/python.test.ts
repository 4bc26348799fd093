import { expect, test } from "vitest"
import { lintersOf } from "../../../dagger/lib/builders/python/checks.js"
import { readProject } from "../../../dagger/lib/builders/python/project.js"
import { suits, wheelTarget } from "../../../dagger/lib/builders/python/wheels.js"
import { parseTarget } from "../../../dagger/lib/model/platforms.js"
import { filesInMemory, planOne } from "../../support/plan-in-memory.js"
import { ENCODINGS, inputError, plan } from "./planning.js"

const pyproject = (more = "", scripts = 'app = "app:main"') => ({
  "pyproject.toml": `[build-system]\n[project]\nname = "app"\nscripts = { ${scripts} }\n${more}`,
})
const read = (contents, settings = {}, folder = ".") =>
  readProject({ settings, files: filesInMemory(contents), folder, stamp: {}, secretIds: [] })
const command = ["python", "main.py"]

test.each([
  [undefined, undefined, "3.13"],
  [">=3.9", undefined, "3.13"],
  [">=3.14", undefined, "3.14"],
  [">=3.10, <3.13", undefined, "3.12"],
  ["~=3.11.2", undefined, "3.11"],
  ["~=3.11", undefined, "3.13"],
  ["==3.12.*", undefined, "3.12"],
  ["==3.12.4", undefined, "3.12.4"],
  [">=3.12,!=3.13.*,<3.14", undefined, "3.12"],
  [">=3.9", "# The team's\n3.12\n", "3.12"],
  [undefined, "cpython-3.11.9-linux-x86_64-gnu", "3.11.9"],
])("requires-python %s and .python-version %j give Python %s", async (range, pinned, version) => {
  const recipe = await plan("python", {
    ...pyproject(range && `requires-python = "${range}"`),
    ...(pinned && { ".python-version": pinned }),
  })
  expect(recipe.defaultBase).toBe(`docker.io/library/python:${version}-slim`)
})

test("the command is the only script, the project's namesake, or from the settings", async () => {
  const several = pyproject("", 'app = "a:a", other = "b:b"')
  expect((await read(pyproject("", 'serve = "a:a"'))).start.args).toEqual(["serve"])
  expect((await read(several)).start.args).toEqual(["app"])
  expect((await read(several, { script: "other" })).start.args).toEqual(["other"])
  expect((await read(several, { command: "uvicorn app:app" })).start.args).toEqual(["uvicorn", "app:app"])
  const { origins } = await planOne({
    "requirements.txt": "",
    "omniarch.yaml": "container: { entrypoint: [python, a.py] }",
  })
  expect(origins.get("python.command").value).toBe("python a.py")
})

test("a workspace's lock covers only its members", async () => {
  const files = {
    "uv.lock": 'source = { editable = "a" }',
    "a/pyproject.toml": pyproject()["pyproject.toml"],
    "b/pyproject.toml": pyproject()["pyproject.toml"],
  }
  expect(await read(files, {}, "a")).toMatchObject({ lockFolder: ".", lists: [] })
  expect(await read(files, {}, "b")).toMatchObject({ lockFolder: undefined, lists: ["b/pyproject.toml"] })
})

test.each([
  ["flask\n-r more/base.txt\n--index-url https://example.com/simple\nlib @ git+https://example.com/lib", false],
  ["-e .", true],
  ["./wheels/a-1-py3-none-any.whl", true],
  ["--find-links wheels", true],
])("whether the code decides what %j resolves to: %s", async (text, fromSource) => {
  expect((await read({ "requirements.txt": text, "more/base.txt": "idna" }, { command })).resolvesFromSource).toBe(
    fromSource,
  )
})

test.each(Object.entries(ENCODINGS))("requirements saved with %s reach uv as plain UTF-8", async (_, encode) => {
  const { requirements } = await read(
    { "requirements.txt": encode("-r b.txt\n"), "b.txt": encode("idna\n") },
    { command },
  )
  expect([...requirements.values()]).toEqual(["-r b.txt\n", "idna\n"])
})

test("the linters are those that the project depends on", async () => {
  const names = async (more) => lintersOf(await read(pyproject(more))).map(({ name }) => name)
  expect(await names("")).toEqual([])
  expect(await names('[dependency-groups]\ndev = ["Ruff>=0.6", "black"]')).toEqual(["ruff check", "black"])
  expect(await names('[dependency-groups]\nlint = ["ruff"]\n[tool.ruff.format]')).toEqual(["ruff check", "ruff format"])
})

test.each([
  [{ "requirements.txt": "flask" }, /Set `python.command`/],
  [{ "requirements.txt": "-r ../base.txt" }, /includes "..\/base.txt"/],
  [{ ...pyproject(), "pdm.lock": "" }, /does not read pdm.lock.*\n.*pdm export/],
  [{ "pyproject.toml": "[tool.ruff]" }, /has no \[project\]/],
  [{ "pyproject.toml": "[project" }, /pyproject.toml:1: not valid TOML/],
  [pyproject("", 'a = "a:a", b = "b:b"'), /several scripts: a, b/],
  [pyproject('requires-python = "<3.8"'), /no Python from 3.9 on/],
  [{ ...pyproject(), ".python-version": "pypy3.10" }, /"pypy3.10" is not a version of CPython/],
  [{ ...pyproject(), "omniarch.yaml": "python: { extras: rich }" }, /there is no "rich"/],
  [{ ...pyproject(), "omniarch.yaml": "platforms: arm/v7" }, /linux\/arm\/v7: uv chooses wheels only for/],
])("refusal %#", (files, message) => expect(planOne(files)).rejects.toMatchObject(inputError(message)))

test.each([
  ["py2.py3-none-any", true, true],
  ["cp311-cp311-manylinux2014_aarch64.manylinux_2_17_aarch64", true, false],
  ["cp38-abi3-manylinux_2_28_aarch64", true, false],
  ["cp311-cp311-musllinux_1_2_aarch64", false, true],
  ["cp311-cp311-manylinux_2_39_aarch64", false, false],
  ["cp311-cp311-manylinux_2_17_x86_64", false, false],
  ["cp312-abi3-manylinux_2_17_aarch64", false, false],
  ["cp310-cp310-manylinux_2_17_aarch64", false, false],
  ["pp311-pypy311_pp73-manylinux_2_17_aarch64", false, false],
  ["cp311-cp311-macosx_11_0_arm64", false, false],
])("%s suits Python 3.11 on arm64 with glibc 2.36: %s, and with musl: %s", (tags, ...expected) => {
  const systems = [{ name: "glibc", minor: 36 }, { name: "musl" }].map((libc) => ({
    target: parseTarget("arm64"),
    libc,
  }))
  expect(systems.map((system) => suits(`a-1-${tags}.whl`, wheelTarget(system, 11)))).toEqual(expected)
})
