// Builds a project, changes each platform's image with Dagger's own API, then tests and publishes the results as one.
// From the project's folder: npx tsx publish.ts ghcr.io/acme/app
import { Omniarch } from "omniarch"

const release = new Omniarch({ platforms: ["linux/amd64", "linux/arm64"], refName: "v1.0.0" })
  .build()
  .map((image) => image.withEnvVariable("GREETING", "hello"))
  .publish(process.argv.slice(2), { platformTags: true })

console.log(await release.ref())
