import { posix } from "node:path"
import type { Container } from "@dagger.io/dagger"
import { withVariables } from "../../image/variables.js"
import type { Target } from "../../model/platforms.js"
import { ancestry } from "../../model/source/paths.js"
import { readText, type SourceFiles } from "../../model/source/source-files.js"

/** Cargo reads settings from each folder above the source: ours from the root, then the toolchain's, then the project's. */
const WORK = "/work"
export const SOURCE = `${WORK}/src`

export interface CargoContainer {
  container: Container
  /** cargo-zigbuild takes the same subcommands as cargo, and links with Zig. */
  program: "cargo" | "cargo-zigbuild"
}

/** Versions before 0.23 cannot link arm64 with Rust 1.98 or later, which `channel = "stable"` brings. */
export const DEFAULT_IMAGE = "ghcr.io/rust-cross/cargo-zigbuild:0.23.4"

/**
 * Installs what is missing where there is rustup, keeps the toolchain's settings, and prints which tools there are.
 * Calling rustc makes most versions of rustup install the project's release, which every later step would else do anew.
 * A component that is there is not asked for, since rustup refuses that for a toolchain that it did not install.
 */
export const PREPARE = `
triple=$1 gcc=$2 component=$3 least=$4
has() { command -v "$1" >/dev/null; }
has cargo || { echo "The toolchain has no cargo on its PATH. Give a Rust image as the toolchain." >&2; exit 1; }
if has rustup; then
  rustc --version >&2 || rustup toolchain install --no-self-update >&2
  found=$(rustc --version) && found=\${found#rustc 1.} && wanted=\${least#1.}
  if [ -n "$least" ] && [ "\${found%%.*}" -lt "\${wanted%%.*}" ]; then
    rustup toolchain install --no-self-update --profile=minimal "$least" >&2
    rustup default "$least" >&2
  fi
  [ -z "$component" ] || "cargo-\${component#rust}" --version >/dev/null 2>&1 || rustup component add "$component" >&2
fi
if [ -n "$triple" ] && [ ! -d "$(rustc --print target-libdir --target "$triple")" ]; then
  has rustup || {
    echo "The toolchain has no Rust library for $triple, and no rustup to add it. It has:" >&2
    ls "$(rustc --print sysroot)/lib/rustlib" | grep -e '-.*-' >&2
    echo 'Name one of those under rust.targets, or give another toolchain.' >&2
    exit 1
  }
  rustup target add "$triple" >&2
fi
mkdir -p .cargo
settings=\${CARGO_HOME:-$HOME/.cargo}/config.toml
if [ -f "$settings" ]; then cp "$settings" .cargo/; fi
for tool in cargo-zigbuild "$gcc"; do if has "$tool"; then echo "$tool"; fi; done
`

/** The project's choice of Rust release, if it makes one. */
export async function pinnedRelease(
  files: SourceFiles,
  folder: string,
): Promise<{ name: string; text: string } | undefined> {
  const path = ancestry(folder)
    .flatMap((place) => ["rust-toolchain", "rust-toolchain.toml"].map((name) => posix.join(place, name)))
    .find((candidate) => files.paths.has(candidate))
  return path ? { name: posix.basename(path), text: await readText(files, path) } : undefined
}

export interface Needs {
  /** Absent for the toolchain's own target. */
  cross?: { target: Target; triple: string; native: boolean }
  component?: "clippy" | "rustfmt"
  release?: { name: string; text: string }
  /** Cargo.toml's `rust-version`. It is installed if the toolchain is older, and the project pins no release. */
  least?: string
  /** The project's variables. rustup's own can choose the release, or a mirror to get it from. */
  env: Record<string, string>
}

/** This step sees no source but the pinned release, so it stays cached across edits. */
export async function prepareCargo(
  toolchain: Container,
  { cross, component, release, least, env }: Needs,
): Promise<CargoContainer> {
  const gcc = cross ? `${cross.target.gnu}-gcc` : ""
  const forRustup = Object.fromEntries(Object.entries(env).filter(([name]) => name.startsWith("RUSTUP_")))
  const root = toolchain.withUser("0:0").withWorkdir(WORK).with(withVariables(forRustup))
  const prepared = (release ? root.withNewFile(`${WORK}/${release.name}`, release.text) : root).withExec([
    ...["sh", "-ec", PREPARE, "sh"],
    ...[cross?.triple ?? "", gcc, component ?? "", (!release && least?.match(/^1\.\d+(\.\d+)?$/)?.[0]) || ""],
  ])
  const tools = (await prepared.stdout()).split("\n")
  if (!cross) return { container: prepared, program: "cargo" }
  if (tools.includes("cargo-zigbuild")) return { container: prepared, program: "cargo-zigbuild" }

  // Rust brings musl's start-up files, so its own linker will do. The default, cc, links only for its own processor.
  const linker = cross.triple.includes("musl") ? "rust-lld" : tools.includes(gcc) ? gcc : undefined
  const settings = linker && !cross.native ? `[target.${cross.triple}]\nlinker = "${linker}"\n` : ""
  return { container: prepared.withNewFile("/.cargo/config.toml", settings), program: "cargo" }
}
