// Go's build cache is made of plain files already, so it is saved as a folder. Linking its files takes little time.
//
// It gains entries with every commit, and Go keeps each for five days. Go also sets an entry's time when it uses one
// that is over an hour old. So if all are made older than that first, their times show which ones a job used.
import { copyFileSync, linkSync, lstatSync, lutimesSync, mkdirSync, readdirSync, rmSync, type Stats } from "node:fs"
import { dirname, join } from "node:path"
import { namesIn } from "../../../src/engine/cache/leftovers.js"
import { attempt } from "../../../src/host/errors.js"

const HOUR_MS = 3_600_000
const NAMES_AT_THE_TOP = /^([0-9a-f]{2}|README|trim\.txt|testexpire\.txt)$/

/** One that belongs to another user needs an archive, to keep its owner. */
export function isOwnGoCache(volume: string): boolean {
  const names = namesIn(volume)
  const isOwn = () => lstatSync(volume).uid === process.getuid?.()
  return names.includes("trim.txt") && names.every((name) => NAMES_AT_THE_TOP.test(name)) && isOwn()
}

export function restoreGoCache(saved: string, volume: string): void {
  const time = new Date(Date.now() - 2 * HOUR_MS)
  const files = filesOf(saved)
  linkOrCopy(files, saved, volume)
  for (const file of files) lutimesSync(`${volume}/${file}`, time, time)
}

/** Without `usedSince`, in milliseconds, every entry is kept. The volume stays, for a runner that keeps its disk. */
export function saveGoCache(volume: string, saved: string, usedSince?: number): void {
  const wanted = new Map<string, string>()
  for (const file of filesOf(volume)) {
    const stats = lstatSync(`${volume}/${file}`)
    if (!usedSince || !file.includes("/") || stats.mtimeMs >= usedSince - HOUR_MS) wanted.set(file, identityOf(stats))
  }
  mkdirSync(saved, { recursive: true })
  // Most are still the very files that were restored.
  for (const file of filesOf(saved)) {
    if (wanted.get(file) === identityOf(lstatSync(`${saved}/${file}`))) wanted.delete(file)
    else rmSync(`${saved}/${file}`)
  }
  linkOrCopy([...wanted.keys()], volume, saved)
}

const identityOf = ({ dev, ino }: Stats) => `${dev} ${ino}`

/** A build could leave a link to any file of the runner's here, so none is followed. */
function filesOf(cache: string): string[] {
  const list = (folder: string) => readdirSync(join(cache, folder), { withFileTypes: true })
  return list("").flatMap((top) => {
    if (!top.isDirectory()) return top.isFile() ? top.name : []
    return list(top.name).flatMap((entry) => (entry.isFile() ? `${top.name}/${entry.name}` : []))
  })
}

/** The two may be on different disks. Go builds again whatever is missing or cut short, so half a copy does no harm. */
function linkOrCopy(files: string[], from: string, to: string): void {
  for (const folder of new Set(files.map(dirname))) mkdirSync(join(to, folder), { recursive: true })
  for (const file of files) {
    const [source, target] = [`${from}/${file}`, `${to}/${file}`]
    if (!attempt(() => linkSync(source, target) ?? true)) copyFileSync(source, target)
  }
}
