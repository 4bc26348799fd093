import { posix } from "node:path"
import type { Container, Directory } from "@dagger.io/dagger"
import { fileName } from "../../image/compose.js"
import { withVariables } from "../../image/variables.js"
import { withBuildFolder, withoutOldSteps, withSharedCache } from "../../model/caches.js"
import { InputError } from "../../model/errors.js"
import type { Target } from "../../model/platforms.js"
import { buildPlatform } from "../../model/platforms.js"
import type { BuildResources, Command, Recipe } from "../../model/recipe.js"
import { fill } from "../../model/stamp.js"
import type { PlanRequest } from "../builder.js"
import { withFreshTimes } from "../shared/fresh-source.js"
import { narrowedOrWhole } from "../shared/narrowing.js"
import { perPlatform } from "../shared/platform-values.js"
import { isNetrc, prefetch, withNetrc } from "../shared/secrets.js"
import { ZIG_CACHE } from "../shared/zig.js"
import { findBinary } from "./binary.js"
import { resolvedCrates } from "./crates.js"
import { rustInputs, vendorFolders } from "./inputs.js"
import { canLinkStatically, readConfigs, staticVariables } from "./linking.js"
import { TomlReader } from "./manifest.js"
import type { RustSettings } from "./settings.js"
import { COLLECT_TESTS, testBinaries } from "./test-binaries.js"
import { DEFAULT_IMAGE, type Needs, pinnedRelease, prepareCargo, SOURCE } from "./toolchain.js"
import { readLayout } from "./workspace.js"

/** The whole home is one volume, because the lock that makes parallel downloads safe lies in it. */
const CARGO_HOME = "/cache/cargo"
const TARGET_FOLDER = "/cache/target"
const OUTPUT = "/out/binary"
/** The old file goes first, so that flags which send the binary elsewhere cannot leave it standing in. */
const BUILD_AND_COPY = `built=$1; shift; rm -f "$built"; "$@"; mkdir -p /out; cp "$built" ${OUTPUT}`

