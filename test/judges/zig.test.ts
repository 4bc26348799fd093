// One file, so that the second example finds the C libraries that Zig compiled for the first.

import { expect, test } from "vitest"
import { example, publishAndRun, useRegistry } from "../e2e/builders/projects.js"
import { folder, writeFiles } from "../support/folders.js"
import { NATIVE } from "../support/packages.js"
import { published, run } from "../support/process.js"
import { pushImage } from "../support/toolchains.js"

const registry = useRegistry()

test("the C example runs on both platforms", async () => {
  const flags = [`--toolchain=${await pushImage(registry, "python")}`]
  expect(await publishAndRun(example("c-zig"), `${registry.host}/c`, flags)).toEqual([
    "Hello from C on linux/amd64",
    "Hello from C on linux/arm64",
  ])
})

test("the cgo example gets Zig beside the host's Go, and runs on both platforms with no C library", async () => {
  const source = example("cgo", {
    "omniarch.yaml": `go: { cgo: true, pipImage: ${await pushImage(registry, "python")} }`,
  })
  expect(await publishAndRun(source, `${registry.host}/cgo`, ["--base=scratch"])).toEqual([
    "Hello from cgo on x86_64",
    "Hello from cgo on aarch64",
  ])
})

test("with cgo, an edit of a header outside the package reaches the program", async () => {
  const source = folder({
    "go.mod": "module example.com/app\n\ngo 1.21\n",
    "main.go":
      'package main\n\n// #include "include/limit.h"\n// static int limit() { return LIMIT; }\nimport "C"\n\nfunc main() { println(C.limit()) }\n',
    "omniarch.yaml": `go: { cgo: true, pipImage: ${await pushImage(registry, "python")} }`,
  })
  for (const limit of [1, 2]) {
    const built = folder()
    writeFiles(source, { "include/limit.h": `#define LIMIT ${limit}\n` })
    await published(source, ["build", `--platforms=${NATIVE}`, `--output=${built}`])
    expect((await run(`${built}/linux_${NATIVE}/app`, [])).stderr).toBe(`${limit}\n`)
  }
})
