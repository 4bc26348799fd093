import { expect, test } from "vitest"
import { platformsRun } from "../../../dagger/lib/pipeline/emulation.js"
import { TINY_GO } from "../../support/folders.js"
import { planOne } from "../../support/plan-in-memory.js"

const BOTH = ["linux/amd64", "linux/arm64"]
const NATIVE = "FROM --platform=$BUILDPLATFORM compiler AS tools\nFROM tools AS build\nRUN make\n"

test.each([
  ["a Go project", TINY_GO, {}],
  ["a spec that only inspects", { ...TINY_GO, spec: "tests: [{ name: a, inspect: { user: a } }]" }, {}],
  ["a spec with a step", { ...TINY_GO, spec: "tests: [{ name: a, steps: [{ run: a }] }]" }, { spec: BOTH }],
  [
    "a step for one platform",
    { ...TINY_GO, spec: "tests: [{ name: a, platforms: amd64, steps: [{ run: a }] }]" },
    { spec: ["linux/amd64"] },
  ],
  ["emulated unit tests", { ...TINY_GO, "omniarch.yaml": "unitTests: { emulate: true }" }, { unitTests: BOTH }],
  [
    "an emulated gate",
    { ...TINY_GO, "omniarch.yaml": "unitTests: { emulate: true, gate: true }" },
    { unitTests: BOTH, unitGate: BOTH },
  ],
  ["a Dockerfile that cross-compiles", { Dockerfile: `${NATIVE}FROM base\nCOPY --from=build /a /a\n` }, {}],
  ["a Dockerfile with a RUN on the target", { Dockerfile: `${NATIVE}FROM base\nRUN a\n` }, { build: BOTH }],
])("the plan of %s says which platforms' programs are run", async (_, { spec, ...files }, expected) => {
  const suite = { spec: spec && { name: "tests.yaml", text: spec } }
  expect(platformsRun({ ...(await planOne(files)), suite })).toEqual({
    build: [],
    spec: [],
    unitTests: [],
    unitGate: [],
    ...expected,
  })
})
