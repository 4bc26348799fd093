// What both formats say in the same way.
import { createHash } from "node:crypto"
import type { Inventory, Package } from "../../model/packages.js"
import { purlOf } from "../../model/purl.js"

/** The image itself, which depends on its base and on each package that nothing else accounts for. */
export function imagePackage({ name, version, platform, supplier, base, packages }: Inventory): Package {
  const all = [...(base ? [base] : []), ...packages]
  const needed = new Set(all.flatMap(({ dependsOn }) => dependsOn ?? []))
  const dependsOn = all.map(({ purl }) => purl).filter((purl) => !needed.has(purl))
  return { purl: purlOf("generic", name, version, { platform }), name, version, supplier, dependsOn }
}

/** The clock would make equal builds differ, so this is the commit's time, or 1970 if that is not known. */
export function timeOf({ date = 0 }: Inventory): string {
  return new Date(date * 1000).toISOString().replace(".000", "")
}

/** A UUID that follows from the contents, for the same reason. */
export function uuidOf(inventory: Inventory): string {
  return hashOf(JSON.stringify(inventory)).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-5$3-8$4-$5")
}

export function hashOf(text: string): string {
  return createHash("sha256").update(text).digest("hex")
}
