// Where BuildKit and its frontends come from. Docker Hub's names lead to a registry on loopback.
import { join } from "node:path"
import { dag } from "@dagger.io/dagger"
import { expect, onTestFinished, test } from "vitest"
import { startBuildkit } from "../../../scripts/loopback/buildkit.js"
import { buildkitFolder } from "../../../scripts/outside-tools.js"
import { VERSION } from "../../../src/engine/oci/dockerfile/programs.js"
import { LOGIN, registryForFile } from "../../e2e/release/releases.js"
import { shell, useEngine } from "../../support/engine.js"
import { folder } from "../../support/folders.js"
import { omniarch, output, run } from "../../support/process.js"
import { pathWithout } from "./support.js"

const [hub, emptyHub, secure] = await Promise.all([
  registryForFile(),
  registryForFile(),
  registryForFile({ login: LOGIN }),
])
useEngine()

/** A remapped name, unlike a mirror, never falls back to the real host. */
const hubAt = ({ host }) => {
  const text = `[[registry]]\nprefix = "docker.io"\nlocation = "${host}"\ninsecure = true\n`
  return { HOME: folder({ ".config/containers/registries.conf": text }) }
}

/** A machine that has never had a BuildKit. */
function newMachine(registry, ...lacking) {
  const cache = { XDG_CACHE_HOME: folder(), OMNIARCH_CACHE_DIR: folder() }
  return { ...hubAt(registry), ...cache, PATH: pathWithout("buildkitd", ...lacking) }
}

function publish(env, dockerfile = "FROM scratch\nCOPY Dockerfile /\n") {
  const args = ["publish", "--platforms=amd64", `--image=${hub.host}/built`, "--verbose"]
  return omniarch(folder({ Dockerfile: dockerfile }), args, { env })
}

async function expectReported(env, pattern) {
  const project = folder({ Dockerfile: "FROM scratch\n" })
  expect((await omniarch(project, ["plan"], { env })).stdout).toMatch(new RegExp(`dockerfile.buildkit +${pattern}`))
  expect((await omniarch(project, ["doctor"], { env })).stdout).toMatch(new RegExp(`BuildKit +${pattern}`))
}

test("BUILDKIT_HOST comes before PATH, and gets a base that needs a login from the engine", async () => {
  const state = folder()
  const { address, stop } = await startBuildkit(state)
  onTestFinished(stop)
  const password = dag.setSecret("password", LOGIN.password)
  const base = await shell().withRegistryAuth(secure.host, LOGIN.username, password).publish(`${secure.host}/base`)
  const auths = { [secure.host]: { auth: btoa(`${LOGIN.username}:${LOGIN.password}`) } }
  const env = { BUILDKIT_HOST: address, REGISTRY_AUTH_FILE: join(folder({ auth: JSON.stringify({ auths }) }), "auth") }
  const result = await publish(env, `FROM ${base}\nRUN echo remote >/made-there`)
  expect(result).toMatchObject({ code: 0, stderr: expect.not.stringContaining("starting BuildKit") })
  expect((await run("find", [state, "-name", "made-there"])).stdout).not.toBe("")
  await expectReported(env, `${address} +\\(BUILDKIT_HOST\\)`)
  await expectReported({}, `${await buildkitFolder()}/buildkitd +\\(PATH\\)`)

  const gone = await publish(
    { BUILDKIT_HOST: `unix://${state}/none` },
    `FROM scratch\nCOPY Dockerfile /other\n# ${state}`,
  )
  expect(gone).toMatchObject({ code: 2, stderr: expect.stringContaining(`BUILDKIT_HOST is unix://${state}/none`) })
})

test("with none on PATH, an image is pulled once: the pinned one or a named copy, and no other under its tag", async () => {
  const programs = dag.host().directory(await buildkitFolder(), { include: ["buildkitd", "buildctl"] })
  await dag.container().withDirectory("/usr/bin", programs).publish(`${hub.host}/moby/buildkit:${VERSION}`)
  const machine = newMachine(hub, "go")
  await expectReported(machine, `docker.io/moby/buildkit:${VERSION}@sha256:[0-9a-f]{64} +\\(pulled on first use\\)`)
  expect(await publish(machine)).toMatchObject({ code: 2, stderr: expect.stringContaining("cannot be pulled") })
  const env = { ...machine, OMNIARCH_BUILDKIT_IMAGE: `docker.io/moby/buildkit:${VERSION}` }
  expect(await publish(env)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("pulling docker.io/moby/buildkit"),
  })
  expect(await publish({ ...env, ...hubAt(emptyHub) }, "FROM scratch\nCOPY . /\n")).toMatchObject({ code: 0 })
  await expectReported(env, "\\S+ +\\(from the moby/buildkit image\\)")
})

