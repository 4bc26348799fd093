// Calls with no recorded answer of Dagger's. They follow its documentation and its source.
import { dag } from "@dagger.io/dagger"
import { expect, test } from "vitest"
import { sh, shell, useEngine } from "../support/engine.js"
import { files, get, httpd } from "./conformance/support.js"

useEngine()

test("diff has what was added or changed, and nothing that was deleted", async () => {
  const before = ["same", "d/edited", "d/gone", "mode"].reduce(
    (tree, path) => tree.withNewFile(path, "a"),
    dag.directory(),
  )
  const after = before
    .withNewFile("d/edited", "b")
    .withoutFile("d/gone")
    .withNewFile("new", "")
    .withNewFile("mode", "a", { permissions: 0o755 })
  expect(await files(before.diff(after))).toEqual(["d/", "d/edited", "mode", "new"])
})

test("withReplaced replaces one match, all, or the first from a line on", async () => {
  const replaced = (search, options) => dag.file("f", "a b\na\na").withReplaced(search, "$&", options).contents()
  expect(await Promise.all([replaced("b"), replaced("a", { all: true }), replaced("a", { firstFrom: 2 })])).toEqual([
    "a $&\na\na",
    "$& b\n$&\n$&",
    "a b\n$&\na",
  ])
  await expect(replaced("a")).rejects.toThrow("multiple times")
  await expect(replaced("z")).rejects.toThrow("not found")
})

test("a service is reached by the host name that it was given", async () => {
  const named = httpd("named").withHostname("shop")
  expect(await named.hostname()).toBe("shop")
  expect(await sh(shell().withServiceBinding("alias", named), get("shop")).stdout()).toBe("named")
})

test("the error for any other call says how a script gets onto Dagger", async () => {
  await expect(dag.directory().asGit().head().commit()).rejects.toThrow(/Directory.asGit.*`dagger run node SCRIPT`/)
})
