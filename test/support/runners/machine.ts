// A throwaway machine for CI jobs: namespaces of its own, and a home folder that is empty at the start of each run.
import { chmodSync, cpSync, mkdirSync, readFileSync, realpathSync, symlinkSync } from "node:fs"
import { basename, dirname, join } from "node:path"
import { folder, writeFiles } from "../folders.js"
import { output, ROOT, run } from "../process.js"
import { TEST_USER } from "../set-up.js"

const IS_ROOT = process.getuid() === 0
export const ORDINARY_USER = IS_ROOT ? TEST_USER : String(process.getuid())
const SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
const BINFMT = "/proc/sys/fs/binfmt_misc"

/** A network namespace takes root. */
export function asRoot(args, options) {
  return IS_ROOT ? run(args[0], args.slice(1), options) : run("sudo", ["-n", ...args], options)
}

const locate = async (program) => realpathSync((await output("sh", ["-c", `command -v ${program}`])).trim())

/**
 * `programs` go on PATH, besides Node.js and Go. apt-get only records that it was called. The kernel's emulators work,
 * but the machine shows none, so `registered()` tells which one a job asked for last.
 */
export async function newMachine(internet, { user = "0", programs = [] } = {}) {
  const root = folder({ "bin/apt-get": '#!/bin/sh\necho "$@" >> "$HOME/apt-get.log"\n' })
  chmodSync(join(root, "bin/apt-get"), 0o755)
  const home = join(root, "home")
  const [uid, gid] = await Promise.all(["-u", "-g"].map(async (flag) => (await output("id", [flag, user])).trim()))

  // They may lie in a folder that the user cannot enter, so each one's installation is mounted here.
  const paths = [process.execPath, await locate("go"), ...programs]
  const mounts = paths.map((path, index) => {
    const installation = basename(dirname(path)) === "bin" ? dirname(dirname(path)) : dirname(path)
    const place = join(root, "tools", String(index))
    mkdirSync(place, { recursive: true })
    symlinkSync(path.replace(installation, place), join(root, "bin", basename(path)))
    return `mount --bind ${installation} ${place}`
  })
  symlinkSync(join(root, "tools/0/bin/npm"), join(root, "bin/npm"))
  const handOver = (path) => asRoot(["chown", "-R", `${uid}:${gid}`, path])
  chmodSync(root, 0o755)

  return {
    root,
    home,
    /** What the last run left in the home folder. */
    read: async (path) => (await asRoot(["cat", join(home, path)])).stdout,
    registered: () => /^:([^:]+)/.exec(readFileSync(join(root, "binfmt/register"), "utf8"))?.[1],
    /** A folder that outlives a run, as a CI service's storage does. */
    async storage(name) {
      mkdirSync(join(root, name), { recursive: true })
      await handOver(join(root, name))
      return join(root, name)
    },
    /** Copies `project` into the home folder, and runs `command` there. */
    async run(project, command, variables = {}) {
      await asRoot(["rm", "-rf", home, join(root, "binfmt")])
      writeFiles(root, { "binfmt/register": "" })
      cpSync(project, join(home, "app"), { recursive: true })
      await handOver(home)
      const env = {
        HOME: home,
        PATH: `${root}/bin:${SYSTEM_PATH}`,
        NODE_EXTRA_CA_CERTS: internet.certificate,
        // Nothing listens there. Without it, a runner would look for the machine's own Docker.
        DOCKER_HOST: `unix://${root}/no-docker.sock`,
        ...variables,
      }
      const script = [...internet.connect, ...mounts, `mount --bind ${root}/binfmt ${BINFMT}`, 'cd "$0"; "$@"; exit']
      const { code, stdout, stderr } = await asRoot([
        ..."unshare --net --mount --pid --fork --kill-child --mount-proc".split(" "),
        // The shell stays as the first process, to collect the orphans.
        ...["sh", "-ec", script.join("\n"), join(home, "app")],
        ...["setpriv", `--reuid=${uid}`, `--regid=${gid}`, "--init-groups"],
        ...["env", "-i", ...Object.entries(env).map(([name, value]) => `${name}=${value}`), ...command],
      ])
      return { code, stdout, stderr }
    },
  }
}

/** What a runner downloads of Omniarch. With `built`, it has dist/ too, so that a job needs no npm packages. */
export function copyOfOmniarch({ built = true } = {}) {
  const root = folder()
  const files = "action.yml dagger.json package.json package-lock.json tsconfig.json bin ci dagger examples scripts src"
  const filter = (path) => !/\/node_modules$|\.cache$/.test(path)
  for (const part of [...files.split(" "), ...(built ? ["dist"] : [])]) {
    cpSync(join(ROOT, part), join(root, part), { recursive: true, filter })
  }
  // This checkout's packages stand in for the download.
  if (!built) symlinkSync(join(ROOT, "node_modules"), join(root, "node_modules"))
  chmodSync(root, 0o755)
  return root
}

export const COMMIT_TIME = "2026-03-04T05:06:07Z"

/** Commits `files` to the repository in `root`, which is made if it is new. Returns the commit's hash. */
export async function commit(root, files = {}, remote = "https://github.com/Acme/App.git") {
  writeFiles(root, files)
  const env = { GIT_COMMITTER_DATE: COMMIT_TIME, GIT_CONFIG_GLOBAL: "/dev/null" }
  const git = (...args) =>
    output("git", ["-c", "user.name=t", "-c", "user.email=t@example.com", ...args], { cwd: root, env })
  await git("init", "--quiet", "--initial-branch=main")
  await git("config", "remote.origin.url", remote)
  await git("add", "--all")
  await git("commit", "--quiet", "--allow-empty", "--message=Change")
  return (await git("rev-parse", "HEAD")).trim()
}
