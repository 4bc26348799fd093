// Patches a base as its makers would, with crane.
import { join } from "node:path"
import { releasedProgram } from "../../../scripts/outside-tools.js"
import { folder } from "../../support/folders.js"
import { FOREIGN, NATIVE } from "../../support/packages.js"
import { output } from "../../support/process.js"

export const TINY_NODE = {
  "package.json": '{"main":"index.js"}',
  "package-lock.json": '{"lockfileVersion":3,"packages":{"":{}}}',
  "index.js": "",
}

const program = await releasedProgram("crane")
export const crane = (...args) => output(program, ["--insecure", ...args])

/** Gives each platform of `from` one more layer, under the name `to`. */
export async function patch(from, to, files) {
  const cwd = folder(files)
  await output("tar", ["-cf", "layer.tar", "--owner=0", "--group=0", ...Object.keys(files)], { cwd })
  const parts = []
  for (const arch of [NATIVE, FOREIGN]) {
    const flags = [`--platform=linux/${arch}`, `--base=${from}`, `--new_layer=${join(cwd, "layer.tar")}`]
    parts.push("-m", (await crane("append", ...flags, "-t", `${to}-${arch}`)).trim())
  }
  await crane("index", "append", ...parts, "-t", to)
}
