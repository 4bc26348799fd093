// Which Go compiles a program.

import { posix } from "node:path"
import { DEFAULT_GO } from "../../model/go-offer.js"
import type { Toolchain } from "../../model/recipe.js"
import { contains } from "../../model/source/paths.js"
import { readTexts } from "../declared/files.js"
import { NOT_PACKAGES } from "./main-package.js"
import { compareGoVersions } from "./mod-file.js"
import type { GoProgram } from "./program.js"

const STARTS_A_TOOL =
  /\b(?:Command|CommandContext|LookPath)\((?:[\w.()]+,\s*)?"(?:\/usr)?(?:\/bin\/)?((?:ba|da)?sh|env|echo|cat|sleep|true|false|ls|[\w./-]+\.sh)"|["`]#! ?\/(?:usr\/)?bin\/(?:env )?((?:ba)?sh)\b/
/** Every plan pays for this search, so a very large project's is cut short. */
const MOST_TEST_FILES = 300

export function toolchainFor(program: GoProgram): Toolchain {
  const { settings } = program
  // Private modules come straight from their repositories, and a Go that is only offered may come without git.
  const needsGit = !!settings.private?.length && settings.env?.GONOPROXY !== "none"
  return {
    image: `docker.io/library/golang:${imageVersion(wantedVersion(program))}`,
    acceptsGo: (version) => !needsGit && compareGoVersions(version, wantedVersion(program)) >= 0,
    testsNeedingShell: () => testsNeedingShell(program),
  }
}

/** As in Go itself, GOTOOLCHAIN=local sets the `toolchain` line aside. */
export function wantedVersion({ layout, settings }: GoProgram): string {
  return (settings.env?.GOTOOLCHAIN !== "local" && layout.preferred?.version) || layout.version
}

/** The tag of a minor release follows its security fixes. It does not exist yet while there is only a candidate. */
function imageVersion(required: string): string {
  const minor = /^\d+\.\d+(rc\d+)?/.exec(required)?.[0] ?? DEFAULT_GO
  return compareGoVersions(minor.replace(/rc.*/, ""), DEFAULT_GO) > 0 ? minor : DEFAULT_GO
}

async function testsNeedingShell({ files, ownModules, workdir }: GoProgram): Promise<string | undefined> {
  const tests = [...files.paths].filter(
    (path) =>
      path.endsWith("_test.go") &&
      ownModules.some(({ folder }) => contains(folder, path)) &&
      !NOT_PACKAGES.test(posix.relative(workdir, path)),
  )
  for (const [path, text] of await readTexts(files, tests.slice(0, MOST_TEST_FILES))) {
    const [, started, interpreter] = STARTS_A_TOOL.exec(text) ?? []
    if (started ?? interpreter) return `${path} runs ${started ?? interpreter}`
  }
  return undefined
}
