import { appendFileSync, readdirSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, describe, expect, test } from "vitest"
import { succeeds, useRegistry } from "../e2e/builders/projects.js"
import { pushDebian } from "../support/debian.js"
import { folder } from "../support/folders.js"
import { privatePodman, tagsOf } from "../support/judges.js"
import { FOREIGN, NATIVE } from "../support/packages.js"
import { omniarch } from "../support/process.js"
import { pushRuntime } from "../support/runtimes.js"
import { pushSyft } from "../support/syft.js"
import { unpacked } from "../support/unpacked.js"

const registry = useRegistry()
let debian
beforeAll(async () => {
  debian = await pushDebian(registry)
})

const json = JSON.stringify
const RUNS_GIT =
  'package main\nimport ("os"; "os/exec")\nfunc main() { out, _ := exec.Command("git", "version").Output(); os.Stdout.Write(out) }\n'
const goProject = (container, more = {}) =>
  folder({
    "go.mod": "module example.com/app\ngo 1.24\n",
    "main.go": RUNS_GIT,
    "omniarch.yaml": json({ base: debian, container, ...more }),
  })
const publish = (project, name, ...flags) =>
  succeeds(project, ["publish", `--image=${registry.host}/${name}`, ...flags])

describe("a program that runs git, with CA roots", () => {
  let project, reference
  beforeAll(async () => {
    project = goProject({ packages: ["git", "ca-certificates"], user: "1000:1000" }, { sbom: { scanner: "none" } })
    reference = (await publish(project, "git")).stdout.trim().replace(/:[^:/@]+@/, "@")
  })

  test.each([NATIVE, FOREIGN])("%s is as a careful Dockerfile would leave it", async (arch) => {
    const script = `app; dpkg --audit; grep -c BEGIN /etc/ssl/certs/ca-certificates.crt; apt-mark showmanual git ca-certificates git-man; command -v less ssh; id -u`
    const flags = [
      "--rm",
      "--quiet",
      "--network=none",
      "--tls-verify=false",
      `--platform=linux/${arch}`,
      "--entrypoint=sh",
    ]
    const { stdout } = await privatePodman()("run", ...flags, reference, "-c", script)
    expect(stdout).toMatch(/^git version [\d.]+\n\d{3}\nca-certificates\ngit\n1000\n$/)
    const { layers, files, root } = await unpacked(reference, arch)
    expect(layers).toHaveLength(3)
    expect([...files("var/lib/apt/lists"), ...files("var/cache/apt")].filter((path) => !path.endsWith("lock"))).toEqual(
      [],
    )
    expect(readdirSync(root).filter((name) => name.includes("omniarch"))).toEqual([])
  })

  test("an edit leaves the packages' layer alone, and a build with no cache makes the same one", async () => {
    appendFileSync(join(project, "main.go"), 'func init() { println("edited") }\n')
    const [before, edited] = [
      await unpacked(reference, NATIVE),
      await publish(project, "git", `--platforms=${NATIVE}`, "--no-cache"),
    ]
    const { layers } = await unpacked(edited.stdout, NATIVE)
    expect(layers.map((digest, index) => digest === before.layers[index])).toEqual([true, true, false])
  })

  test("the SBOM lists the packages without a scanner, as syft does, and each once with it", async () => {
    const purls = async (cwd) => {
      const { stdout } = await succeeds(cwd, [
        "build",
        `--platforms=${FOREIGN}`,
        "sbom",
        `--platform=${FOREIGN}`,
        "contents",
      ])
      return stdout
        .match(/pkg:deb\/debian\/(git|libcurl3-gnutls)@[^"]*/g)
        .map((purl) => decodeURIComponent(purl).replace(/(distro=debian-12)[.\d]*/, "$1"))
    }
    const scanned = goProject({ packages: ["git", "ca-certificates"] }, { sbom: { scanner: await pushSyft(registry) } })
    const own = await purls(project)
    expect(own).toHaveLength(2)
    expect(await purls(scanned)).toEqual(own)
  })
})

test.each([
  ["no-such-package", NATIVE],
  ["git=0.0.1", NATIVE],
  [FOREIGN === "arm64" ? "cpuid" : "grub-efi-arm64-bin", FOREIGN],
  ["g.t", NATIVE],
])("%s is refused for %s, and nothing is pushed", async (name, arch) => {
  const image = `${registry.host}/unknown`
  const { code, stderr } = await omniarch(goProject({ packages: [name] }), [
    "publish",
    `--image=${image}`,
    `--platforms=${arch}`,
  ])
  expect([code, await tagsOf(image)]).toEqual([1, []])
  expect(stderr).toContain(`linux/${arch}: container.packages: could not install ${name}`)
  expect(stderr).toContain("have each name and version")
})

test("a base with no package manager is refused, with one to use", async () => {
  for (const base of ["default", await pushRuntime(registry, "python")]) {
    const { code, stderr } = await omniarch(goProject({ packages: ["git"] }, { base }), [
      "build",
      `--platforms=${NATIVE}`,
    ])
    expect(code).not.toBe(0)
    expect(stderr).toContain("debian:stable-slim")
  }
})

test("psycopg reaches a real PostgreSQL through libpq, and without that the release stops and names the setting", async () => {
  const server = "/usr/lib/postgresql/15/bin"
  const start = `${server}/initdb -A trust /tmp/data; echo 'host all all all trust' >>/tmp/data/pg_hba.conf; exec ${server}/postgres -D /tmp/data -h '*' -k /tmp`
  const database = goProject({ packages: ["postgresql-15"], user: "postgres", entrypoint: ["sh", "-ec", start] })
  const image = (await publish(database, "postgres", `--platforms=${NATIVE}`)).stdout.trim()
  const steps = [{ run: [{ args: ["host=db user=postgres"] }], output: { expect: ["python 42"] } }]
  const toolchain = await pushRuntime(registry, "python")
  const project = (packages, more = {}) =>
    folder({
      "requirements.txt": "psycopg==3.2.10",
      "main.py":
        'import psycopg, sys\nif sys.argv[1:]: print(psycopg.pq.__impl__, psycopg.connect(sys.argv[1]).execute("select 6 * 7").fetchone()[0])',
      "omniarch.yaml": json({
        base: debian,
        toolchain,
        python: { command: ["python", "main.py"] },
        container: { packages },
        ...more,
      }),
      "tests.yaml": json({
        tests: [{ name: "queries", services: { db: { with_image: image, ports: [5432] } }, steps }],
      }),
    })
  expect((await publish(project(["python3", "libpq5"]), "psycopg")).stderr.match(/tested: 1 passed/g)).toHaveLength(2)
  const lacking = await omniarch(project([], { base: toolchain, starts: true }), [
    "publish",
    `--image=${registry.host}/lacking`,
    `--platforms=${NATIVE}`,
  ])
  expect(lacking).toMatchObject({ code: 1, stderr: expect.stringContaining("`container.packages`") })
})
