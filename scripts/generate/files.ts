import { execFileSync } from "node:child_process"
import { join } from "node:path"
import { HOME } from "../../dagger/lib/init/address.js"
import { WORKFLOWS } from "../../dagger/lib/init/workflows.js"
import { configSchema } from "../../dagger/lib/settings/config.js"
import { specSchema } from "../../dagger/lib/testing/spec/schema.js"
import { packageRoot } from "../../src/package.js"
import { clientSource } from "./client.js"
import { embeddedApiPage } from "./embedded-api.js"
import { referencePage } from "./reference.js"
import { jsonSchema } from "./schemas.js"
import { settingsSource } from "./settings-type.js"
import { readSignatures } from "./signatures.js"

/** Each file that follows from the module's code, by its path in the repository. */
export async function generatedFiles(): Promise<Record<string, string>> {
  const signatures = await readSignatures(join(packageRoot(), "dagger/src"))
  return {
    ...formatted("src/signatures.json", JSON.stringify(signatures, null, 2)),
    ...formatted("src/library/client.gen.ts", clientSource(signatures)),
    ...formatted("src/library/settings.gen.ts", settingsSource(configSchema)),
    "docs/embedded-api.md": embeddedApiPage(),
    "docs/reference.md": referencePage(signatures),
    ...formatted("schemas/omniarch.schema.json", JSON.stringify(jsonSchema("Omniarch's settings", configSchema))),
    ...formatted("schemas/tests.schema.json", JSON.stringify(jsonSchema("Omniarch's test spec", specSchema))),
    // `init` has the originals, because the module can read nothing outside dagger/.
    ...Object.fromEntries(Object.entries(WORKFLOWS).map(([name, { render }]) => [`ci/${name}.yml`, render(HOME)])),
  }
}

function formatted(path: string, input: string): Record<string, string> {
  const options = { cwd: packageRoot(), input, encoding: "utf8" } as const
  return { [path]: execFileSync("node_modules/.bin/biome", ["format", `--stdin-file-path=${path}`], options) }
}
