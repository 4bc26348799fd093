import { randomUUID } from "node:crypto"
import { utimesSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, expect, test } from "vitest"
import { folder, writeFiles } from "../../support/folders.js"
import { FOREIGN, MACHINE, NATIVE } from "../../support/packages.js"
import { omniarch, output } from "../../support/process.js"
import { pushImage } from "../../support/toolchains.js"
import { warmEqualsCold } from "../../support/warm-and-cold.js"
import { ENCODINGS } from "../../unit/builders/planning.js"
import { example, publishAndRun, succeeds, useRegistry } from "./projects.js"

const registry = useRegistry()
beforeAll(() => pushImage(registry, "rust"))

/** Debian's Rust has no musl targets. */
function settings(rust = {}, more = {}) {
  const targets = { amd64: "x86_64-unknown-linux-gnu", arm64: "aarch64-unknown-linux-gnu" }
  return {
    "omniarch.yaml": JSON.stringify({ toolchain: `${registry.host}/rust`, rust: { targets, ...rust }, ...more }),
  }
}
const manifest = (name, rest = "") => `[package]\nname = "${name}"\nversion = "1.0.0"\nedition = "2021"\n${rest}`

test("the example is static, and runs on both platforms", async () => {
  expect(await publishAndRun(example("rust", settings()), `${registry.host}/example`, ["--base=scratch"])).toEqual([
    "Hello from Rust on x86_64",
    "Hello from Rust on aarch64",
  ])
})

test("a workspace's binary follows every edit, whatever its time, while a dependency is compiled once", async () => {
  const word = (text) => ({ "crates/word/src/lib.rs": `pub const WORD: &str = "${text}";` })
  const source = folder({
    ...settings(
      { features: ["loud"], env: { BUILT_FOR: "{platform}" } },
      { source: "crates/app", platforms: [NATIVE] },
    ),
    "Cargo.toml": ENCODINGS["UTF-16"](
      '[workspace]\nmembers = ["crates/*"]\nresolver = "2"\n[workspace.dependencies]\nword.path = "crates/word"\n',
    ),
    ".cargo/config.toml":
      '[build]\nrustflags = ["--cfg=flagged"]\n[source]\ncrates-io.replace-with = "own"\nown.directory = "vendor"\n',
    "crates/app/Cargo.toml": manifest(
      "app",
      '[features]\nloud = []\n[dependencies]\nword.workspace = true\nclock = "1"\n',
    ),
    "crates/app/src/main.rs": `#[cfg(all(feature = "loud", flagged))]
fn main() { print!("{} {} {}", word::WORD, env!("BUILT_FOR"), clock::COMPILED) }`,
    "crates/word/Cargo.toml": manifest("word"),
    "crates/other/Cargo.toml": manifest("other"),
    "crates/other/src/main.rs": "fn main() {}",
    "vendor/clock/Cargo.toml": manifest("clock"),
    "vendor/clock/.cargo-checksum.json": '{"files":{}}',
    "vendor/clock/build.rs":
      'fn main() { println!("cargo:rerun-if-changed=build.rs\\ncargo:rustc-env=NOW={:?}", std::time::SystemTime::now()) }',
    "vendor/clock/src/lib.rs": 'pub const COMPILED: &str = env!("NOW");',
  })
  const build = async (changes) => {
    writeFiles(source, changes)
    for (const path of Object.keys(changes)) utimesSync(join(source, path), 1, 1)
    const out = folder()
    const { stderr } = await succeeds(source, ["build", `--output=${out}`, "--verbose"])
    return { printed: await output(join(out, `linux_${NATIVE}/app`), []), compiled: stderr.includes("Compiling") }
  }
  const [one, two] = [randomUUID(), randomUUID()]

  const { printed } = await build(word(one))
  expect(printed).toMatch(new RegExp(`^${one} linux/${NATIVE} SystemTime`))
  expect(await build(word(two))).toEqual({ printed: printed.replace(one, two), compiled: true })
  // The edit is undone along with another, so that the engine's own cache cannot answer.
  expect(await build({ ...word(one), "README.md": "" })).toEqual({ printed, compiled: true })
  expect(await build({ "crates/other/src/main.rs": "fn main() { }", "target/debug/app": "" })).toEqual({
    printed,
    compiled: false,
  })
  const patched = await build({ "vendor/clock/src/lib.rs": 'pub const COMPILED: &str = "patched";' })
  expect(patched.printed).toMatch(/ patched$/)
})

