// Installs the largest tools before any test starts. Compiled beside running tests, they would make those time out.
import { releasedProgram } from "../../scripts/outside-tools.js"

export default async function setUp() {
  await releasedProgram("cosign")
  await releasedProgram("grype")
}
