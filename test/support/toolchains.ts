// Stand-ins for the public images that builders use. Each is made once, kept in the test cache, and pushed to loopback.
import { createHash } from "node:crypto"
import {
  copyFileSync,
  createReadStream,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs"
import { dirname, join } from "node:path"
import { ZIG_VERSION } from "../../dagger/lib/builders/shared/zig.js"
import { folder, writeFiles } from "./folders.js"
import { downloadWheel, FOREIGN, MACHINE, NATIVE, unpackDebs, unpackNpmPackage } from "./packages.js"
import { CACHE_DIR, output, ROOT } from "./process.js"

const BUN_VERSION = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).devDependencies.bun
const OCI = "application/vnd.oci.image"
const UNUSED = [
  "./usr/share/doc",
  "./usr/share/man",
  "./usr/share/locale",
  "gconv",
  "cc1",
  "lto1",
  "*lto-dump*",
  "*-rt.*.a",
]

export async function addBusybox(root, arch) {
  const unpacked = folder()
  await unpackDebs(unpacked, [`busybox-static:${arch}`], { dependencies: false })
  place(join(unpacked, "bin/busybox"), join(root, "bin/busybox"))
  const programs = "sh cat chmod cp echo env find grep kill ls mkdir rm sed sleep touch tr uname wc"
  for (const name of programs.split(" ")) symlinkSync("busybox", join(root, "bin", name))
  for (const name of ["etc", "tmp", "root"]) mkdirSync(join(root, name), { recursive: true })
}

export function place(source, destination) {
  mkdirSync(dirname(destination), { recursive: true })
  copyFileSync(source, destination)
}

const RECIPES = {
  busybox: { architectures: [NATIVE, FOREIGN], fill: addBusybox },

  glibc: {
    architectures: [NATIVE, FOREIGN],
    fill: (root, arch) => unpackDebs(root, [`libc6:${arch}`, `libgcc-s1:${arch}`], { dependencies: false }),
  },

  // Its pip installs from the wheel inside it.
  python: {
    env: ["PIP_NO_INDEX=1", "PIP_FIND_LINKS=/wheels", "PIP_BREAK_SYSTEM_PACKAGES=1"],
    async fill(root) {
      const skip = /^(dpkg|tar|debconf|perl|openssl|ca-certificates|libdb|libkrb|libgssapi)/
      await Promise.all([
        unpackDebs(root, ["python3-pip"], { skip }),
        downloadWheel(join(root, "wheels"), `ziglang==${ZIG_VERSION}`),
      ])
      symlinkSync("python3", join(root, "usr/bin/python"))
      await addBusybox(root, NATIVE)
    },
  },

  // With the foreign runtime where Bun would have downloaded it.
  bun: {
    env: ["BUN_INSTALL_CACHE_DIR=/runtimes"],
    async fill(root) {
      const names = { amd64: "bun-linux-x64", arm64: "bun-linux-aarch64" }
      const foreign = await unpackNpmPackage(`@oven/${names[FOREIGN]}@${BUN_VERSION}`)
      place(join(foreign, "bin/bun"), join(root, `runtimes/${names[FOREIGN]}-v${BUN_VERSION}`))
      place(join(ROOT, "node_modules/bun/bin/bun.exe"), join(root, "usr/bin/bun"))
      await unpackDebs(root, ["libc6"])
    },
  },

  // Debian's Rust has the gnu targets only, and links the foreign one with GCC.
  rust: {
    async fill(root) {
      const gcc = `gcc-${MACHINE[FOREIGN].replace("_", "-")}-linux-gnu`
      const tools = ["cargo-web", "rust-web-clippy", "rustfmt-web", gcc, `libc6-dev-${FOREIGN}-cross`]
      await Promise.all([
        unpackDebs(root, tools, { skip: /^(cpp|lib\w*san\d|linux-libc-dev|libgprofng)/ }),
        unpackDebs(root, [`libstd-rust-web-dev:${FOREIGN}`], { dependencies: false }),
      ])
      symlinkSync("gcc", join(root, "usr/bin/cc"))
      await addBusybox(root, NATIVE)
    },
  },
}