test("unit tests run natively and on each platform, where they catch what only it shows", async () => {
  const source = example("rust", {
    ...settings({}, { platforms: [FOREIGN], unitTests: { emulate: true } }),
    "tests/program.rs": `#[test]
fn greets_as_the_build_machine() {
    assert!(std::path::Path::new("Cargo.toml").exists());
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_hello")).output().unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap(), "Hello from Rust on ${MACHINE[NATIVE]}\\n");
}`,
  })
  const { stdout } = await succeeds(source, ["report", "--format=json"])
  const { results } = JSON.parse(stdout)
  const units = results.filter(({ kind }) => kind === "unit")
  expect(units.map(({ platform, test, status }) => `${platform} ${test}: ${status}`)).toEqual([
    `linux/${NATIVE} cargo test: passed`,
    `linux/${FOREIGN} cargo test hello (bin): passed`,
    `linux/${FOREIGN} cargo test program (test): failed`,
  ])
  expect(JSON.stringify(units[2].failure)).toContain(`Hello from Rust on ${MACHINE[FOREIGN]}`)
})

test("lint passes the example, and shows what clippy and fmt find in another's code", async () => {
  const flags = ["lint", `--platforms=${FOREIGN}`]
  await succeeds(example("rust", settings()), flags)
  const code = 'fn main() { if "a".len() == 0 { println!() } }\n'
  const result = await omniarch(example("rust", { ...settings(), "src/main.rs": code }), flags)
  expect(result.code).toBe(1)
  expect(result.stdout + result.stderr).toMatch(/clippy::\w+.*Diff in \S+main.rs/s)
})

test("a stale lock file, a missing target and a dynamic binary are each explained", async () => {
  const projects = {
    locked: { source: "locked" },
    missing: { rust: { targets: { [NATIVE]: "riscv64gc-unknown-linux-musl" } } },
    dynamic: { rust: { static: "false" } },
  }
  const source = example("rust", {
    ...settings({}, { platforms: [NATIVE], projects }),
    "locked/Cargo.toml": manifest("locked"),
    "locked/Cargo.lock": "version = 4\n",
    "locked/src/main.rs": "fn main() {}",
  })
  const { code, stderr } = await omniarch(source, ["publish", `--image=${registry.host}/{project}`])
  expect(stderr).toContain("--locked was passed")
  expect(stderr).toMatch(/no Rust library for riscv64gc.*aarch64-unknown-linux-gnu.*rust\.targets/s)
  expect(stderr).toMatch(/linked dynamically.*\n`rust.static` is off. Set `base`/)
  expect(code).toBe(1)
})

async function printedBy(source, flags = []) {
  const built = folder()
  await succeeds(source, ["build", `--platforms=${NATIVE}`, `--output=${built}`, ...flags])
  return output(join(built, `linux_${NATIVE}/words`), [])
}

test("a warm build equals a cold one, whatever a build script read before", () => {
  const word = (version) => `${version}`
  return warmEqualsCold({
    files: {
      ...settings(),
      "Cargo.toml": manifest("words"),
      "build.rs": `fn main() {
        let read = |name| std::fs::read_to_string(format!("words/{name}")).unwrap_or("-".into());
        println!("cargo:rerun-if-changed=words");
        println!("cargo:rustc-env=WORDS={}{}", read("a"), read("b"));
      }`,
      "src/main.rs": 'fn main() { print!("{}{}", include_str!("../words/main"), env!("WORDS")) }',
    },
    editable: { "words/main": word },
    optional: { "words/a": word, "words/b": word },
    build: printedBy,
    expected: (versions) => ["main", "a", "b"].map((name) => versions[`words/${name}`] ?? "-").join(""),
  })
})

test("a file outside the package's folder can be included", async () => {
  const source = folder({
    ...settings({}, { source: "tool" }),
    "tool/Cargo.toml": manifest("words"),
    "tool/src/main.rs": 'fn main() { print!(include_str!("../../NOTICE")) }',
    NOTICE: "found",
  })
  expect(await printedBy(source)).toBe("found")
})
