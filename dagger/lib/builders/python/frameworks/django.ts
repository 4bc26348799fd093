import { posix } from "node:path"
import { type Container, type Directory, ReturnType } from "@dagger.io/dagger"
import { printable } from "../../../model/errors.js"
import { contains } from "../../../model/source/paths.js"
import type { SourceFiles } from "../../../model/source/source-files.js"
import { warn } from "../../../model/warnings.js"
import { readTexts } from "../../declared/files.js"
import type { Framework } from "./framework.js"

const SHOWN_LINES = 5

export const django: Framework = {
  package: "django",
  async findApp(files, folder) {
    const manage = manageIn(files, folder)
    if (!manage) return undefined
    const home = posix.dirname(manage)
    const named = /DJANGO_SETTINGS_MODULE["'],\s*["'](\w+)/.exec(
      (await readTexts(files, [manage])).get(manage) ?? "",
    )?.[1]
    const modules = [...files.paths].filter((path) => contains(home, path)).map((path) => posix.relative(home, path))
    const moduleOf = (protocol: string) => {
      const found = modules.filter((path) => new RegExp(`^(\\w+/){0,2}${protocol}\\.py$`).test(path))
      return found.find((path) => path.startsWith(`${named}/`)) ?? found[0]
    }
    const [wsgi, asgi] = [moduleOf("wsgi"), moduleOf("asgi")]
    const nameOf = (path?: string) => path && `${path.slice(0, -3).replaceAll("/", ".")}:application`
    const origin = wsgi ?? asgi
    return origin
      ? { wsgi: nameOf(wsgi), asgi: nameOf(asgi), origin: posix.join(home, origin), home: posix.relative(folder, home) }
      : undefined
  },
}

function manageIn({ paths }: SourceFiles, folder: string): string | undefined {
  const found = [...paths].filter(
    (path) => contains(folder, path) && /^([\w-]+\/)?manage\.py$/.test(posix.relative(folder, path)),
  )
  return found.sort((a, b) => a.length - b.length)[0]
}

/** The path of manage.py from the project's folder, if the settings name a place for `collectstatic`. */
export async function staticCollector(files: SourceFiles, folder: string): Promise<string | undefined> {
  const manage = manageIn(files, folder)
  const paths = [...files.paths].filter(
    (path) => manage && contains(folder, path) && /(settings|config)[^/]*(\/\w+)?\.py$/.test(path),
  )
  const isNamed = [...(await readTexts(files, paths)).values()].some((text) => /^\s*STATIC_ROOT\s*=/m.test(text))
  return manage && isNamed ? posix.relative(folder, manage) : undefined
}

/** The static files, and the place that Django says it put them. A project's settings may need what only production has. */
export async function collectStatic(
  container: Container,
  manage: string,
): Promise<{ path: string; files: Directory } | undefined> {
  const step = container.withExec(["python", manage, "collectstatic", "--noinput"], { expect: ReturnType.Any })
  const path = (await step.exitCode()) === 0 && /static files? copied to '(.*)'/.exec(await step.stdout())?.[1]
  if (path) return (await step.exists(path)) ? { path, files: step.directory(path) } : undefined
  const last = (await step.combinedOutput()).trim().split("\n").slice(-SHOWN_LINES)
  warn(
    `collectstatic made no files, so the image has none of them:\n${last.map((line) => `  ${printable(line)}`).join("\n")}\n` +
      "Give the variables that the settings need under `python.env`, with harmless values, or set `python.build`.",
  )
  return undefined
}
