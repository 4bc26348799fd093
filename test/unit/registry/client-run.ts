// Makes one call of the client and prints its outcome, so that Node and Bun can be put to the same tests.
import { readFileSync } from "node:fs"
import { setHostEnvironment } from "../../../dagger/lib/model/host-environment.js"
import { Connection } from "../../../dagger/lib/registry/connection.js"
import { documentOf } from "../../../dagger/lib/registry/documents.js"
import { listReferrers, putReferrer } from "../../../dagger/lib/registry/referrers.js"
import { RepositoryClient } from "../../../dagger/lib/registry/repository.js"
import { Transport } from "../../../dagger/lib/registry/transport.js"

const { host, login, via, settings = {}, calls } = JSON.parse(readFileSync(0, "utf8"))
setHostEnvironment({ registrySettings: async () => settings })
const transport = new Transport()
const connection = new Connection({ host, login, service: via && (async () => via) }, transport)
const client = new RepositoryClient(`${host}/app`, async () => connection)

const CALLS = {
  head: async (reference) => (await client.headManifest(reference))?.digest,
  get: async (reference) => String((await client.getManifest(reference))?.bytes),
  put: async (tag) => (await client.putManifest(documentOf("application/json", {}), tag)).listsSubject,
  blob: async (descriptor) => String(await client.getBlob(descriptor)),
  download: (descriptor, path) => client.downloadBlob(descriptor, path),
  upload: (descriptor, path) => client.uploadBlob(descriptor, async () => path),
  referrers: async (digest) => (await listReferrers(client, digest)).map(({ size }) => size),
  attach: (subject) => putReferrer(client, documentOf("application/json", { schemaVersion: 2, subject })),
  wait: (milliseconds) => new Promise((done) => setTimeout(done, milliseconds)),
}

async function main() {
  const outcomes = []
  for (const [name, ...args] of calls) {
    outcomes.push(await CALLS[name](...args).catch(({ fault, message }) => `${fault}: ${message}`))
  }
  await transport.close()
  console.log(JSON.stringify(outcomes))
}
main()
