// `scan` and `fix` as Dagger would call them: on Bun, in the module's layout, and with state that travels as JSON.
import { dag } from "@dagger.io/dagger"
import { expect, test } from "vitest"
import { offerHostGo } from "../../../src/library/host-go/offer.js"
import { advisoryFiles, OLD_TEXT } from "../../support/advisories.js"
import { folder } from "../../support/folders.js"
import { NATIVE } from "../../support/packages.js"
import { useModule } from "../../support/under-bun.js"

const settings = { "omniarch.yaml": `{ platforms: ${NATIVE}, scan: { goDatabase: advisories } }` }
const workdir = folder({ ...OLD_TEXT, ...(await advisoryFiles("GO-2021-0113")), ...settings })
const { call } = await useModule(workdir)

test("built images are scanned, and the finding is mended", async () => {
  const toolchain = await (await offerHostGo(workdir)).id()
  const omniarch = await call("Omniarch", {}, "", { toolchain, ws: await dag.currentWorkspace().id() })
  expect(await call("Images", await call("Omniarch", omniarch, "build"), "scan")).toMatch(/GO-2021-0113 .* STOPS/)
  expect(await call("Omniarch", omniarch, "fix")).toContain("+require golang.org/x/text v0.3.7\n")
})
