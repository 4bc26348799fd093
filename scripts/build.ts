// Bundles the npm package into dist/.
import { mkdir, readFile, rename, writeFile } from "node:fs/promises"
import { dirname, resolve } from "node:path"
import { type BuildOptions, build, type Plugin } from "esbuild"
import { sha256 } from "../src/engine/hash.js"
import { declarations } from "./build/declarations.js"
import { notices } from "./build/notices.js"
import { sigstoreApart, sigstoreBundle } from "./build/sigstore.js"

const common = {
  outdir: "dist",
  bundle: true,
  platform: "node",
  target: "node20",
  logLevel: "warning",
  write: false,
  metafile: true,
  plugins: [sigstoreApart],
} satisfies BuildOptions

// CommonJS starts sooner than an ES module.
const program = {
  ...common,
  format: "cjs",
  outExtension: { ".js": ".cjs" },
  // Node takes a file's path wherever this code passes its URL.
  define: { "import.meta.url": "__filename" },
  // A script that V8 loads from its cache cannot use import().
  supported: { "dynamic-import": false },
  alias: {
    "@dagger.io/dagger": "./src/cli/light-sdk/index.ts",
    "graphql-request": "./src/cli/light-sdk/transport.ts",
  },
} satisfies BuildOptions

// For launcher.cjs to run. The less text there is, the sooner it starts.
const launched = {
  ...program,
  minifyWhitespace: true,
  legalComments: "none",
  banner: { js: "(function (require, module, exports, __filename, __dirname) {" },
  footer: { js: "})" },
} satisfies BuildOptions

/** The CI script calls no engine itself, but shares files with code that does. */
const sdkOnlyIfUsed: Plugin = {
  name: "sdk-only-if-used",
  setup: (build) =>
    build.onResolve({ filter: /^@dagger\.io\/dagger$/ }, () => ({
      path: resolve(program.alias["@dagger.io/dagger"]),
      sideEffects: false,
    })),
}

/** The library uses the caller's own SDK, but loads the whole of it only where the code asks with `import()`. */
const sdkClientOnly: Plugin = {
  name: "sdk-client-only",
  setup: (build) =>
    build.onResolve({ filter: /^@dagger\.io\/dagger$/ }, ({ kind, path }) =>
      kind === "dynamic-import" ? { path, external: true } : { path: resolve("src/library/sdk/client.ts") },
    ),
}

const bundles = await Promise.all([
  build({ ...common, ...sigstoreBundle, plugins: [] }),
  build({ ...launched, entryPoints: { "engine.bundle": "src/engine/main.ts" } }),
  build({ ...program, entryPoints: { ci: "ci/src/main.ts" }, plugins: [sigstoreApart, sdkOnlyIfUsed] }),
  build({ ...launched, entryPoints: { "command.bundle": "src/cli/main.ts" } }),
  build({ ...common, entryPoints: { "script-hooks": "ci/src/script-hooks.ts" }, format: "esm", external: ["esbuild"] }),
  build({
    ...common,
    entryPoints: { index: "src/index.ts" },
    format: "esm",
    plugins: [sigstoreApart, sdkClientOnly],
    // For the CommonJS packages inside.
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
  }),
])

/** Whole or not at all, because a command may be running from dist/ meanwhile. */
async function replaceFile(path: string, text: string): Promise<void> {
  if ((await readFile(path, "utf8").catch(() => undefined)) === text) return
  const partial = `${path}.${process.pid}.partial`
  await mkdir(dirname(path), { recursive: true })
  await writeFile(partial, text)
  await rename(partial, path)
}

/** esbuild escapes other characters everywhere but in regular expressions. */
const inAscii = (text: string) =>
  text.replace(/[\u0080-\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`)

/** The hash tells launcher.cjs whether its cache is of this bundle, also after both were copied to another machine. */
const withHash = (text: string) => `${text}// ${sha256(text)}`

const launcher = await readFile("scripts/build/launcher.cjs", "utf8")
const files = [
  ...bundles
    .flatMap(({ outputFiles }) => outputFiles)
    .map(({ path, text }) => ({ path, text: path.endsWith(".bundle.cjs") ? withHash(inAscii(text)) : text })),
  ...["engine", "command"].map((name) => ({ path: `dist/${name}.cjs`, text: launcher })),
  ...declarations(),
  notices(bundles.flatMap(({ metafile }) => Object.keys(metafile.inputs))),
]
for (const { path, text } of files) await replaceFile(path, text)
