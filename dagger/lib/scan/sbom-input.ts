// The SBOM as scanners need it. Without the system's name and each package's source, Trivy finds no flaw of a system package.
import { cyclonedxDocument } from "../attest/sbom/cyclonedx.js"
import type { Inventory } from "../model/packages.js"
import { typeOf } from "../model/purl.js"

interface Component {
  purl: string
}

export interface LinuxSystem {
  /** As in /etc/os-release. */
  name: string
  version: string
}

export function isSystemPackage({ purl }: Component): boolean {
  return ["deb", "apk", "rpm", "alpm"].includes(typeOf(purl))
}

export function systemOf({ packages }: Inventory): LinuxSystem | undefined {
  const named = packages.filter(isSystemPackage).map(({ purl }) => qualifier(purl, "distro"))
  const [, name, version] = /^(.+)-([^-]+)$/.exec(named.find(Boolean) ?? "") ?? []
  return name && version ? { name, version } : undefined
}

export function scannerInput(inventory: Inventory, system: LinuxSystem | undefined): string {
  const document = cyclonedxDocument({ ...inventory, base: undefined }) as { components: Component[] }
  const components = document.components.map((component) => ({ ...component, properties: sourceOf(component.purl) }))
  const systems = system ? [{ "bom-ref": "system", type: "operating-system", ...system }] : []
  // The edges are left out, since they may lead to packages that another scanner has taken.
  return JSON.stringify({ ...document, components: [...systems, ...components], dependencies: [] })
}

/** Advisories name the source package, such as openssl for libssl3. syft writes it into the package URL. */
function sourceOf(purl: string): { name: string; value: string }[] {
  const [name, version] =
    qualifier(purl, "upstream")
      ?.replace(/-[^-]+-[^-]+\.src\.rpm$/, "")
      .split("@") ?? []
  return Object.entries({ SrcName: name, SrcVersion: version }).flatMap(([key, value]) =>
    value ? { name: `aquasecurity:trivy:${key}`, value } : [],
  )
}

function qualifier(purl: string, key: string): string | undefined {
  const value = new RegExp(`[?&]${key}=([^&#]*)`).exec(purl)?.[1]
  return value && decodeURIComponent(value)
}