/** Pushes one of the images above, or that of `recipe`, and returns its address. `only` leaves out the other architecture. */
export async function pushImage(registry, name, { as = name, only = undefined, recipe = RECIPES[name] } = {}) {
  const address = `${registry.host}/${as}`
  const which = only ? [`--override-arch=${only}`] : ["--all"]
  await output("skopeo", [
    "copy",
    ...which,
    "--preserve-digests",
    "--dest-tls-verify=false",
    `oci:${await layoutOf(name, recipe)}`,
    `docker://${address}`,
  ])
  return address
}

/** Test files run at the same time, so a layout appears whole or not at all. */
async function layoutOf(name, { architectures = [NATIVE], env = [], fill, unused = UNUSED, identity, config = {} }) {
  const recipe = createHash("sha256").update(
    identity ?? [addBusybox, fill, env, unused, ZIG_VERSION, BUN_VERSION].join().replace(/__vi\w+/g, ""),
  )
  const layout = join(CACHE_DIR, "test-images", `${name}-${recipe.digest("hex").slice(0, 12)}`)
  if (existsSync(layout)) return layout
  mkdirSync(dirname(layout), { recursive: true })
  const draft = mkdtempSync(`${layout}.`)
  try {
    mkdirSync(join(draft, "blobs/sha256"), { recursive: true })
    const manifests = []
    for (const architecture of architectures) {
      const root = folder()
      await fill(root, architecture)
      manifests.push(await writeImage(draft, root, architecture, env, unused, config))
      rmSync(root, { recursive: true })
    }
    const index = await addJson(draft, `${OCI}.index.v1+json`, {
      schemaVersion: 2,
      mediaType: `${OCI}.index.v1+json`,
      manifests,
    })
    writeFiles(draft, {
      "oci-layout": '{"imageLayoutVersion":"1.0.0"}',
      "index.json": JSON.stringify({ schemaVersion: 2, manifests: [index] }),
    })
    renameSync(draft, layout)
  } catch (cause) {
    if (!existsSync(layout)) throw new Error(`The test image "${name}" could not be made.`, { cause })
  } finally {
    rmSync(draft, { recursive: true, force: true })
  }
  return layout
}

/** One layer, not compressed: packing a toolchain would take longer than the tests. */
async function writeImage(layout, root, architecture, env, unused, settings) {
  const flags = [
    "--owner=0",
    "--group=0",
    "--numeric-owner",
    "--mode=go+rX",
    ...unused.map((path) => `--exclude=${path}`),
  ]
  await output("tar", ["-cf", join(layout, "blob"), ...flags, "-C", root, "."])
  const layer = await addBlob(layout, `${OCI}.layer.v1.tar`)
  const platform = { os: "linux", architecture }
  const config = await addJson(layout, `${OCI}.config.v1+json`, {
    ...platform,
    config: { Env: ["PATH=/usr/local/bin:/usr/bin:/bin", ...env], ...settings },
    rootfs: { type: "layers", diff_ids: [layer.digest] },
    history: [{ created_by: "tar" }],
  })
  const mediaType = `${OCI}.manifest.v1+json`
  return { ...(await addJson(layout, mediaType, { schemaVersion: 2, mediaType, config, layers: [layer] })), platform }
}

function addJson(layout, mediaType, value) {
  writeFileSync(join(layout, "blob"), JSON.stringify(value))
  return addBlob(layout, mediaType)
}

async function addBlob(layout, mediaType) {
  const path = join(layout, "blob")
  const hash = createHash("sha256")
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 22 })) hash.update(chunk)
  const hex = hash.digest("hex")
  const { size } = statSync(path)
  renameSync(path, join(layout, "blobs/sha256", hex))
  return { mediaType, digest: `sha256:${hex}`, size }
}
