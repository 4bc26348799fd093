// `terminal`: a shell in one platform's image.
import { realpathSync } from "node:fs"
import { text } from "node:stream/consumers"
import { type Container, dag, ReturnType } from "@dagger.io/dagger"
import { findOnPath } from "../../host/tools.js"
import { librariesOf } from "../../library/host-go/libraries.js"
import { print } from "../progress/terminal.js"

const BUSYBOX_IMAGE = "docker.io/library/busybox:musl"
const TOOLS = "/.omniarch"

/** Without a terminal, the commands are read from standard input, and their output is printed at the end. */
export async function openShell(image: Container, command: string[] = []): Promise<string> {
  const ready = (await image.rootfs().exists("bin/sh")) ? image : await withBusybox(image)
  const cmd = command.length > 0 ? command : ["sh"]
  if (process.stdin.isTTY) {
    await ready.terminal({ cmd }).sync()
    return ""
  }
  const stdin = await text(process.stdin)
  const ran = ready.withEnvVariable("OMNIARCH_RUN", String(Date.now())).withExec(cmd, { stdin, expect: ReturnType.Any })
  print((await ran.combinedOutput()).trimEnd())
  const code = await ran.exitCode()
  if (code !== 0) throw new Error(`${cmd[0]} exited with code ${code}.`)
  return ""
}

/** It is this machine's own kind of program, so it needs no emulator, and it can still start the image's. */
async function withBusybox(image: Container): Promise<Container> {
  const own = findOnPath("busybox")
  const isStatic = own && !(await librariesOf(own))?.length
  const program = isStatic
    ? dag.host().file(realpathSync(own))
    : dag.container().from(BUSYBOX_IMAGE).file("/bin/busybox")
  const tools = dag
    .container()
    .withFile(`${TOOLS}/busybox`, program, { permissions: 0o755 })
    .withExec([`${TOOLS}/busybox`, "--install", "-s", TOOLS])
    .directory(TOOLS)
  return image
    .withMountedDirectory(TOOLS, tools)
    .withEnvVariable("PATH", `${(await image.envVariable("PATH")) || "/usr/local/bin"}:${TOOLS}`)
}
