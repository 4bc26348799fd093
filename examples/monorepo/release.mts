// Two images that must not get out of step. Both pass their checks before either is pushed.
// From this folder: npx tsx release.mts 'ghcr.io/acme/{project}'
import assert from "node:assert/strict"
import { Omniarch, publishAll } from "omniarch"

const images = ["api", "worker"].map((name) =>
  new Omniarch({ refName: "v1.0.0", settings: { source: name, name } })
    .build()
    .check("speaks the current schema", async ({ image }) => {
      assert.equal(await image.withExec([], { useEntrypoint: true }).stderr(), `${name} speaks schema 7\n`)
    }),
)

for (const { ref } of await publishAll(images, process.argv.slice(2))) console.log(ref)
