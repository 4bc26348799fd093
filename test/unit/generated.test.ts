import { readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { generatedFiles } from "../../scripts/generate/files.js"
import { ROOT } from "../support/process.js"

test("the listing, the library's classes, the reference, the schemas and the CI templates follow the module", async () => {
  const files = await generatedFiles()
  expect(Object.keys(files)).toEqual([
    "src/signatures.json",
    "src/library/client.gen.ts",
    "src/library/settings.gen.ts",
    "docs/embedded-api.md",
    "docs/reference.md",
    "schemas/omniarch.schema.json",
    "schemas/tests.schema.json",
    "ci/github.yml",
    "ci/gitlab.yml",
    "ci/forgejo.yml",
  ])
  for (const [path, text] of Object.entries(files)) {
    expect(readFileSync(join(ROOT, path), "utf8"), `${path} is stale. Run \`npm run generate\`.`).toBe(text)
  }
})
