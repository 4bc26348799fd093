import { spawn } from "node:child_process"
import { once } from "node:events"
import { cpSync, rmSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { succeeds } from "../../e2e/builders/projects.js"
import { keyPair } from "../../e2e/later/keys.js"
import { pointsTo, registryForFile, wholeImage } from "../../e2e/release/releases.js"
import { startProxy } from "../../support/faulty-registry.js"
import { folder, TINY_GO } from "../../support/folders.js"
import { BIN, CACHE_DIR } from "../../support/process.js"
import { pushImage } from "../../support/toolchains.js"
import { patch } from "./patching.js"

const registry = await registryForFile()
const keys = keyPair()
const TAGS = ["v1.0.0", "v1.1.0", "v1.0", "v1", "latest"]

// Only a manifest changes what a reader sees, so a kill at any other request leaves one of these states.
test.each([
  ["rebase", ["rebase"], 10],
  ["kept", ["publish", "--skip-unchanged", "--ref-name=v1.1.0"], 2],
])(
  "%s: killed at any manifest, each tag is on the old image or the whole new one, and a rerun ends it",
  async (name, args, least) => {
    let [command, untilKill] = [undefined, 0]
    const front = await startProxy(registry, (request) => {
      if (!/^PUT .*manifests/.test(request) || --untilKill !== 0) return undefined
      return (body, _, pass) => pass(body, (reply) => reply.resume() && command.kill("SIGKILL"))
    })
    const busybox = await pushImage(registry, "busybox")
    const base = `${registry.host}/${name}-base:1`
    await patch(busybox, base, { patched: "no" })
    const source = folder({
      ...TINY_GO,
      "main.go": "package main\nfunc main() {}\n",
      "omniarch.yaml": `image: ${front}/${name}\nbase: ${base}`,
    })
    await succeeds(source, ["publish", "--skip-unchanged", "--ref-name=v1.0.0", keys.signing])
    if (name === "rebase") await patch(busybox, base, { patched: "yes" })

    const state = () => Promise.all(TAGS.map((tag) => pointsTo(registry, name, tag)))
    const [stored, saved] = [join(registry.storage, "docker/registry/v2/repositories", name), folder()]
    cpSync(stored, saved, { recursive: true })
    const before = await state()
    await succeeds(source, [...args, keys.signing])
    const after = await state()
    expect(after).not.toEqual(before)

    let kills = 0
    for (;;) {
      rmSync(stored, { recursive: true })
      cpSync(saved, stored, { recursive: true })
      untilKill = kills + 1
      const env = { ...process.env, OMNIARCH_CACHE_DIR: CACHE_DIR }
      command = spawn(process.execPath, [BIN, ...args, keys.signing], { cwd: source, env, stdio: "ignore" })
      const [code, signal] = await once(command, "exit")
      untilKill = 0
      if (code === 0) break
      expect(signal).toBe("SIGKILL")
      kills++
      const now = await state()
      const moved = TAGS.filter((_, index) => now[index] !== before[index])
      for (const tag of moved) expect(await wholeImage(registry, name, tag)).toBe(after[TAGS.indexOf(tag)])
      if (moved.length > 0) await succeeds(source, ["verify", `--image=${front}/${name}:${moved[0]}`, keys.trusting])
      await succeeds(source, [...args, keys.signing])
      expect(await state()).toEqual(after)
    }
    expect(kills).toBeGreaterThanOrEqual(least)
  },
)
