// A layer's folder as tar entries. Nothing of the machine, the clock or the order on disk reaches them.

import { type BigIntStats, lstatSync, readdirSync, readlinkSync } from "node:fs"
import { listedCapabilities } from "../../capabilities.js"
import { isWhiteout } from "../../overlay-marks.js"
import { givenTime } from "../../tree/disk.js"
import { CLOCK } from "../../tree/nodes.js"
import { clock } from "../epoch.js"
import type { Entry, Header } from "../tar.js"

export const WHITEOUT_PREFIX = ".wh."
export const OPAQUE_MARK = ".wh..wh..opq"

/** What tar-stream can put in a plain header. */
const LARGEST_ID = 0o777777
const LONGEST_NAME = 100

/** `opaque` holds the folders that hide what lies below them, relative to `root`. `mtime` replaces the clock's times. */
export function* entriesOf(root: string, opaque: Set<string>, mtime: Date): Generator<Entry> {
  // Only a second name within this layer makes a hard link: the store links files for reasons of its own.
  const firstNames = new Map<bigint, string>()
  const capabilities = listedCapabilities(root)
  const mark = (name: string): Entry => ({
    header: { name, type: "file", mode: 0o600, mtime },
    content: Buffer.alloc(0),
  })

  function* visit(prefix: string): Generator<Entry> {
    if (opaque.has(prefix.slice(0, -1))) yield mark(prefix + OPAQUE_MARK)
    const children = namesIn(root, prefix).map((base) => ({
      base,
      stats: lstatSync(`${root}/${prefix}${base}`, { bigint: true }),
    }))
    // The specification wants whiteouts before their siblings.
    for (const { base, stats } of children) if (isWhiteout(stats)) yield mark(prefix + WHITEOUT_PREFIX + base)
    for (const { base, stats } of children) {
      const name = prefix + base
      const path = `${root}/${name}`
      const header = headerOf(name, stats, mtime)
      const linkname = firstNames.get(stats.ino)
      if (stats.isDirectory()) {
        yield { header: { ...header, name: `${name}/`, type: "directory" } }
        yield* visit(`${name}/`)
      } else if (stats.isSymbolicLink()) yield { header: { ...header, type: "symlink", linkname: readlinkSync(path) } }
      else if (stats.isFIFO()) yield { header: { ...header, type: "fifo" } }
      else if (linkname) yield { header: { ...header, type: "link", linkname } }
      else if (stats.isFile()) {
        if (stats.nlink > 1) firstNames.set(stats.ino, name)
        yield {
          header: { ...header, type: "file", size: Number(stats.size), capability: capabilities.get(name) },
          content: path,
        }
      }
    }
  }
  yield* visit("")
}

function namesIn(root: string, prefix: string): string[] {
  const names = readdirSync(`${root}/${prefix}`, "buffer").sort(Buffer.compare)
  return names.map((bytes) => {
    const name = bytes.toString()
    const refuse = (reason: string) =>
      new Error(`${JSON.stringify(`/${prefix}${name}`)} cannot be put in an image: ${reason}. Rename it.`)
    if (!bytes.equals(Buffer.from(name))) throw refuse("its name is not UTF-8")
    if (name.startsWith(WHITEOUT_PREFIX)) throw refuse(`a name that starts with ${WHITEOUT_PREFIX} marks a deletion`)
    return name
  })
}

function headerOf(name: string, stats: BigIntStats, mtime: Date): Header {
  const [uid, gid] = [Number(stats.uid), Number(stats.gid)]
  const given = givenTime(Number(stats.mtimeNs / 1000n), Number(stats.ctimeNs / 1000n))
  const isPlain = Math.max(uid, gid) <= LARGEST_ID && name.length < LONGEST_NAME
  // The mode keeps its type bits, because tar-stream would replace a mode of 0 with its default.
  return {
    name,
    mode: Number(stats.mode),
    uid,
    gid,
    mtime: given === CLOCK ? clock() : given ? new Date(given * 1000) : mtime,
    pax: isPlain ? undefined : { uid: `${uid}`, gid: `${gid}` },
  }
}
