import { posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import { quote } from "shlex"
import { note } from "../../../model/progress.js"
import { type Framework, type Shape, startedFile } from "./framework.js"

const STANDALONE = ".next/standalone"

/**
 * `next start` would need the compiler for a next.config.ts, so that file is compiled now. Next.js prefers the result.
 * If it imports the project's own files, or this Next.js is built otherwise, nothing is written and the compiler stays.
 */
const COMPILE_SETTINGS = `(async () => {
  if (["js", "mjs"].some((ending) => fs.existsSync("next.config." + ending))) return
  const options = { jsc: { parser: { syntax: "typescript" }, target: "es2020" }, module: { type: "commonjs" }, isModule: "unknown" }
  const { code } = await (await require("next/dist/build/swc").loadBindings()).transform(fs.readFileSync("next.config.ts", "utf8"), options)
  for (const [, name] of code.matchAll(/require\\("(.*?)"\\)/g)) if (/^\\/(?!.*node_modules)/.test(require.resolve(name))) return
  fs.writeFileSync("next.config.compiled.cjs", code)
  fs.writeFileSync("next.config.mjs", 'import made from "./next.config.compiled.cjs"\\nexport default made.default ?? made\\n')
})().catch(() => {})`

/** The server renews pages beside its code. A sticky folder lets it add and replace those, and not touch the code. */
const handOver = (folder: string) => `cd ${quote(folder)}; mkdir -p cache server/route-cache
chown -R $OWNER cache server/route-cache
for pages in server/app server/pages; do [ -d $pages ] || continue
  find $pages -type d -exec chown 0:\${OWNER#*:} {} + -exec chmod 1775 {} +
  find $pages -type f ! -name '*.js' ! -name '*manifest.json' ! -name '*.nft.json' -exec chown $OWNER {} +
done`

export const next: Framework = {
  packages: ["next"],
  finish: (built) => built.withExec(["node", "-e", COMPILE_SETTINGS]),

  async shape(output, start) {
    if (!(await output.exists(".next"))) return {}
    const servers = await output
      .filter({ include: [STANDALONE], exclude: ["**/node_modules"] })
      .glob(`${STANDALONE}/**/server.js`)
    const [server] = servers.sort((a, b) => a.length - b.length)
    if (server && start.args.some((word) => word.includes(server)))
      return standalone(output, server, startedFile(start) === server)
    if (server) note(`For a far smaller image, set \`node.command: [node, ${server}]\`.`)
    const entries = await output.entries()
    const lacks = (pattern: RegExp) => !entries.some((name) => pattern.test(name))
    const needsCompiler = !lacks(/^next\.config\.m?ts$/) && lacks(/^next\.config\.m?js$/)
    const isStarted = /\bnext start\b/.test(start.args.join(" ")) && !/\bnext (build|dev)\b/.test(start.args.join(" "))
    return {
      output: output.withoutDirectory(STANDALONE),
      unneeded: isStarted && !needsCompiler ? /^@next\/swc-/ : undefined,
      handOver: handOver(".next"),
      needsTimes: true,
    }
  },
}

/** Next.js leaves it to the user to put the static and public files beside that server. */
async function standalone(whole: Directory, server: string, isSelfContained: boolean): Promise<Shape> {
  const home = posix.dirname(server)
  let output = isSelfContained ? whole.filter({ exclude: [".next/*", "!.next/static", `!${STANDALONE}`] }) : whole
  for (const path of [".next/static", "public"]) {
    const beside = posix.join(home, path)
    // Next.js copies those files of public/ that the server's code reads.
    if (await whole.exists(path))
      output = output.withoutDirectory(beside).withSymlink(posix.relative(posix.dirname(beside), path), beside)
  }
  // Docker sets HOSTNAME to the container's name, and the server would then listen on that address alone.
  return {
    output,
    isSelfContained,
    handOver: handOver(`${home}/.next`),
    needsTimes: true,
    env: { HOSTNAME: "0.0.0.0" },
  }
}
