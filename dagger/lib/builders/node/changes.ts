// What a step did to the installed packages. Times alone would miss a file that was deleted, renamed or linked.
import type { Container, Directory } from "@dagger.io/dagger"
import { APP } from "../runtime/source.js"

const BEFORE = "/omniarch-before"

/** Paths from the workspace's root. A folder that is gone is listed alone, without what it held. */
export interface Changes {
  written: string[]
  deleted: string[]
}

const COMPARE = `
const fs = require("fs")
const [before, after] = process.argv.slice(1)
const changes = { written: [], deleted: [] }
const stat = (path) => { try { return fs.lstatSync(path, { bigint: true }) } catch {} }
const content = (path, stats) => stats.isFile() ? fs.readFileSync(path) : Buffer.from(fs.readlinkSync(path))
function compare(path, isInstalled) {
  let [old, now] = [stat(before + path), stat(after + path)]
  if (old && (!now || old.isDirectory() !== now.isDirectory())) {
    if (isInstalled) changes.deleted.push(path.slice(1))
    old = undefined
  }
  if (now?.isDirectory()) {
    const names = new Set([...(old ? fs.readdirSync(before + path) : []), ...fs.readdirSync(after + path)])
    for (const name of names) compare(path + "/" + name, isInstalled || (name === "node_modules" && Boolean(old)))
  } else if (isInstalled && (now?.isFile() || now?.isSymbolicLink())) {
    const isSame = old?.mode === now.mode && old.size === now.size &&
      (old.ctimeNs === now.ctimeNs || content(before + path, old).equals(content(after + path, now)))
    if (!isSame) changes.written.push(path.slice(1))
  }
}
compare("", false)
console.log(JSON.stringify(changes))`

/** `after` has the workspace in /app. `before` is the tree that it started from. */
export async function changesIn(after: Container, before: Directory): Promise<Changes> {
  const comparing = after
    .withMountedDirectory(BEFORE, before)
    .withExec(["node", "-e", COMPARE, BEFORE, APP], { redirectStdout: "/changes.json" })
  return JSON.parse(await comparing.file("/changes.json").contents())
}
