import { mkdirSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { sh, shell } from "../support/engine.js"
import { folder } from "../support/folders.js"
import { openEngine, refusal, task } from "./support.js"

test("the port answers only to its token", async () => {
  const { port, token } = await openEngine()
  const ask = (login) =>
    fetch(`http://127.0.0.1:${port}/query`, {
      method: "POST",
      headers: login === undefined ? {} : { authorization: `Basic ${btoa(`${login}:`)}` },
      body: JSON.stringify({ query: "{ version }" }),
    })
  for (const login of [undefined, "", token.slice(1), `${token}0`]) expect((await ask(login)).status).toBe(401)
  expect(await (await ask(token)).json()).toEqual({ data: { version: "v0.21.8" } })
})

test("what is not served is named, with the remedy", async () => {
  const { dag } = await openEngine()
  await expect(dag.container().withoutUser().id()).rejects.toThrow(/Container\.withoutUser\. Use the Dagger engine/)
  await expect(dag.container().withExec(["x"], { insecureRootCapabilities: true }).id()).rejects.toThrow(
    /argument insecureRootCapabilities of Container\.withExec\. Use the Dagger engine/,
  )
  await expect(dag.secret("vault://a").plaintext()).rejects.toThrow(/vault:\/\/ secrets\. Use the Dagger engine/)
  await expect(dag.directory().withFile("f", dag.directory()).id()).rejects.toThrow("expected FileID")
})

test("ids and settings evaluate no files", async () => {
  const { dag, steps } = await openEngine()
  const missing = dag.host().directory("/no/such/folder")
  const container = sh(shell(dag).withMountedDirectory("/m", missing), "exit 1").withDirectory("/d", missing)
  expect((await container.id()).length).toBeLessThan(20)
  expect(await container.withLabel("a", "b").label("a")).toBe("b")
  expect(steps()).toEqual([])
  expect(await refusal(container.sync())).toEqual({ type: "INPUT_ERROR", message: expect.stringContaining("/no/such") })
})

test("secrets come from variables, files and commands, and a bad one is an input error", async () => {
  const { dag } = await openEngine({ env: { TOKEN: "a" }, workdir: folder({ token: "b" }) })
  const read = (uri) => dag.secret(uri).plaintext()
  expect(await Promise.all(["env://TOKEN", "file://token", "cmd://cat token; echo c"].map(read))).toEqual([
    "a",
    "b",
    "bc\n",
  ])
  for (const uri of ["env://UNSET_TOKEN", "file://none", "cmd://echo hunter2; false", "hunter2"]) {
    expect(await refusal(read(uri))).toEqual({ type: "INPUT_ERROR", message: expect.not.stringContaining("hunter2") })
  }
})

test("the module's source and the workspace are the folders that were given", async () => {
  const { dag } = await openEngine({ workdir: folder({ "a/b": "", c: "text" }), moduleSource: folder({ m: "" }) })
  expect(await dag.currentModule().source().entries()).toEqual(["m"])
  expect(
    await dag
      .currentWorkspace()
      .directory(".", { exclude: ["a"] })
      .entries(),
  ).toEqual(["c"])
  expect(await dag.currentModule().workdirFile("c").contents()).toBe("text")
  await expect(dag.currentModule().workdirFile("../c").contents()).rejects.toThrow("escapes workdir")
})

test("without runc, files still work, a step is an input error, and the check gives the fix", async () => {
  const env = { PATH: folder(), OMNIARCH_CACHE_DIR: folder() }
  const { dag } = await openEngine({ env })
  expect(await dag.file("f", "text").contents()).toBe("text")
  expect(await refusal(shell(dag).sync())).toEqual({
    type: "INPUT_ERROR",
    message: expect.stringMatching(/install runc/),
  })
  expect((await task("checkHost", { env })).filter(({ ok, required }) => required && !ok)).toMatchObject([
    { name: "runc", fix: "sudo apt-get install runc" },
    { name: "skopeo" },
  ])
})

test("without namespaces, files still work, and a step is an input error", async () => {
  const bin = join(folder(), "bin")
  mkdirSync(bin)
  symlinkSync("/bin/false", join(bin, "unshare"))
  const { dag } = await openEngine({ env: { PATH: `${bin}:${process.env.PATH}` } })
  expect(
    await dag
      .host()
      .directory(folder({ f: "" }))
      .entries(),
  ).toEqual(["f"])
  expect(await refusal(shell(dag).sync())).toEqual({
    type: "INPUT_ERROR",
    message: expect.stringMatching(/namespaces/),
  })
})
