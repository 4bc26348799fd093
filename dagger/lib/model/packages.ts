// What an image is made of. Builders say what they know, and an SBOM or a scan reads it.
import type { Container, File } from "@dagger.io/dagger"

export interface Package {
  /** A package URL, such as pkg:npm/left-pad@1.3.0. */
  purl: string
  name: string
  version: string
  /** As the package declares it, which need not be an SPDX expression. */
  license?: string
  /** Default: where the package URL says that it comes from. */
  supplier?: string
  /** Of the file that it is, for a program or a base. */
  sha256?: string
  /** Package URLs. */
  dependsOn?: string[]
}

export interface Findings {
  packages: Package[]
  /** One sentence for each thing that `packages` does not cover. */
  gaps: string[]
}

/** All that is known of one platform's image. Equal builds have equal inventories. */
export interface Inventory extends Findings {
  name: string
  version: string
  platform: string
  supplier: string
  /** The commit's time, in seconds since 1970. */
  date?: number
  base?: Package
}

/** A builder's own list of packages. Nothing is run or read until someone asks for an SBOM. */
export type PackageList =
  /** `Findings` as JSON. */
  | { format: "json"; file: File }
  /** A command that prints the compiler's version, and then `cargo tree --prefix=depth --format={p}|{l}`. */
  | { format: "cargo-tree"; container: Container; args: string[] }

/** How Omniarch built one platform's image. */
export interface Making {
  builder: string
  /** `default`, `scratch`, or `name:tag@digest`. Absent if the base has no address. */
  base?: string
  /** True if the image holds only the program, the `addedFiles`, and the default base or none. */
  isBare: boolean
  /** True if the caller has changed its files since. */
  isEdited?: boolean
  addedFiles: string[]
  packages?: PackageList
  /** What `container.packages` added. */
  systemPackages?: Package[]
  toolchain?: { name: string; address?: string; container: Container }
  /** Never their values, which may be confidential. */
  argumentNames: string[]
}
