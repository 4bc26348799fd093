import { readFileSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, expect, test } from "vitest"
import { succeeds, useRegistry } from "../../e2e/builders/projects.js"
import { folder, writeFiles } from "../../support/folders.js"
import { runImage } from "../../support/judges.js"
import { NATIVE } from "../../support/packages.js"
import { omniarch, output } from "../../support/process.js"
import { pushRuntime } from "../../support/runtimes.js"
import { BOTH, edit, serving } from "./support.js"

const registry = useRegistry()
let base, tools
beforeAll(async () => {
  tools = folder()
  base = await pushRuntime(registry, "python")
  await output("python3", ["-m", "venv", tools])
  await output(join(tools, "bin/pip"), ["install", "--quiet", "django==5.2.*", "poetry==2.2.1"])
})

const publish = (project, name, ...flags) =>
  succeeds(project, ["publish", `--image=${registry.host}/${name}`, `--base=${base}`, ...flags])
const printed = async (project, name, ...flags) => {
  const { stdout } = await publish(project, name, `--platforms=${NATIVE}`, ...flags)
  return Object.values(await runImage(stdout, `linux/${NATIVE}`)).join(" ")
}

test("Django's starter files get a server and their static files, and pass the test that init writes", async () => {
  const project = folder({ "requirements.txt": "django==5.2.*\nwhitenoise==6.11.0\ntzdata\n" })
  await output(join(tools, "bin/django-admin"), ["startproject", "mysite", project])
  const more =
    'STATIC_ROOT = BASE_DIR / "staticfiles"\nMIDDLEWARE.insert(1, "whitenoise.middleware.WhiteNoiseMiddleware")\n'
  edit(project, "mysite/settings.py", (text) => text + more)
  await succeeds(project, ["init", "--ci=none"])
  expect(readFileSync(join(project, "tests.yaml"), "utf8")).toMatch(/^ +- http: .*:8000\//m)
  const { stdout, stderr } = await publish(project, "django")
  expect(stderr).toContain("the image gets gunicorn")
  for (const arch of BOTH) {
    await serving(stdout, arch, 8000, async ({ get, sh }) => {
      expect(await get("/")).toContain("The install worked")
      expect(await get("/static/admin/css/base.css")).toContain("DJANGO Admin")
      expect((await sh("ls /app/staticfiles/admin/css/base.css")).code).toBe(0)
    })
  }
})

test.each([
  [
    "fastapi",
    "app/main.py",
    'from fastapi import FastAPI\nfrom fastapi.staticfiles import StaticFiles\napi = FastAPI()\napi.mount("/static", StaticFiles(directory="app/static"))\n@api.get("/")\ndef home(): return "hello"',
  ],
  [
    "flask",
    "app/__init__.py",
    'from flask import Flask\ndef create_app(test=None):\n  app = Flask(__name__)\n  app.get("/")(lambda: "hello")\n  return app',
  ],
])("%s gets its command, which reads $PORT", async (name, path, code) => {
  const project = folder({ "requirements.txt": name, [path]: code, "app/static/site.css": "p {}" })
  const { stdout } = await publish(project, name)
  for (const arch of BOTH) {
    const fetchBoth = async ({ get }) =>
      expect([await get("/"), await get("/static/site.css")]).toEqual([expect.stringContaining("hello"), "p {}"])
    await serving(stdout, arch, 8123, fetchBoth, "--env=PORT=8123")
  }
})

test("Poetry's lock settles the versions and its script is the command, until the lock is out of date", async () => {
  const settings = (range) => `build-system = { requires = ["poetry-core"], build-backend = "poetry.core.masonry.api" }
[tool.poetry]\nname = "shop"\nversion = "1.0.0"\nscripts = { shop = "shop:main" }\ndependencies = { python = "^3.9", idna = "${range}" }
group.dev.dependencies = { six = "*" }`
  const code = 'import idna, importlib.util as u\ndef main(): print("idna", idna.__version__, u.find_spec("six"))'
  const project = folder({ "pyproject.toml": settings("3.6"), "shop/__init__.py": code })
  const env = { POETRY_VIRTUALENVS_CREATE: "false", POETRY_CACHE_DIR: folder(), POETRY_KEYRING_ENABLED: "false" }
  const lock = () => output(join(tools, "bin/poetry"), ["lock"], { cwd: project, env })
  await lock()
  writeFiles(project, { "pyproject.toml": settings("^3.6") })
  expect((await omniarch(project, ["build", `--base=${base}`, `--platforms=${NATIVE}`])).stderr).toContain(
    "poetry lock",
  )
  await lock()
  expect(await printed(project, "poetry")).toContain("idna 3.6 None")
})

test("setup.py's script is the command", async () => {
  const setup =
    'from setuptools import setup\nsetup(name="tool", py_modules=["tool"], install_requires=["idna==3.6"], entry_points={"console_scripts": ["tool = tool:main"]})'
  const project = folder({ "setup.py": setup, "tool.py": 'import idna\ndef main(): print("ran", idna.__version__)' })
  expect(await printed(project, "setup")).toContain("ran 3.6")
})

test("setuptools-scm's version file and tracked data files are there, in both copies of the package", async () => {
  const project = folder({
    "pyproject.toml": `build-system = { requires = ["setuptools", "setuptools-scm"], build-backend = "setuptools.build_meta" }
project = { name = "shop", dynamic = ["version"] }\ntool.setuptools_scm.version_file = "shop/_version.py"`,
    ".gitignore": "_version.py\n*.log",
    "shop/__init__.py": "from ._version import version",
    "shop/__main__.py":
      'import glob, shop\nprint(shop.version, sorted(p[-8:] for p in glob.glob("/opt/venv/lib/*/*/shop/data/*")))',
    "shop/data/a b.json": "{}",
    "shop/data/left.log": "",
    "omniarch.yaml": "python: { command: [python, -m, shop] }",
  })
  expect(await printed(project, "scm", "--ref-name=v1.2.3")).toContain("1.2.3 ['a b.json']")
})

test("uv's required-version chooses the uv, and a `setup` that is not needed says so", async () => {
  const project = folder({
    "pyproject.toml": '[project]\nname = "app"\nversion = "1"\n[tool.uv]\nrequired-version = "==0.9.5"',
    "omniarch.yaml": 'python: { command: [python, -V], setup: "exit 7" }',
  })
  const { stderr } = await publish(project, "uv", `--platforms=${NATIVE}`)
  expect(stderr).toMatch(/python\.setup did not run.*never reaches the image.*container\.packages/)
})
