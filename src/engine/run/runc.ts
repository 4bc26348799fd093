// One run of runc, in a mount namespace of its own, so that its mounts end with it.
import { spawn } from "node:child_process"
import { once } from "node:events"
import { constants, readFileSync } from "node:fs"
import { open } from "node:fs/promises"
import { dirname, join } from "node:path"
import { requireTool, runTool } from "../../host/tools.js"
import { attempt, InputError } from "../errors.js"
import { uniqueName } from "../hash.js"
import type { Output } from "./output.js"

export interface Bundle {
  folder: string
  /** Shell commands to run first. They hold no text of the user's. */
  setUp: string[]
  ownNetwork: boolean
  secrets: Buffer[]
}

const KILL_INTERVAL_MS = 20
const KILLED = 137
const BAD_PROGRAM = /unable to start container process: (?:error during container init: )?exec: /

export class Runc {
  private readonly id = `omniarch-${uniqueName()}`
  private readonly options: string[]

  constructor(
    private readonly bundle: Bundle,
    stateFolder: string,
  ) {
    // Warnings then stay out of the output, while errors still reach it.
    this.options = ["--root", stateFolder, "--log", "/dev/null"]
  }

  /** The container's first process, once it exists. */
  pid(): number | undefined {
    return attempt(() => Number(readFileSync(join(this.bundle.folder, "pid"), "utf8"))) || undefined
  }

  /** Runs a further command in the container. */
  async exec(args: string[]): Promise<void> {
    await runTool("runc", [...this.options, "exec", this.id, ...args])
  }

  /** Runs it on a terminal's device, which runc connects to the container's own. */
  async runOn(device: string): Promise<void> {
    const terminal = await open(device, constants.O_RDWR | constants.O_NOCTTY)
    const [program, args, options] = this.commandLine()
    await once(spawn(program, args, { ...options, stdio: [terminal.fd, terminal.fd, terminal.fd] }), "close").finally(
      () => terminal.close(),
    )
  }

  private commandLine(): [string, string[], { cwd: string; env: NodeJS.ProcessEnv }] {
    const { folder, setUp, ownNetwork } = this.bundle
    const script = ["set -e", ...setUp, 'exec "$@"'].join("\n")
    const runc = [requireTool("runc"), ...this.options, "run", "--no-new-keyring", "--pid-file", "pid", this.id]
    const PATH = [dirname(requireTool("mount")), ...(ownNetwork ? networkToolFolders() : [])].join(":")
    return [
      requireTool("unshare"),
      ["--mount", ...(ownNetwork ? ["--net"] : []), requireTool("sh"), "-c", script, "sh", ...runc],
      // Newer versions of mount use a system call that allows only a few layers.
      { cwd: folder, env: { PATH, LIBMOUNT_FORCE_MOUNT2: "always" } },
    ]
  }

  /** Resolves to the exit code. `signal` kills the container. */
  async run(output: Output, stdin: string, signal: AbortSignal): Promise<number> {
    signal.throwIfAborted()
    const { secrets } = this.bundle
    const child = spawn(...this.commandLine())
    child.stdin.on("error", () => {}).end(stdin)

    // Killing runc itself would leave the container behind, and the container may not exist yet.
    let killer: NodeJS.Timeout | undefined
    const kill = () => {
      const pid = this.pid()
      if (pid) attempt(() => process.kill(pid, "SIGKILL"))
      else killer = setTimeout(kill, KILL_INTERVAL_MS)
    }
    signal.addEventListener("abort", kill)
    const killIfFailed = (error: unknown) => {
      kill()
      return error
    }
    try {
      const [[code], ...faults] = await Promise.all([
        once(child, "close"),
        output.capture("stdout", child.stdout, secrets).catch(killIfFailed),
        output.capture("stderr", child.stderr, secrets).catch(killIfFailed),
      ])
      for (const fault of faults) if (fault) throw fault
      if (code !== 0 && !this.pid()) checkStartFailure(output.stderr.text())
      return code ?? KILLED
    } finally {
      clearTimeout(killer)
      signal.removeEventListener("abort", kill)
    }
  }
}

function networkToolFolders(): string[] {
  return [dirname(requireTool("ip")), dirname(requireTool("nsenter"))]
}

/** A program that is not there is the command's failure, as in Dagger. Anything else is the host's. */
function checkStartFailure(stderr: string): void {
  if (BAD_PROGRAM.test(stderr)) return
  if (/^mount: .*(wrong fs type|permission denied|unknown filesystem)/.test(stderr)) {
    throw new InputError(
      `An overlay cannot be mounted in the cache folder: ${stderr.split("\n")[0]}\n` +
        "It needs Linux 5.11 or later. Set OMNIARCH_CACHE_DIR to a folder on ext4, XFS or Btrfs.",
    )
  }
  throw new Error(`The container could not be started: ${stderr.trim()}`)
}