export async function plan({ settings, files, folder, stamp }: PlanRequest<RustSettings>): Promise<Recipe> {
  const reader = new TomlReader(files)
  const layout = await readLayout(files, reader, folder)
  const binary = findBinary(files, layout, settings)
  const { root, own } = layout
  const [narrow, configs, release] = await Promise.all([
    rustInputs(files, layout),
    readConfigs(files, reader, own.folder),
    pinnedRelease(files, own.folder),
  ])
  const declared = binary.owner.package?.["rust-version"]
  const least = typeof declared === "object" ? root.workspace?.package?.["rust-version"] : declared
  const vendors = vendorFolders(files, root.folder)
  const triples = perPlatform("rust.targets", settings.targets)
  const locked = (settings.locked ?? files.paths.has(posix.join(root.folder, "Cargo.lock"))) ? ["--locked"] : []
  const features = [...(settings.features ?? []), ...binary.requiredFeatures]
  const common = [
    ...locked,
    ...(features.length > 0 ? [`--features=${features.join(",")}`] : []),
    ...(settings.defaultFeatures === false ? ["--no-default-features"] : []),
  ]
  const ownPackage = `--package=${binary.packageName}`
  const wholeWorkspace = own.folder === root.folder

  /** cargo-zigbuild takes a glibc version after the target's name, and nothing else knows of it. */
  const tripleOf = (target: Target) => targetName(target).replace(/(?<=-gnu\w*)\.[\d.]+$/, "")

  function targetName({ platform, rust }: Target): string {
    const triple = triples.get(platform) ?? rust
    if (triple) return triple
    throw new InputError(
      `Rust ships no library for ${platform}. Name a target that your toolchain has under \`rust.targets\`, or drop the platform.`,
    )
  }

  const repaired = (source: Directory) =>
    [...reader.repaired].reduce((tree, [path, contents]) => tree.withNewFile(path, contents), source)
  const sourceOf = ({ source }: BuildResources) => repaired(narrow(source))

  /** Without a target, for the toolchain's own. */
  async function cargo(resources: BuildResources, target?: Target, component?: Needs["component"]) {
    const builder = await buildPlatform()
    const cross = target && {
      target,
      triple: tripleOf(target),
      native: target.os === "linux" && target.arch === builder.arch,
    }
    const env = Object.fromEntries(
      Object.entries(settings.env ?? {}).map(([name, value]) => [name, fill(value, stamp, target ?? builder)]),
    )
    const toolchain = resources.toolchain.with(withoutOldSteps(resources))
    const { container, program } = await prepareCargo(toolchain, { cross, component, release, least, env })
    const isStatic = cross && settings.static !== false && canLinkStatically(cross.triple, program)
    // Cargo never looks at a vendored crate again, so a changed one has to get another target folder.
    const vendored = await Promise.all(vendors.map((path) => resources.source.directory(path).digest()))
    const ready = container
      .with(withSharedCache(resources, CARGO_HOME))
      .with(withSharedCache(resources, ZIG_CACHE))
      .with(withSharedCache(resources, "/root/.cache/cargo-zigbuild"))
      .with(
        withBuildFolder(resources, TARGET_FOLDER, "cargo", binary.packageName, cross?.triple ?? "host", ...vendored),
      )
      .withMountedTemp("/tmp")
      .withMountedDirectory(SOURCE, sourceOf(resources))
      .withWorkdir(posix.join(SOURCE, own.folder))
      .with(withVariables({ ...env, ...(isStatic && staticVariables(cross.triple, configs, env)) }))
      .with(withVariables({ CARGO_HOME, CARGO_TARGET_DIR: TARGET_FOLDER, ZIG_GLOBAL_CACHE_DIR: ZIG_CACHE }))
    const command = (subcommand: string, ...flags: string[]) => [
      program,
      subcommand,
      ...(cross ? [`--target=${program === "cargo" ? cross.triple : targetName(cross.target)}`] : []),
      ...common,
      ...flags,
    ]
    return { container: ready, command }
  }

  /** Tests get no login, so private dependencies are downloaded ahead of them. */
  async function checker(resources: BuildResources, target?: Target, component?: Needs["component"]) {
    const prepared = await cargo(resources, target, component)
    if (resources.secrets.some(({ id }) => isNetrc(id) || isToken(id))) {
      await prefetch(withLogin(prepared.container, resources), ["cargo", "fetch", ...locked])
    }
    return prepared
  }
  const scope = wholeWorkspace ? "--workspace" : ownPackage
  const fresh = (command: string[]) =>
    withFreshTimes(
      SOURCE,
      command,
      vendors.map((path) => posix.join(SOURCE, path)),
    )

  /** Test binaries run in a container of the target's platform, because only there does every engine emulate. */
  async function emulatedTests(resources: BuildResources, target: Target): Promise<Command[]> {
    const { container, command } = await checker(resources, target)
    const compile = command("test", scope, "--no-run", "--message-format=json-render-diagnostics")
    const compiled = container.withExec(fresh(["sh", "-ec", COLLECT_TESTS, "sh", ...compile]))
    const base = await resources.base(target)
    return testBinaries(await compiled.stdout()).map(({ name, path, folder }) => ({
      name: `cargo test ${name}`,
      platform: target.platform,
      container: base
        .withUser("0:0")
        .withMountedDirectory(SOURCE, sourceOf(resources))
        .withMountedDirectory(TARGET_FOLDER, compiled.directory(`/out${TARGET_FOLDER}`))
        .withEnvVariable("CARGO_MANIFEST_DIR", folder)
        .withWorkdir(folder),
      args: [path],
    }))
  }

  return {
    kind: "binary",
    name: binary.name,
    detected: [{ key: "bin", value: binary.name, origin: posix.join(binary.owner.folder, "Cargo.toml") }],
    toolchain: { image: DEFAULT_IMAGE },
    ingredients: async (resources) => ({
      files: sourceOf(resources),
      facts: [binary.name, release?.text],
      doubt:
        locked.length === 0
          ? "it has no Cargo.lock"
          : /\b(stable|beta|nightly)\b(?!-\d)/.test(release?.text ?? "")
            ? "its Rust release is not pinned"
            : undefined,
    }),
    wrongArchitectureRemedy: (target) =>
      `It was compiled for ${tripleOf(target)}. Check this platform's entry in \`rust.targets\`.`,
    missingLibraryRemedy: (target) =>
      `${settings.static === false ? "`rust.static` is off" : `This toolchain cannot link ${tripleOf(target)} statically`}. ` +
      `Set \`base\` for ${target.platform} to an image with that C library, such as debian:stable-slim.`,
    checkTarget: (target) => void tripleOf(target),

    async build(target, resources) {
      const { container, command } = await cargo(resources, target)
      const profile = settings.profile ?? "release"
      const built = posix.join(
        TARGET_FOLDER,
        tripleOf(target),
        PROFILE_FOLDERS[profile] ?? profile,
        fileName(binary.name, target),
      )
      const compile = command(
        "build",
        ownPackage,
        `--bin=${binary.name}`,
        `--profile=${profile}`,
        ...(settings.flags ?? []),
      )
      const compiled = await narrowedOrWhole(sourceOf(resources), repaired(resources.source), (source) =>
        withLogin(container.withMountedDirectory(SOURCE, source), resources)
          .withExec(fresh(["sh", "-ec", BUILD_AND_COPY, "sh", built, ...compile]))
          .sync(),
      )
      return { binary: compiled.file(OUTPUT), packages: resolvedCrates(compiled, tripleOf(target), compile) }
    },

    async workbench(resources) {
      // Cargo would trust the file times in a target folder that builds share, so these steps get none.
      const container = (await cargo(resources)).container.withoutMount(TARGET_FOLDER)
      return { container: container.withMountedDirectory(SOURCE, resources.source), path: SOURCE }
    },

    async unitTests(resources, target) {
      if (target) return emulatedTests(resources, target)
      const { container, command } = await checker(resources)
      return [{ name: "cargo test", container, args: fresh(command("test", scope, "--no-fail-fast")) }]
    },

    async lint(resources, targets) {
      const clippy = targets.map(async (target) => {
        const { container, command } = await checker(resources, target, "clippy")
        const args = fresh(command("clippy", scope, "--all-targets", "--", "--deny=warnings"))
        return { name: "cargo clippy", platform: target.platform, container, args }
      })
      const format = cargo(resources, undefined, "rustfmt").then(({ container }) => ({
        name: "cargo fmt",
        container,
        args: ["cargo", "fmt", wholeWorkspace ? "--all" : ownPackage, "--check"],
        mend: { source: SOURCE, commands: [["cargo", "fmt", wholeWorkspace ? "--all" : ownPackage]] },
      }))
      return Promise.all([...clippy, format])
    },
  }
}

const PROFILE_FOLDERS: Record<string, string> = { dev: "debug", test: "debug", bench: "release" }

const isToken = (id: string) => /^CARGO_REGISTR\w+_TOKEN$/.test(id)

function withLogin(container: Container, { secrets }: BuildResources): Container {
  return secrets
    .filter(({ id }) => isToken(id))
    .reduce((next, { id, secret }) => next.withSecretVariable(id, secret), container.with(withNetrc(secrets)))
}
