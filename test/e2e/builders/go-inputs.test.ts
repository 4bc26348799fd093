// The Go builder compiles what `go build` would, whatever it has compiled before.
import { randomUUID } from "node:crypto"
import { mkdirSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { folder } from "../../support/folders.js"
import { NATIVE } from "../../support/packages.js"
import { published, run } from "../../support/process.js"
import { warmEqualsCold } from "../../support/warm-and-cold.js"

const GO_MOD = `module example.com/${randomUUID()}/app\n\ngo 1.21\n`

async function printedBy(source, flags = []) {
  const output = folder()
  await published(source, ["build", `--platforms=${NATIVE}`, `--output=${output}`, ...flags])
  return (await run(join(output, `linux_${NATIVE}/app`), [])).stderr.trim()
}

/** A program that prints LIMIT from a header. The assembly holds only data, so it suits any processor. */
const including = (header, at = ".") => ({
  [`${at}/go.mod`]: GO_MOD,
  [`${at}/main.go`]: "package main\n\nvar limit int32\n\nfunc main() { println(limit) }\n",
  [`${at}/limit.s`]: `#include "${header}"\n\nDATA ·limit+0(SB)/4, $LIMIT\nGLOBL ·limit(SB), 16, $4\n`,
})

test("a warm build equals a cold one, after edits of Go files and of a header outside the package", () => {
  const printing = (version) => `package main\n\nfunc init() { print(${version}, " ") }\n`
  return warmEqualsCold({
    files: including("include/limit.inc"),
    editable: { "include/limit.inc": (version) => `#define LIMIT ${version}\n` },
    optional: { "a.go": printing, "b.go": printing },
    build: printedBy,
    expected: (versions) => ["a.go", "b.go", "include/limit.inc"].flatMap((path) => versions[path] ?? []).join(" "),
    steps: 8,
  })
})

test.each([
  ["beside the module", "../common/limit.h", { "omniarch.yaml": "source: api" }],
  ["in a tool's cache folder", "target/limit.h", { "api/target/CACHEDIR.TAG": "", "omniarch.yaml": "source: api" }],
  [
    "in another module",
    "lib/limit.h",
    { "api/lib/go.mod": "module example.com/lib\n", "omniarch.yaml": "source: api" },
  ],
])("a header %s is found", async (_, header, files) => {
  const source = folder({ ...including(header, "api"), [join("api", header)]: "#define LIMIT 7\n", ...files })
  expect(await printedBy(source)).toBe("7")
})

test("a package that is a link out of the module is found", async () => {
  const source = folder({
    "omniarch.yaml": "source: api",
    "api/go.mod": "module example.com/app\n\ngo 1.21\n",
    "api/main.go": 'package main\n\nimport "example.com/app/pkg/api"\n\nfunc main() { println(api.N) }\n',
    "generated/api.go": "package api\n\nconst N = 8\n",
  })
  mkdirSync(join(source, "api/pkg"))
  symlinkSync("../../generated", join(source, "api/pkg/api"))
  expect(await printedBy(source)).toBe("8")
})
