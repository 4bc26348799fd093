// Package URLs: https://github.com/package-url/purl-spec

export function purlOf(type: string, name: string, version: string, qualifiers: Record<string, string> = {}): string {
  const path = name.split("/").map(encodeURIComponent).join("/")
  const query = Object.entries(qualifiers)
    .sort()
    .map(([key, value]) => `${key}=${encodeURIComponent(value)}`)
  return `pkg:${type}/${path}@${encodeURIComponent(version)}${query.length > 0 ? `?${query.join("&")}` : ""}`
}

export function typeOf(purl: string): string {
  return /^pkg:([^/]+)/.exec(purl)?.[1] ?? "generic"
}

const INDEXES: Record<string, string> = { cargo: "crates.io", npm: "npmjs.com", pypi: "pypi.org", gem: "rubygems.org" }

/** Who distributes a package that names no supplier: its index, its Linux distribution or its repository's owner. */
export function distributorOf(purl: string): string | undefined {
  const [, ...path] = purl.replace(/[@?#].*/, "").split("/")
  const type = typeOf(purl)
  if (type !== "golang") return INDEXES[type] ?? (path.length > 1 ? path[0] : undefined)
  const isForge = /^(github\.com|gitlab\.com|bitbucket\.org|codeberg\.org)$/.test(path[0] ?? "")
  return path.slice(0, isForge ? 2 : 1).join("/")
}
