// Gathers all that can be known of one platform's image.

import { VERSION_LABEL } from "../../image/labels.js"
import { baseOf } from "../../image/origin.js"
import type { Binary, ImageSet, Variant } from "../../model/image-set.js"
import type { Findings, Inventory, Making, Package } from "../../model/packages.js"
import { distributorOf, purlOf, typeOf } from "../../model/purl.js"
import { UNVERSIONED } from "../../model/stamp.js"
import { basePackages, holdsOneProgram, initPackage } from "./base.js"
import { goPackages } from "./go.js"
import { readPackageList, readProgram } from "./program.js"
import { scanImage } from "./syft.js"

const GO_GAP =
  "A Go program records neither its modules' licences nor which module needs which. " +
  "C code and embedded files are not listed."

const known = new WeakMap<Variant, Promise<Inventory>>()

/** Read once for each image, since a scan and an attestation both need it. */
export function inventoryOf(set: ImageSet, variant: Variant): Promise<Inventory> {
  const inventory = known.get(variant) ?? takeInventory(set, variant)
  known.set(variant, inventory)
  return inventory
}

async function takeInventory(set: ImageSet, { platform, container, making }: Variant): Promise<Inventory> {
  const version = (await container.label(VERSION_LABEL)) || UNVERSIONED
  const supplier = set.sbom.supplier ?? ownerOf(set.stamp.url) ?? set.project
  const binary = set.binaries.find((candidate) => candidate.platform === platform)
  const [own, beneath, init] = await Promise.all([
    ownPackages(binary, making, { version, supplier }),
    basePackages(making ? making.base : await baseOf(container)),
    making?.isBare ? [] : initPackage(container),
  ])

  let rest: Findings
  if (making?.isBare && !making.isEdited) {
    rest = { packages: [], gaps: making.addedFiles.map((path) => `What was added at ${path} is not listed.`) }
  } else if (own.isGo && (await holdsOneProgram(container))) {
    rest = { packages: [], gaps: ["Any CA roots and time zones are not listed."] }
  } else {
    rest = await scanImage(container, set.sbom)
  }
  // The scanner finds a Go program's main module too, but without the release's version.
  const mainModule = own.isGo ? own.packages[0]?.name : undefined
  const others = rest.packages.filter(({ name }) => name !== mainModule)
  const hasNoBase = beneath.length === 0 && making?.base !== "scratch"
  return {
    name: set.project,
    version,
    platform,
    supplier,
    date: set.stamp.date,
    base: beneath[0],
    packages: merged(
      [...own.packages, ...beneath.slice(1), ...init, ...others, ...(making?.systemPackages ?? [])],
      supplier,
    ),
    gaps: [...own.gaps, ...rest.gaps, ...(hasNoBase ? ["The base image is not known."] : [])],
  }
}

/** The program's own package comes first, with the file's hash. */
async function ownPackages(
  binary: Binary | undefined,
  making: Making | undefined,
  { version, supplier }: { version: string; supplier: string },
): Promise<Findings & { isGo?: boolean }> {
  const [program, listed] = await Promise.all([
    binary && readProgram(binary.file),
    making?.packages && readPackageList(making.packages, supplier),
  ])
  if (making?.packages?.format === "json" && listed) return listed
  const found = listed ?? (program?.go && { packages: goPackages(program.go, version), gaps: [GO_GAP] })
  const [main, ...used] = found?.packages ?? []
  if (found && main) {
    // A Dockerfile may start someone else's Go program, which has a version of its own.
    const isOwn = making?.isBare || listed || main.version === version
    return {
      ...found,
      packages: [{ ...main, supplier: isOwn ? supplier : undefined, sha256: program?.sha256 }, ...used],
      isGo: !listed,
    }
  }
  // In any other image the program may be the base's, such as an interpreter, and the scanner will name it.
  if (!binary || !making?.isBare) return { packages: [], gaps: [] }
  const { name } = binary
  return {
    packages: [{ purl: purlOf("generic", name, version), name, version, supplier, sha256: program?.sha256 }],
    gaps: [`The libraries that were compiled into ${name} are not listed.`],
  }
}

/** Each package once, in a fixed order. Where two sources know one package, the earlier is believed. */
function merged(packages: Package[], ownSupplier: string): Package[] {
  const byIdentity = new Map<string, Package>()
  const purls = new Map<string, string>()
  for (const entry of packages) {
    const identity = identityOf(entry)
    const first = byIdentity.get(identity) ?? entry
    const dependsOn = [...(first.dependsOn ?? []), ...(entry.dependsOn ?? [])]
    byIdentity.set(identity, { ...first, license: first.license ?? entry.license, dependsOn })
    purls.set(entry.purl, first.purl)
  }
  return [...byIdentity.values()]
    .map((entry) => ({
      ...entry,
      supplier: entry.supplier ?? distributorOf(entry.purl) ?? ownSupplier,
      dependsOn: [...new Set(entry.dependsOn?.flatMap((purl) => purls.get(purl) ?? []))]
        .filter((purl) => purl !== entry.purl)
        .sort(),
    }))
    .sort((a, b) => (a.purl < b.purl ? -1 : 1))
}

/** Tools spell the URL of a Go module or a system package in different ways, and a Python package's in different cases. */
function identityOf({ purl, name, version }: Package): string {
  if (typeOf(purl) === "golang") return `${name}@${version}`
  if (["deb", "apk"].includes(typeOf(purl))) return `${typeOf(purl)}:${name}@${version}:${/arch=(\w+)/.exec(purl)?.[1]}`
  return typeOf(purl) === "pypi" ? purl.toLowerCase() : purl
}

/** github.com/acme, for https://github.com/acme/app. */
function ownerOf(url: string | undefined): string | undefined {
  return url?.split("/").slice(2, 4).join("/")
}
