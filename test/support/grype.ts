// The real Grype, in an image like its own, and a small database that is made up.

import { createHash } from "node:crypto"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { inspectPath } from "../../dagger/entry.js"
import { releasedProgram } from "../../scripts/outside-tools.js"
import { folder } from "./folders.js"
import { output } from "./process.js"
import { place } from "./toolchains.js"
import { pushFolder } from "./trivy.js"

const grypeProgram = () => releasedProgram("grype")

const flaw = { id: "DSA-9999-1", aliases: ["CVE-2099-0001"], severities: [{ scheme: "CHMLN", value: "critical" }] }
const range = { version: { type: "deb", constraint: "< 3.0.11-1" }, fix: { version: "3.0.11-1", state: "fixed" } }

/** The same flaw of openssl as in Trivy's database, under another id. `grype db import` adds the other tables. */
const tables = () => ({
  db_metadata: [{ build_timestamp: new Date().toISOString(), model: 6, revision: 1, addition: 4 }],
  providers: [{ id: "debian" }],
  blobs: [
    { id: 1, value: JSON.stringify(flaw) },
    { id: 2, value: JSON.stringify({ cves: flaw.aliases, ranges: [range] }) },
  ],
  vulnerability_handles: [{ id: 1, name: flaw.id, status: "active", provider_id: "debian", blob_id: 1 }],
  operating_systems: [
    { id: 1, name: "debian", release_id: "debian", major_version: "12", minor_version: "", channel: "" },
  ],
  packages: [{ id: 1, ecosystem: "deb", name: "openssl" }],
  affected_package_handles: [{ id: 1, vulnerability_id: 1, operating_system_id: 1, package_id: 1, blob_id: 2 }],
})

/** Node 20 has no SQLite. */
const WRITER = `
import json, sqlite3, sys
with sqlite3.connect("vulnerability.db") as db:
    for table, rows in json.load(sys.stdin).items():
        kind = lambda name, value: "datetime" if name.endswith("timestamp") else "integer" if type(value) is int else "text"
        columns = [f"\`{name}\` {kind(name, value)}" + " PRIMARY KEY" * (name == "id") for name, value in rows[0].items()]
        db.execute(f"CREATE TABLE \`{table}\` ({','.join(columns)})")
        db.executemany(f"INSERT INTO {table} VALUES ({','.join('?' * len(columns))})", [list(row.values()) for row in rows])
`

/** The database as a folder of Grype's cache, and as the files that a mirror serves. */
export async function grypeDatabase() {
  const grype = await grypeProgram()
  const [written, cache] = [folder(), folder()]
  await output("python3", ["-c", WRITER], { cwd: written, input: JSON.stringify(tables()) })
  await output("tar", ["-czf", "db.tar.gz", "vulnerability.db"], { cwd: written })
  const env = { GRYPE_DB_CACHE_DIR: cache, GRYPE_CHECK_FOR_APP_UPDATE: "false", GRYPE_DB_AUTO_UPDATE: "false" }
  await output(grype, ["db", "import", join(written, "db.tar.gz")], { env })

  const { schemaVersion, built } = JSON.parse(await output(grype, ["db", "status", "--output=json"], { env }))
  const archive = readFileSync(join(written, "db.tar.gz"))
  const checksum = `sha256:${createHash("sha256").update(archive).digest("hex")}`
  const latest = JSON.stringify({ status: "active", schemaVersion, built, path: "db.tar.gz", checksum })
  return { cache, served: { "/v6/latest.json": latest, "/v6/db.tar.gz": archive } }
}

/** Returns the address to give as `scan.image`. */
export async function pushGrype(registry) {
  const root = folder()
  const grype = await grypeProgram()
  place(grype, join(root, "grype"))
  // conda-forge's build needs the C library's loader, and a compiled one needs nothing.
  const { interpreter } = await inspectPath(grype)
  if (interpreter) place(interpreter, join(root, interpreter))
  return pushFolder(`${registry.host}/grype:1`, root, { Entrypoint: ["/grype"] })
}
