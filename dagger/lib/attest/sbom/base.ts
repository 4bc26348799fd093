// What lies beneath the program: the base by digest, and the little that the default base holds.

import { type Container, ExistsType } from "@dagger.io/dagger"
import { exists } from "../../image/exists.js"
import { asset } from "../../model/assets.js"
import { CERTIFI, TZDATA } from "../../model/default-base.js"
import { INIT } from "../../model/init-program.js"
import type { Package } from "../../model/packages.js"
import { purlOf } from "../../model/purl.js"
import { readProgram } from "./program.js"

const DEFAULT_CONTENTS = [
  { name: "ca-certificates", version: CERTIFI, supplier: "Mozilla", license: "MPL-2.0" },
  { name: "tzdata", version: TZDATA, supplier: "IANA" },
].map((entry): Package => ({ purl: purlOf("generic", entry.name, entry.version), ...entry }))

let archiveHash: Promise<string> | undefined

/** The base itself first, and then what it is known to hold. `base` is as in `Making`. */
export async function basePackages(base: string | undefined): Promise<Package[]> {
  if (base === "default") {
    archiveHash ??= readProgram(asset("base.tar")).then(({ sha256 }) => sha256)
    const [name, sha256] = ["omniarch-base", await archiveHash]
    const version = `sha256:${sha256}`
    const dependsOn = DEFAULT_CONTENTS.map(({ purl }) => purl)
    const own = { purl: purlOf("generic", name, version), name, version, sha256, supplier: "Omniarch", dependsOn }
    return [own, ...DEFAULT_CONTENTS]
  }
  const [, name, tag, sha256] = /^(.+?)(?::([^:/@]+))?@sha256:([\da-f]{64})$/.exec(base ?? "") ?? []
  if (!name) return []
  const version = `sha256:${sha256}`
  const folders = name.split("/")
  const purl = purlOf("oci", folders.pop() ?? name, version, { repository_url: name, ...(tag && { tag }) })
  return [{ purl, name, version, sha256, supplier: folders.join("/") || name }]
}

/** Our init, which no scanner knows. It has no version of its own, so its hash stands for one. */
export async function initPackage(image: Container): Promise<Package[]> {
  if (!(await exists(image, INIT, ExistsType.RegularType))) return []
  const [name, { sha256 }] = [INIT.slice(1), await readProgram(image.file(INIT))]
  const version = `sha256:${sha256}`
  return [
    { purl: purlOf("generic", name, version), name, version, sha256, supplier: "Omniarch", license: "Apache-2.0" },
  ]
}

const SYSTEM_FOLDER = /^(var|lib|lib64|Files)\/?$/
const DATA_FILE = /^(etc\/(passwd|group|nsswitch\.conf|ssl\/certs\/.*)|usr\/share\/(zoneinfo|doc\/omniarch-base)\/.*)$/

/** Whether an image has one file besides users, CA roots and time zones. A scanner would find nothing more there. */
export async function holdsOneProgram(image: Container): Promise<boolean> {
  // Listing every file of a whole system would take long.
  if ((await image.rootfs().entries()).some((entry) => SYSTEM_FOLDER.test(entry))) return false
  const paths = await image.rootfs().glob("**/*")
  return paths.filter((path) => !path.endsWith("/") && !DATA_FILE.test(path)).length === 1
}