test("without the image it is built with Go, once, and without Go the error gives the ways out", async () => {
  const refused = await publish(newMachine(emptyHub, "go"))
  expect(refused).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/cannot be pulled.*\n.*OMNIARCH_BUILDKIT_IMAGE/),
  })

  const env = {
    ...newMachine(emptyHub),
    ...JSON.parse(await output("go", ["env", "-json", "GOCACHE", "GOPATH", "GOMODCACHE", "GOENV"])),
  }
  const notice = `Building BuildKit ${VERSION} from its Go module`
  expect(await publish(env)).toMatchObject({ code: 0, stderr: expect.stringContaining(notice) })
  expect(await publish(env, "FROM scratch\nCOPY . /\n")).toMatchObject({
    code: 0,
    stderr: expect.not.stringContaining(notice),
  })
  await expectReported(env, "\\S+ +\\(built from its Go module\\)")
})

test("a `# syntax` line runs its frontend, and Docker's is pulled only for a flag that BuildKit lacks", async () => {
  const cwd = folder()
  const go = (...args) => output("go", args, { cwd, env: { CGO_ENABLED: "0", GOFLAGS: "-mod=mod -trimpath" } })
  await go("mod", "init", "frontend")
  await go("get", `github.com/moby/buildkit@${VERSION}`)
  await go("build", "-o", "frontend", "github.com/moby/buildkit/frontend/dockerfile/cmd/dockerfile-frontend")
  const frontend = shell().withFile("/frontend", dag.host().file(join(cwd, "frontend")))
  await frontend.withEntrypoint(["/frontend"]).publish(`${hub.host}/team/frontend:1`)
  await shell().withEntrypoint(["false"]).publish(`${hub.host}/docker/dockerfile:9`)
  await shell().publish(`${hub.host}/library/busybox`)
  const env = { ...hubAt(hub), OMNIARCH_CACHE_DIR: folder() }

  const own = await publish(env, "# syntax=team/frontend:1\nFROM busybox\nRUN echo built >/f\n")
  expect(own).toMatchObject({ code: 0, stderr: expect.stringContaining("pulling docker.io/team/frontend:1") })
  expect(await publish(env, "# syntax=docker/dockerfile:9\nFROM busybox\n")).toMatchObject({ code: 0 })
  const newFlag = "FROM busybox\nRUN --future true\n"
  expect((await publish(env, `# syntax=docker/dockerfile:9\n${newFlag}`)).stderr).toMatch(
    /Dockerfile:1: # syntax.*\nexit code: 1/,
  )
  expect((await publish(env, `# syntax=docker/dockerfile:8\n${newFlag}`)).stderr).toMatch(
    /Dockerfile:3: .*\n.*unknown flag/,
  )
  expect((await publish(env, "# syntax=team/missing\nFROM busybox\n")).stderr).toContain(
    "team/missing:latest: not found",
  )
})

test("BuildKit is started only for a context that is new", async () => {
  const env = { OMNIARCH_CACHE_DIR: folder() }
  const base = await shell().publish(`${hub.host}/early`)
  const good = `FROM ${base}\nRUN cat /proc/sys/kernel/random/uuid >/random\n`
  const first = await publish(env, good)
  expect(first).toMatchObject({ code: 0, stderr: expect.stringContaining("starting BuildKit") })
  expect(await publish(env, good)).toMatchObject({ code: 0, stderr: expect.not.stringContaining("starting BuildKit") })

  // A run that fails must leave the cached steps alone.
  const failed = await publish(env, `FROM ${hub.host}/missing\n`)
  expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining("missing") })
  const later = await publish(env, `${good}RUN touch /later\n`)
  expect(later.stderr).toContain("RUN touch /later")
  expect(later.stderr).not.toContain("RUN cat")
})
