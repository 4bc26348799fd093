import { symlinkSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, expect, test } from "vitest"
import { folder } from "../support/folders.js"
import { configOf, imageOf, platformsOf } from "../support/judges.js"
import { NATIVE } from "../support/packages.js"
import { omniarch, output } from "../support/process.js"
import { pushImage } from "../support/toolchains.js"
import { unpacked } from "../support/unpacked.js"
import { succeeds, useRegistry } from "./builders/projects.js"

const registry = useRegistry()
let busybox
beforeAll(async () => {
  busybox = await pushImage(registry, "busybox")
})

/** A project whose program is a script or the toolchain's own busybox, so that nothing has to be compiled. */
function copying(program, settings, files = {}) {
  const all = { name: "busybox", toolchain: busybox, command: { run: `cp ${program} $OUTPUT` }, ...settings }
  return folder({ "omniarch.yaml": JSON.stringify(all), ...files })
}

test("a base that lacks a variant serves with its lower one, and keeps its layers and settings", async () => {
  const platforms = ["linux/amd64/v3", "linux/arm64/v9"]
  const sources = {
    command: copying("start", { base: busybox }, { start: "#!/bin/sh\n" }),
    dockerfile: folder({ Dockerfile: `FROM ${busybox}\nCOPY Dockerfile /\nSTOPSIGNAL SIGINT\nCMD ["sh"]` }),
  }
  for (const [name, source] of Object.entries(sources)) {
    const image = `${registry.host}/variants/${name}`
    await succeeds(source, ["publish", `--image=${image}`, `--platforms=${platforms}`])
    expect(await platformsOf(image)).toEqual(platforms)
    for (const platform of platforms) {
      const [, architecture, variant] = platform.split("/")
      const [own, base] = [await configOf(image, platform), await configOf(busybox, `linux/${architecture}`)]
      expect(own).toMatchObject({ architecture, variant, config: { Env: base.config.Env } })
      expect(own.rootfs.diff_ids[0]).toBe(base.rootfs.diff_ids[0])
    }
  }
  const { Labels } = await imageOf(`${registry.host}/variants/command`, platforms[0])
  expect(Labels["org.opencontainers.image.base.name"]).toBe(`${busybox}:latest`)

  const single = await pushImage(registry, "busybox", { as: "single", only: "amd64" })
  const refused = await omniarch(sources.command, ["build", `--base=${single}`, "--platforms=arm64/v9"])
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("is for linux/amd64, not linux/arm64/v9") })
})

test("--source-date dates the project's files, leaves the base's layer alone, and gives equal digests", async () => {
  const publish = async (date, env = {}) => {
    const settings = { container: { files: { "/www": "site", "/etc/app.conf": "app.conf" } } }
    const source = copying("/bin/busybox", settings, { "site/deep/index.html": "page", "app.conf": "" })
    symlinkSync("nowhere", join(source, "site/dangling"))
    const args = ["publish", `--image=${registry.host}/dated`, `--platforms=${NATIVE}`]
    const { stdout, stderr } = await succeeds(source, [...args, ...(date ? [`--source-date=${date}`] : [])], { env })
    return { stdout, stderr, ...(await unpacked(stdout, NATIVE)) }
  }
  const dated = await publish("2026-01-31T12:00:00Z")
  for (const path of ["usr/local/bin/busybox", "etc/app.conf", "www/deep", "www/deep/index.html"]) {
    expect(dated.stat(path).mtime.toISOString(), path).toBe("2026-01-31T12:00:00.000Z")
  }
  expect(dated.files("www")).toEqual(["dangling", "deep/index.html"])
  expect(dated.stderr).not.toContain("--source-date")
  expect((await publish("1769860800", { OMNIARCH_CACHE_DIR: folder() })).stdout).toBe(dated.stdout)

  const undated = await publish(undefined)
  expect(undated.layers[0]).toBe(dated.layers[0])
  expect(undated.stderr).toContain("Without --source-date, site/deep/index.html may have the same time")
  const fromVariable = await publish(undefined, { SOURCE_DATE_EPOCH: "1769860800" })
  expect(fromVariable.stat("www/deep/index.html").mtimeMs).toBe(1769860800_000)
})

test("one commit and date give one digest, whatever the engine's clock says, and the base's folders stay as they are", async () => {
  const base = `${registry.host}/folders`
  const steps =
    "mkdir -p -m 1777 /tmp /usr/shared && chmod 1777 /tmp && mkdir -m 700 /srv && chown 5:6 /srv && ln -s usr/shared /shared"
  await succeeds(folder({ Dockerfile: `FROM ${busybox}\nRUN ${steps}\n` }), [
    "publish",
    `--image=${base}`,
    `--platforms=${NATIVE}`,
  ])
  const files = { "/tmp/a/b/c": "start", "/srv/c": "start", "/shared/site": "site" }
  const release = async (SOURCE_DATE_EPOCH) => {
    const source = copying(
      "start",
      { base, container: { files, path: "/opt/new/" } },
      { start: "#!/bin/sh\n", "site/docs/page": "" },
    )
    symlinkSync("docs/page", join(source, "site/link"))
    const args = ["publish", `--image=${registry.host}/clock`, `--platforms=${NATIVE}`, "--source-date=1700000000"]
    return (await succeeds(source, args, { env: { SOURCE_DATE_EPOCH } })).stdout
  }
  const reference = await release("1600000000")
  expect(await release("1800000000")).toBe(reference)
  const { stat, text } = await unpacked(reference, NATIVE)
  expect([stat("tmp").mode & 0o7777, stat("usr/shared").mode & 0o7777]).toEqual([0o1777, 0o1777])
  expect(stat("srv")).toMatchObject({ mode: 0o40700, uid: 5, gid: 6 })
  expect(text("usr/shared/site/link")).toBe("")
})

test("the base is named as it was asked for, although the engine knows it by another name", async () => {
  const mirror = `${registry.host}/mirror:1`
  await output("skopeo", [
    "copy",
    "--all",
    "--preserve-digests",
    "--src-tls-verify=false",
    "--dest-tls-verify=false",
    `docker://${busybox}`,
    `docker://${mirror}`,
  ])
  const projects = { first: { base: busybox }, second: { base: mirror } }
  const source = copying("start", { projects, image: `${registry.host}/named/{project}` }, { start: "#!/bin/sh\n" })
  const { stdout } = await succeeds(source, ["publish", `--platforms=${NATIVE}`])
  const nameIn = async (reference) =>
    (await unpacked(reference, NATIVE)).config.Labels["org.opencontainers.image.base.name"]
  expect(await Promise.all(stdout.trim().split("\n").map(nameIn))).toEqual([`${busybox}:latest`, mirror])
})
