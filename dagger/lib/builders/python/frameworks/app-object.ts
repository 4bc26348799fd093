// FastAPI and Flask, whose application is an object in one of the project's modules.
import { posix } from "node:path"
import { contains } from "../../../model/source/paths.js"
import type { SourceFiles } from "../../../model/source/source-files.js"
import { readTexts } from "../../declared/files.js"
import type { Framework } from "./framework.js"

/** In the order in which they are tried, at each depth. */
const USUAL_NAMES = ["wsgi", "asgi", "main", "app", "server", "api", "application", "__init__"]
const MOST_FILES = 200

export const fastapi: Framework = {
  package: "fastapi",
  async findApp(files, folder) {
    const found = await findObject(files, folder, "FastAPI")
    return found && { ...found, asgi: found.name }
  },
}

export const flask: Framework = {
  package: "flask",
  async findApp(files, folder) {
    const found = await findObject(files, folder, "Flask")
    return found && { ...found, wsgi: found.name }
  },
}

async function findObject(files: SourceFiles, folder: string, type: string) {
  const rank = (path: string) =>
    (USUAL_NAMES.indexOf(posix.basename(path, ".py")) + 1 || 99) * 0.01 + path.split("/").length
  const paths = [...files.paths]
    .filter((path) => contains(folder, path) && /^(\w+\/){0,3}\w+\.py$/.test(posix.relative(folder, path)))
    .filter(
      (path) =>
        !/(^|\/)(tests?|examples?|docs|scripts|venv|env)\/|(^|\/)(test_|conftest)/.test(posix.relative(folder, path)),
    )
    .sort((a, b) => rank(a) - rank(b))
  const made = new RegExp(
    `^(\\w+)(?::[ \\t]*[\\w.]+)?[ \\t]*=[ \\t]*(?:\\w+\\.)?(?:${type}|(?:create|make|get)_app\\w*)\\(`,
    "m",
  )
  // A function that makes it, and needs no argument.
  const factory = /^def ((?:create|make)_app)\((?:\s*\w+(?::[^=,)]+)?=[^,)]+,?)*\s*\)/m
  const texts = [...(await readTexts(files, paths.slice(0, MOST_FILES)))]
  for (const [pattern, suffix] of [
    [made, ""],
    [factory, "()"],
  ] as const) {
    for (const [origin, text] of texts) {
      const object = pattern.exec(text)?.[1]
      if (!object) continue
      const inProject = posix.relative(folder, origin)
      const module = inProject.replace(/^src\/|(\/__init__)?\.py$/g, "").replaceAll("/", ".")
      return { name: `${module}:${object}${suffix}`, origin, home: inProject.startsWith("src/") ? "src" : undefined }
    }
  }
  return undefined
}
