// What setuptools would take from setup.py and from a git checkout.
import { posix } from "node:path"
import type { Directory } from "@dagger.io/dagger"
import type { SourceFiles } from "../../model/source/source-files.js"
import { readTexts } from "../declared/files.js"
import { folderOf } from "../runtime/source.js"

/** setup.py is a program, so this finds only what is written out in it or in setup.cfg. */
export async function setupMetadata(files: SourceFiles, folder: string) {
  const paths = ["setup.py", "setup.cfg"]
    .map((name) => posix.join(folder, name))
    .filter((path) => files.paths.has(path))
  const text = [...(await readTexts(files, paths)).values()].join("\n")
  const entries = /console_scripts["'\]]?\s*[:=]?\s*\[?([^\]]*)/.exec(text)?.[1] ?? ""
  const required = /install_requires\s*=\s*\[?((?:[^[\]]|\[[\w,-]*\])*)/.exec(text)?.[1] ?? ""
  return {
    scripts: Object.fromEntries(
      [...entries.matchAll(/([\w.-]+)\s*=\s*([\w.]+:[\w.]+)/g)].map(([, name = "", target = ""]) => [name, target]),
    ),
    dependencies: required.split(/[\n,]/).map((item) => item.replace(/["']/g, "").trim()),
    usesScm: /setuptools[-_]scm|use_scm_version/.test(text),
  }
}

/** setuptools-scm adds every tracked file to a package. The source has no .git, so MANIFEST.in lists all that git does not ignore. */
export async function withTrackedFiles(source: Directory, folder: string): Promise<Directory> {
  const paths = await folderOf(source.filter({ gitignore: true }), folder).glob("**/*")
  const lines = paths
    .filter((path) => !/(\/|\.py)$/.test(path))
    .map((path) => `include ${path.replace(/[\s#*[\]\\]/g, "?")}\n`)
  const manifest = posix.join(folder, "MANIFEST.in")
  // The project's own lines come last, so that they can still exclude a file.
  return source.withNewFile(
    manifest,
    lines.join("") + ((await source.exists(manifest)) ? await source.file(manifest).contents() : ""),
  )
}
