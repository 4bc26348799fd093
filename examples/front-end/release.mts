// A Go server with its front end inside, a size budget, and the project's Vitest suite against each platform.
// From this folder: npm install && npx tsx release.mts ghcr.io/acme/clock
import assert from "node:assert/strict"
import { execFile } from "node:child_process"
import { promisify } from "node:util"
import { Omniarch } from "omniarch"

const release = await new Omniarch({
  settings: {
    platforms: ["amd64", "arm64"],
    exclude: ["**/node_modules"],
    before: [{ node: "web" }],
    container: { ports: [8080] },
  },
})
  .build()
  .check("is under 12 MB", ({ size }) => assert.ok(size < 12e6, `It has ${size} bytes.`))
  .check("passes the Vitest suite", async ({ start, signal }) => {
    const { url } = await start()
    await promisify(execFile)("node_modules/.bin/vitest", ["run", "e2e"], {
      env: { ...process.env, SITE_URL: url },
      signal,
    })
  })
  .publish(process.argv.slice(2))

for (const { platform, test, status } of await release.results()) console.error(`${platform}  ${status}  ${test}`)
console.log(await release.ref())
